"""The web application: API, health checks and dashboard."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

from fastapi import FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from stream_app.messages.schemas import event_schemas
from stream_app.web import api, events, health, networks
from stream_app.web.access import Gate
from stream_app.web.backend import Backend
from stream_app.web.problems import answer_errors_as_problems

_STATIC = Path(__file__).with_name("static")


class _Api(FastAPI):
    def openapi(self) -> dict[str, Any]:
        document = super().openapi()
        components, messages = document["components"], event_schemas("#/components/schemas/{model}")
        outage = messages["OutageEvent"]
        imagined = {name: part for name, part in outage.items() if name != "required"} | {"title": "ImaginedOutage"}
        components["schemas"] = {**messages, "ImaginedOutage": imagined, **components["schemas"]}
        components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        document["security"] = [{"token": []}, {}]
        return document


def create_web_app(backend: Backend | None, token: str | None = None) -> FastAPI:
    """Without a backend, the application can only describe itself."""
    # FastAPI's documentation pages would load scripts from other hosts.
    app = _Api(
        title="supply-replan",
        version=version("supply-replan"),
        docs_url=None,
        redoc_url=None,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.backend = backend
    app.add_middleware(Gate, token=token)
    answer_errors_as_problems(app)
    app.include_router(api.router)
    app.include_router(networks.router)
    app.include_router(events.router)
    app.include_router(health.router)
    app.mount("/static", StaticFiles(directory=_STATIC))

    @app.get("/", include_in_schema=False)
    async def dashboard() -> FileResponse:
        return FileResponse(_STATIC / "index.html")

    return app
