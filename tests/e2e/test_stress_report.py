"""The stress test's report, in a real browser."""

import json

import pytest

from stream_app.analysis.stress.report import report_html
from stream_app.analysis.stress.results import Exposure, StressTest
from tests.conftest import missing
from tests.support.browser import chromium, find_chromium
from tests.support.networks import AS_OF, bakery
from tests.support.offline import replan

ODD = "</title><img src=x> $\\frac$ &amp; "


@pytest.fixture(scope="module")
def page():
    if not find_chromium():
        missing("Chromium")
    with chromium() as browser:
        yield browser.new_page(viewport={"width": 375, "height": 700})


def exposure(number, cost):
    return Exposure(
        supplier=f"supplier-{number}-{'x' * 80}",
        time_to_survive_days=number % 50 if cost else None,
        extra_cost=cost,
        lost_units=0,
        late_units=0,
        first_short_at=None,
        first_short_customer=None,
        bridging_stock={},
        bridging_cost_per_year=0,
    )


def test_names_stay_text_and_the_page_asks_for_no_other_file(page, tmp_path):
    text = json.dumps(bakery(chain_id="<img>"))
    for name in ("north-mill", "flour", "shops", "oven"):
        text = text.replace(f'"{name}"', json.dumps(ODD + name))
    (file := tmp_path / "network.json").write_text(text)
    assert replan("stress", file, "--days", 28, "--report", tmp_path / "stress.html").returncode == 0

    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "stress.html").as_uri())
    assert (len(requests), page.locator("img").count(), page.title()) == (1, 0, "Stress test of <img>")
    assert page.locator("li b").all_text_contents() == [f"line {ODD}oven", f"{ODD}north-mill"]
    assert f"{ODD}north-mill: 10 days, extra cost 5,795" in page.locator("circle title").all_text_contents()
    assert {f"3,800 {ODD}flour", f"2026-03-02 {ODD}shops"} < set(page.locator("td").all_text_contents())


@pytest.mark.parametrize(("costs", "red"), [([5e9, 4e9, *[1e6] * 400], 2), ([0, 0, -3], 0)])
def test_every_supplier_is_drawn_within_a_phone_and_the_main_risks_stand_out(page, costs, red):
    exposures = [exposure(number, cost) for number, cost in enumerate(costs)]
    page.set_content(report_html(StressTest("many", 28, AS_OF, 70, exposures, [])))
    assert (page.locator("circle").count(), page.locator("circle.main").count()) == (len(costs), red)
    assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_among_many_main_risks_those_that_are_cheapest_to_bridge_are_named(page):
    bridges = [{"bridging_stock": {"part": 1}, "bridging_cost_per_year": cost} for cost in (90, 2, 70, 5, 3, 1)]
    exposures = [exposure(number, 1000).model_copy(update=bridge) for number, bridge in enumerate(bridges)]
    page.set_content(report_html(StressTest("many", 28, AS_OF, 70, exposures, [])))
    assert page.locator("p b").all_text_contents() == [exposures[number].name for number in (1, 4, 3)]
