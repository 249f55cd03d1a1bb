"""What the routes under /v1/networks answer with."""

from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, Field

from stream_app.messages.network_plan import Action, Insurance, Scenario, Shortage
from stream_app.planner.networks.rows import OpenOrderRow
from stream_app.planner.networks.views import NetworkOutageView, NetworkSummary, StockView
from stream_app.web.paging import Page

NameField = Literal["supplier", "material", "source_id", "line_id", "item"]


class NetworkPage(Page):
    networks: list[NetworkSummary] = Field(description="By cost at risk and then by extra cost ahead, highest first.")


class NetworkOutagePage(Page):
    outages: list[NetworkOutageView] = Field(description="As last revised. The open ones come first, each by start.")


class ShortagePage(Page):
    shortages: list[Shortage] = Field(description="By date, and then by customer.")


class ActionPage(Page):
    version: int = Field(description="Of the plan that differs in these ways from the one before it.")
    event_id: str
    outage_id: str | None
    open_from: datetime = Field(description="From when the plan was free to change.")
    actions: list[Action] = Field(description="Largest first.")
    actions_left_out: int = Field(description="Smaller ones, which the plan does not list.")


class ScenarioPage(BaseModel):
    """As in the latest plan. If that is not hedged, there are no scenarios."""

    scenarios: list[Scenario]
    expected_extra_cost: float | None
    news_needed_by: datetime | None
    insurance: Insurance | None


class ItemStock(StockView):
    state: Literal["short", "below_safety_stock", "fine", "unaffected"] = Field(
        description="From now on. An item is short if it runs out and a customer waits for it, or for what it goes "
        "into. It is unaffected if no outage leads to it."
    )


class StockPage(Page):
    items: list[ItemStock] = Field(description="The worst first, and then from the outage towards the customers.")


class ListedOrder(BaseModel):
    """A row of the downloads. Dates are those of the network's zone."""

    order_on: date
    arrives_on: date
    supplier: str | None
    item: str
    quantity: float
    cost: float
    source_id: str
    line_id: str | None
    plan_version: int
    id: str = Field(description="The same in every plan. To place the order, send this row among open_orders.")
    source: str
    arrives: date | datetime


class OrderPage(Page):
    orders: list[ListedOrder] = Field(description="By the day on which to place them.")


class OpenOrderPage(Page):
    open_orders: list[OpenOrderRow] = Field(description="By date. With advice, those that save most come first.")


class NamePage(Page):
    names: list[str] = Field(description="In alphabetical order.")
