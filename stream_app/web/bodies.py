"""Reads the bodies of requests."""

from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request

from stream_app.errors import shown
from stream_app.limits import MAX_MESSAGE_BYTES


def media_type(request: Request) -> str:
    return request.headers.get("content-type", "").partition(";")[0].strip().lower()


def require_json(request: Request) -> None:
    """A form on another web site cannot declare JSON, and a script there may not without our consent."""
    declared = media_type(request)
    if declared != "application/json" and not declared.endswith("+json"):
        stated = f" It is {shown(declared)}." if declared else ""
        raise HTTPException(415, f"Content-Type must be application/json.{stated}")


async def read_body(request: Request, limit: int) -> bytes:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            raise HTTPException(413, f"The body has more than {limit:,} bytes, which is the limit.")
    return bytes(body)


async def _json_body(request: Request) -> bytes:
    require_json(request)
    return await read_body(request, MAX_MESSAGE_BYTES)


Body = Annotated[bytes, Depends(_json_body)]


def takes(*models: str) -> dict[str, Any]:
    """Bodies go through the decoder of the input topic, so FastAPI has to be told their shape."""
    schema = {"anyOf": [{"$ref": f"#/components/schemas/{model}"} for model in models]}
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}
