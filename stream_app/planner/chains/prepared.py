"""A chain prepared for planning."""

from datetime import timedelta
from functools import lru_cache

import msgspec

from stream_app.errors import Rejected, shown
from stream_app.messages.chain import Chain
from stream_app.planner.chains.history import Outage
from stream_app.planner.instants import DAY, YEAR, to_instant

_NAMES_SHOWN = 8


class PreparedChain:
    """The ideal plan, the names and the calendar of one chain revision."""

    def __init__(self, chain: Chain) -> None:
        self.chain_id = chain.chain_id
        self.policy = chain.policy
        self.keeps_past = chain.keep_past
        self.ideal = chain.ideal_plan()
        self.materials = [material.id for material in chain.materials]
        self.suppliers = [material.supplier for material in chain.materials]
        self.retailers = [retailer.id for retailer in chain.retailers]
        self.schedule_start = to_instant(chain.schedule_start)
        self.cycle_length = self.ideal.cycle_time * YEAR
        self._assumed_outage = round(chain.assumed_outage_days * DAY)
        # Plain lists: on a handful of elements, NumPy's overhead is several times the work.
        self._units = list(zip(self.materials, self.ideal.parameters.units_per_product.tolist(), strict=True))
        self._shares = list(zip(self.retailers, self.ideal.retailer_shares.tolist(), strict=True))
        self.time_per_unit = YEAR / self.ideal.parameters.production_rate
        # Most cycles of most plans hold these, so they are worked out and written as JSON once.
        self.full_run = timedelta(microseconds=int(self.ideal.lot_size * self.time_per_unit))
        self.full_supply = _as_json(self.supply(self.ideal.lot_size))
        self.full_deliveries = _as_json(self.by_retailer(self.ideal.lot_size))
        self.no_back_orders = _as_json(self.by_retailer(0.0))
        self.least_bytes_per_cycle = sum(len(f'"{name}":0.0') for name in self.materials + 2 * self.retailers)

    def supply(self, lot: float) -> dict[str, float]:
        """X_ki, or equation (9) for a full lot."""
        return {material: units * lot for material, units in self._units}

    def by_retailer(self, quantity: float) -> dict[str, float]:
        """`quantity` divided in proportion to demand: Z_kj, or equation (10) for a full lot."""
        return {retailer: share * quantity for retailer, share in self._shares}

    def scheduled_start(self, cycle: int) -> int:
        return self.schedule_start + round(cycle * self.cycle_length)

    def end_of(self, outage: Outage) -> int:
        return outage.end(self._assumed_outage) if outage.ended_by is None else outage.ended_by

    def outlasts_assumption(self, outage: Outage) -> bool:
        """Whether reports have shown that an outage with no stated end is longer than the chain assumes."""
        return outage.ends_at is None and self.end_of(outage) > outage.started_at + self._assumed_outage

    def waited_for_report(self, stop: Outage) -> bool:
        """Whether the line stood still for longer than its outage, as last reported, accounts for."""
        return stop.held_until is not None and (stop.status == "cancelled" or self.end_of(stop) < stop.held_until)

    def disrupted(self, material: str | None, supplier: str | None) -> list[int]:
        """Positions of an outage's materials. Empty if a revision of the chain has dropped them."""
        if material is not None:
            return [self.materials.index(material)] if material in self.materials else []
        return [index for index, source in enumerate(self.suppliers) if source == supplier]

    def check_names(self, material: str | None, supplier: str | None) -> None:
        if material is not None and material not in self.materials:
            raise Rejected("unknown_material", self._unknown("material", material, self.materials), "material")
        if supplier is None:
            return
        if supplier not in self.suppliers:
            raise Rejected("unknown_supplier", self._unknown("supplier", supplier, self.suppliers), "supplier")
        if material is not None and (actual := self.suppliers[self.materials.index(material)]) != supplier:
            reason = f"supplier is {shown(supplier)}, but {shown(material)} comes from {shown(actual)}."
            raise Rejected("unknown_supplier", reason, "supplier")

    def _unknown(self, field: str, value: str, known: list[str]) -> str:
        names = list(dict.fromkeys(known))
        listed = ", ".join(map(shown, names[:_NAMES_SHOWN]))
        more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
        return f"{field} is {shown(value)}, but chain {shown(self.chain_id)} has only {listed}{more}."


def _as_json(quantities: dict[str, float]) -> msgspec.Raw:
    return msgspec.Raw(msgspec.json.encode(quantities))


@lru_cache(maxsize=8_192)
def prepare_chain(definition: bytes) -> PreparedChain:
    return PreparedChain(Chain.model_validate_json(definition))
