"""Who may ask. Runs before routing, so no route can forget it."""

import base64
import hmac
import ipaddress
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from stream_app.web.problems import problem

_OPEN_PATHS = {"/healthz", "/readyz"}
_PROTECTIVE_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'self'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


class Gate:
    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app = app
        self._token = token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_protected(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_PROTECTIVE_HEADERS)
            await send(message)

        # Routing on the undecoded path lets a chain id hold a slash.
        scope = {**scope, "path": scope["raw_path"].decode("latin-1")}
        refusal = None if scope["path"] in _OPEN_PATHS else self._refusal(scope["method"], Headers(scope=scope))
        await (refusal or self._app)(scope, receive, send_protected)

    def _refusal(self, method: str, headers: Headers) -> Response | None:
        # A site whose name was pointed at 127.0.0.1 counts as the same origin, and shows only in the Host header.
        if self._token is None and not is_loopback(_host_name(headers.get("host", ""))):
            return problem(403, "forbidden", "Without REPLAN_HTTP_TOKEN, only loopback host names are served.", "Host")
        if _is_from_another_site(method, headers):
            return problem(403, "forbidden", "Requests from other web sites are refused.", "Origin")
        if self._token is not None and not hmac.compare_digest(_presented_token(headers), self._token.encode()):
            reason = "Send REPLAN_HTTP_TOKEN as a bearer token. In a browser, give it as the password."
            response = problem(401, "unauthorized", reason, "Authorization")
            response.headers["WWW-Authenticate"] = 'Basic realm="supply-replan", charset="UTF-8"'
            return response
        return None


def _host_name(host: str) -> str | None:
    try:
        return urlsplit(f"//{host}").hostname
    except ValueError:
        return None


def _is_from_another_site(method: str, headers: Headers) -> bool:
    if (site := headers.get("sec-fetch-site")) is not None:
        follows_a_link = method == "GET" and headers.get("sec-fetch-dest") == "document"
        return site not in ("same-origin", "none") and not follows_a_link
    # Browsers send no Sec-Fetch headers over plain HTTP to other machines.
    origin = headers.get("origin")
    return origin is not None and origin.partition("://")[2] != headers.get("host")


def _presented_token(headers: Headers) -> bytes:
    scheme, _, credentials = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return credentials.encode("latin-1")
    try:
        return base64.b64decode(credentials).partition(b":")[2] if scheme.lower() == "basic" else b""
    except ValueError:
        return b""
