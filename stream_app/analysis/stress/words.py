"""A stress test's figures as the terminal and the report put them."""

from stream_app.analysis.stress.results import Exposure, StressTest
from stream_app.planner.networks.words import amount, listed


def survives(exposure: Exposure, test: StressTest) -> str:
    days = exposure.time_to_survive_days
    return f"{test.horizon_days:,}+" if days is None else f"{days:,}"


def first_short(exposure: Exposure) -> str:
    return (
        "" if exposure.first_short_at is None else f"{exposure.first_short_at.date()} {exposure.first_short_customer}"
    )


def bridge(exposure: Exposure, at_most: int) -> str:
    quantities = [f"{amount(units)} {item}" for item, units in exposure.bridging_stock.items()]
    return listed(quantities, at_most, "more items")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def tested(test: StressTest) -> str:
    lines = sum(exposure.supplier is None for exposure in test.exposures)
    counts = (len(test.exposures) - lines, "supplier"), (lines, "line")
    return listed([counted(number, noun) for number, noun in counts if number])


def summary(test: StressTest) -> list[str]:
    fatal = sum(bool(exposure.bridging_stock) for exposure in test.exposures)
    sentences = [
        f"Took out {tested(test)}, one at a time, for {counted(test.days, 'day')} from {test.start.date()}.",
        f"For {fatal:,} of them, no plan keeps every delivery." if fatal else "Some plan always keeps every delivery.",
    ]
    if main := test.main_risks:
        share = sum(exposure.extra_cost for exposure in main) / test.summed_cost
        sentences.append(f"{share:.0%} of the summed extra cost comes from {listed([risk.name for risk in main])}.")
    return sentences
