"""What the routes of chains and of networks ask for alike."""

from typing import Annotated
from urllib.parse import quote, unquote

from fastapi import APIRouter, Depends, Path, Query, Request

from stream_app.delivery.chain_fields import STATE_PARTS, Fields, stored_kind
from stream_app.errors import Rejected, shown
from stream_app.planner.state import Kind
from stream_app.web.backend import Backend
from stream_app.web.problems import Problem


def v1_router() -> APIRouter:
    return APIRouter(prefix="/v1", responses={"4XX": {"model": Problem}, 503: {"model": Problem}})


async def backend_of(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


async def _decoded_id(chain_id: Annotated[str, Path(description="Percent-encoded, slashes too.")]) -> str:
    return unquote(chain_id)


Services = Annotated[Backend, Depends(backend_of)]
ChainId = Annotated[str, Depends(_decoded_id)]
Limit = Annotated[int, Query(ge=1, le=1000)]
Offset = Annotated[int, Query(ge=0)]


async def stored_as(kind: Kind, backend: Backend, chain_id: str, parts: tuple[str, ...] = STATE_PARTS) -> Fields:
    """Raises `Rejected` for an id that is unknown, or is of the other kind."""
    fields = await backend.chains.fields(chain_id, parts)
    if (found := stored_kind(chain_id, fields)) not in (kind, None):
        reason = f"chain_id is {shown(chain_id)}, which is a {found}. It is at /v1/{found}s/{quote(chain_id, safe='')}."
        raise Rejected("unknown_chain", reason, "chain_id")
    return fields
