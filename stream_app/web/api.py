"""The routes under /v1 that change nothing."""

from datetime import UTC, datetime
from typing import Annotated
from urllib.parse import unquote

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Request, Response
from pydantic import BaseModel, Field

from stream_app.messages.envelopes import open_message
from stream_app.messages.plan import Plan
from stream_app.messages.rejection import Rejection
from stream_app.operations.rejections import read_rejections
from stream_app.planner.chains import views
from stream_app.planner.chains.history import ChainState
from stream_app.planner.chains.what_if import WhatIf
from stream_app.web.backend import Backend
from stream_app.web.bodies import Body, takes
from stream_app.web.problems import Problem

router = APIRouter(prefix="/v1", responses={"4XX": {"model": Problem}, 503: {"model": Problem}})


class ChainPage(BaseModel):
    chains: list[views.ChainSummary] = Field(description="By cost at risk, highest first.")
    total: int
    next_offset: int | None = Field(description="The offset of the next page, if there is one.")


class Outages(BaseModel):
    outages: list[views.OutageView] = Field(description="The kept history, as last revised, in order of start.")


class Rejections(BaseModel):
    rejections: list[Rejection] = Field(description="Newest first.")


async def backend_of(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


async def _decoded_id(chain_id: Annotated[str, Path(description="Percent-encoded, slashes too.")]) -> str:
    return unquote(chain_id)


Services = Annotated[Backend, Depends(backend_of)]
ChainId = Annotated[str, Depends(_decoded_id)]


async def _state(backend: Services, chain_id: ChainId) -> ChainState:
    return await backend.chains.state(chain_id)


State = Annotated[ChainState, Depends(_state)]


@router.get("/chains")
async def list_chains(
    backend: Services,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    offset: Annotated[int, Query(ge=0)] = 0,
    search: Annotated[str, Query(description="Only chains whose id contains this.")] = "",
) -> ChainPage:
    found = [chain for chain in await backend.ranking.chains() if search.casefold() in chain.chain_id.casefold()]
    end = offset + limit
    return ChainPage(chains=found[offset:end], total=len(found), next_offset=end if end < len(found) else None)


@router.get("/chains/{chain_id}")
async def get_chain(state: State) -> views.ChainView:
    return views.chain_view(state, datetime.now(UTC))


@router.get("/chains/{chain_id}/plan", response_model=Plan, dependencies=[Depends(_state)])
async def get_latest_plan(backend: Services, chain_id: ChainId) -> Response:
    """The chain's latest plan message, with the bytes that were published."""
    plan = await backend.chains.latest_plan(chain_id)
    if plan is None:
        raise HTTPException(404, "The chain has no plan yet. It follows the ideal one.")
    return Response(plan, media_type="application/json")


@router.get("/chains/{chain_id}/schedule")
async def get_schedule(state: State) -> views.ScheduleView:
    """All plans so far, merged, for a subscriber that starts late."""
    return views.schedule_view(state)


@router.get("/chains/{chain_id}/outages")
async def list_outages(state: State) -> Outages:
    return Outages(outages=views.outage_views(state, datetime.now(UTC)))


@router.post("/chains/{chain_id}/what-if", response_model=WhatIf, openapi_extra=takes("ImaginedOutage"))
async def what_if(backend: Services, body: Body, state: State) -> Response:
    """Plan an imagined outage on top of the current state, under both policies. Nothing changes."""
    if backend.what_ifs.is_full:
        raise HTTPException(429, "Too many what-ifs are waiting.", {"Retry-After": "1"})
    return Response(await backend.what_ifs.run(state, open_message(body)), media_type="application/json")


@router.get("/rejections")
def list_rejections(backend: Services, limit: Annotated[int, Query(ge=1, le=100)] = 20) -> Rejections:
    """The end of the rejected topic."""
    return Rejections(rejections=list(read_rejections(backend.settings, limit))[::-1])
