import csv
import json
import re
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode

import openpyxl
import pytest
from playwright.sync_api import expect

from stream_app import load_chain
from tests.support.chains import chain_event, outage, paper_chain
from tests.support.networks import bakery, realistic_network
from tests.support.service import wait_for
from tests.unit import test_hedging
from tests.unit.test_network_updates import valves

MARKUP = "<img src=x onerror=\"document.title='hacked'\">/&#?"
SHOPS, FLOUR, NORTH, SOUTH = f"shops{MARKUP}", "=1+1<b>flour</b>", f"@north{MARKUP}", "=HYPERLINK(A1)"
TODAY = datetime.now(UTC).date()


def day(days):
    return str(TODAY + timedelta(days=days))


def renamed(network, **names):
    text = json.dumps(network)
    for old, new in names.items():
        text = text.replace(json.dumps(old), json.dumps(new))
    return json.loads(text)


def announced(network):
    return {"type": "network", "event_id": "n-1", "chain_id": network["chain_id"], "network": network}


@pytest.fixture(scope="module")
def service(module_service):
    module_service.start_worker().ready()
    return module_service


@pytest.fixture
def page(browser, service):
    """Whatever a test does, no script fails, the policy blocks nothing, and no other host is asked."""
    # A zone in which the local date is mostly not that of UTC.
    page, faults, url = browser.new_page(timezone_id="Pacific/Kiritimati"), [], service.workers[0].url
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    page.on("request", lambda request: request.url.startswith((url, "data:")) or faults.append(request.url))
    page.visit = lambda **which: page.goto(f"{url}/#{urlencode(which)}")
    yield page
    assert faults == []


def submit(page, button, **fields):
    """Fill the open form, send it, and give the event that went out."""
    for label, value in fields.items():
        page.get_by_role("dialog").get_by_label(label).fill(value)
    with page.expect_request("**/v1/events") as sent:
        page.get_by_role("dialog").get_by_role("button", name=button, exact=True).click()
    expect(page.get_by_role("dialog")).to_be_hidden()
    return sent.value.post_data_json


def click(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def downloaded(page, name, folder):
    with page.expect_download() as download:
        page.get_by_role("link", name=name).click()
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def test_a_planner_reports_an_outage_sees_the_shortage_and_the_changed_orders_and_downloads_them(
    service, page, tmp_path
):
    network = bakery(chain_id=MARKUP, as_of=day(0))
    for mill in network["sources"][:2]:
        mill["closed_on"] = [day(0)]  # Or what they could still send today would depend on the time of day.
    service.send(announced(renamed(network, shops=SHOPS, flour=FLOUR, **{"north-mill": NORTH, "south-mill": SOUTH})))
    page.visit(network=MARKUP)
    expect(page.locator("#shortages")).to_contain_text("No customer is short from today on")

    click(page, "Report an outage")
    form = page.get_by_role("dialog")
    expect(form.locator("datalist option")).to_have_count(2)
    form.get_by_label("Name").fill("<b>nobody</b>")
    click(page, "Report")
    expect(form).to_contain_text("The report was rejected: supplier is '<b>nobody</b>'")

    for label, value in {"Name": NORTH, "First day out": day(1), "Back on": day(29), "Outage id": MARKUP}.items():
        form.get_by_label(label).fill(value)
    click(page, "Preview the effect")
    expect(form.locator("dd").nth(1)).to_have_text("+1,750")
    expect(page.locator("#version")).to_contain_text("plan version 1 ")
    submit(page, "Report")
    expect(page.locator("#notices")).to_contain_text(f"outage {MARKUP} is reported")
    expect(page.locator("#shortages li")).to_contain_text([f"{SHOPS} 1,750 lost"])
    expect(page.locator("#shortages")).to_contain_text(f"for want of {FLOUR}, as {NORTH} is out")
    expect(page.locator("#changes")).to_contain_text(f"1,600 more {FLOUR} from {SOUTH}")
    chart = page.locator("#stock figure").first
    expect(chart).to_contain_text(f"{FLOUR} Short")
    for mark in (".shade", ".safety", ".now"):
        expect(chart.locator(mark)).to_have_count(1)
    expect(page.get_by_role("img", name=f"Customer {SHOPS}: short")).to_be_visible()
    expect(page.locator("#path .critical")).to_have_count(3)
    assert (page.locator("img, b").count(), page.title()) == (0, "supply-replan")

    with downloaded(page, "Download all current orders as CSV", tmp_path).open(encoding="utf-8-sig") as file:
        second_source = [row for row in csv.DictReader(file) if row["source_id"] == "flour-south"]
    assert sum(float(row["quantity"]) for row in second_source) == 1600
    assert {(row["supplier"], row["item"]) for row in second_source} == {(f"'{SOUTH}", f"'{FLOUR}")}
    page.get_by_label("Search this network").fill("hyperlink")
    expect(page.locator("#orders")).to_contain_text("this list of 16 orders")
    _, *rows = openpyxl.load_workbook(downloaded(page, "Download this list as Excel", tmp_path)).active
    assert [(row[2].value, row[2].data_type, row[3].value, row[3].data_type) for row in rows] == [
        (SOUTH, "s", FLOUR, "s")
    ] * 16

    page.set_viewport_size({"width": 360, "height": 700})
    wait_for(lambda: page.evaluate("document.documentElement.scrollWidth") == 360, "the page to fit a phone")


def test_a_revision_restates_the_outage_and_stays_in_this_network_unless_the_planner_says_otherwise(
    service, http, page
):
    def outage_in(chain_id):
        return http.get(f"/v1/networks/{chain_id}/outages").json()["outages"][0]

    for chain_id in ("here", "there"):
        service.send(announced(renamed(bakery(chain_id=chain_id, as_of=day(-9)), **{"north-mill": "shared"})))
    # Its sender's clock is ahead, and finer than a browser's.
    reported_at = (datetime.now(UTC) + timedelta(minutes=30)).replace(microsecond=999_999).isoformat()
    named = {"supplier": "shared", "material": "flour", "capacity_left": 0.25, "started_at": f"{day(-3)}T08:30:00Z"}
    service.send({"event_id": "fire", **named, "reported_at": reported_at})
    page.visit(network="here")

    click(page, "Extend fire")
    assert submit(page, "Extend the outage", **{"Back on": day(20)}).items() >= (named | {"chain_id": "here"}).items()
    assert (outage_in("here")["ends_at"][:10], outage_in("there")["end_assumed"]) == (day(20), True)

    click(page, "Resolve fire")
    page.get_by_label("Also in every other chain").check()
    assert "chain_id" not in submit(page, "Resolve the outage", **{"Back on": day(-1)})
    wait_for(lambda: outage_in("there")["status"] == "resolved", "the other network")
    assert outage_in("here").items() >= (named | {"status": "resolved", "ends_at": f"{day(-1)}T00:00:00Z"}).items()

    page.get_by_text("1 resolved or cancelled").click()
    click(page, "Reopen fire")
    submit(page, "Reopen the outage")
    click(page, "Cancel fire")
    submit(page, "Cancel the outage")
    assert (outage_in("here")["status"], outage_in("there")["status"]) == ("cancelled", "resolved")


def test_a_chains_outage_is_reported_extended_resolved_and_cancelled_by_keyboard_or_mouse(service, http, page):
    def outages():
        return {one["outage_id"]: one for one in http.get("/v1/chains/dated/outages").json()["outages"]}

    service.send(chain_event(paper_chain("dated", schedule_start=day(-30))))
    page.visit(chain="dated")
    page.get_by_role("button", name="Report an outage").press("Enter")
    page.keyboard.press("Tab")
    page.keyboard.type("s-2\n")
    expect(page.locator("#open-outages")).to_contain_text("s-2 Out now")
    [first] = outages()
    click(page, f"Extend {first}")
    submit(page, "Extend the outage", **{"Back on": day(40)})
    assert outages()[first].items() >= {"supplier": "s-2", "material": None, "ends_at": f"{day(40)}T00:00:00Z"}.items()
    expect(page.locator("#explanation")).to_contain_text("units are lost")
    click(page, f"Resolve {first}")
    submit(page, "Resolve the outage")
    assert (outages()[first]["status"], outages()[first]["ends_at"][:10]) == ("resolved", day(0))

    click(page, "Report an outage")
    page.get_by_label("What is out").select_option("Material")
    expect(page.get_by_label("Also in every other chain")).to_be_hidden()
    submit(page, "Report", Name="rm-3", **{"Outage id": "rumour", "First day out": day(5)})
    click(page, "Cancel rumour")
    submit(page, "Cancel the outage")
    assert outages()["rumour"]["status"] == "cancelled"


def test_a_chain_in_the_papers_form_is_told_of_outages_in_that_form(service, http, page):
    service.send(chain_event(paper_chain()), outage("first"))
    page.visit(chain="paper")
    expect(page.locator("#version")).to_contain_text("Plan version 1 ")
    click(page, "Report an outage")
    submit(page, "Report", Name="s-1", Length="3.65", Cycles="4")
    assert http.get("/v1/chains/paper/plan").json()["duration_years"] == pytest.approx(0.01)


def test_a_rejection_still_reaches_a_planner_who_has_closed_the_form(service, page):
    service.send(announced(bakery(chain_id="impatient", as_of=day(0))))
    page.visit(network="impatient")
    page.route("**/v1/events/*", lambda route: route.abort())
    click(page, "Report an outage")
    page.get_by_role("dialog").get_by_label("Name").fill("nort-mill")
    click(page, "Report")
    page.keyboard.press("Escape")
    expect(page.locator("#notices")).to_contain_text("Waiting for the new plan")
    page.unroute("**/v1/events/*")
    expect(page.locator("#notices")).to_contain_text("Did you mean 'north-mill'?")


def test_a_plan_that_does_not_hold_today_says_so_and_is_shown_whole_whatever_the_browsers_clock_says(service, page):
    service.send(announced(bakery(chain_id="old", as_of=day(-100))), announced(bakery(chain_id="new", as_of=day(9))))
    service.send({"event_id": "e", "chain_id": "old", "line_id": "oven", "started_at": day(-93), "duration_days": 2})
    page.clock.set_system_time(datetime.now(UTC) - timedelta(days=70))
    page.visit(network="old")
    expect(page.locator("#chain")).to_contain_text("Today is after this plan's last day")
    expect(page.locator("#shortages")).to_contain_text("hospital 100 lost")
    expect(page.locator("#stock .shade").first).to_be_visible()
    page.get_by_role("link", name="new").click()
    expect(page.locator("#chain")).to_contain_text("Today is before this plan's first day")
    click(page, "What if…")
    page.get_by_label("What is out").select_option("Line")
    page.get_by_role("dialog").get_by_label("Name").fill("oven")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("Against plan version 1, which stays as it is")


@pytest.mark.slow
def test_a_long_list_is_paged_and_searched_and_an_unchanged_plan_is_not_loaded_again(service, page):
    network = realistic_network(150, chain_id="wide") | {"as_of": day(0)}
    stop = {"event_id": "e", "chain_id": "wide", "line_id": "line-0", "started_at": day(7), "duration_days": 56}
    service.send(announced(network), stop)
    page.visit(network="wide")
    shortages = page.locator("#shortages")
    expect(shortages).to_contain_text("1 to 8 of")
    shortages.get_by_role("button", name="Next").press("Enter")
    expect(shortages).to_contain_text("9 to 16 of")
    expect(shortages.get_by_role("button", name="Next")).to_be_focused()

    page.get_by_label("Search this network").fill("WEST product-1-2")
    expect(shortages.locator("button.link")).to_have_text(["product-1-2@west"])
    expect(page.locator("#stock h3")).to_have_text(["product-1-2@west Short"])
    page.get_by_label("Search this network").fill("")
    expect(shortages).to_contain_text("1 to 8 of")
    page.get_by_role("button", name="Item product-0-0: short").press("Enter")
    expect(page.locator("#stock h3")).to_have_text(["product-0-0 Short"])
    page.locator("#stock svg").press("ArrowRight")
    expect(page.locator("#stock figcaption")).to_contain_text(" left")
    page.get_by_label("Search this network").fill("product-0")
    expect(page.locator("#stock figure")).to_have_count(6)

    expect(page.locator("[aria-busy=true]")).to_have_count(0)
    asked = []
    page.on(
        "request", lambda request: "/networks/wide/" in request.url and asked.append(request.url.rpartition("/")[2])
    )
    for _ in range(2):
        page.wait_for_event("response", lambda response: response.url.endswith("/summary"))
    assert set(asked) == {"summary"}


@pytest.mark.parametrize("zone", ["Pacific/Auckland", "America/Los_Angeles"])
def test_a_networks_dates_are_shown_and_entered_in_its_own_zone(service, page, zone):
    start = TODAY + timedelta(days=9)
    service.send(announced(bakery(chain_id=zone, as_of=day(-2), timezone=zone)))
    page.visit(network=zone)
    click(page, "Report an outage")
    page.get_by_label("What is out").select_option("line_id")
    submit(page, "Report", Name="oven", **{"First day out": str(start), "Back on": day(10)})
    shown = re.compile(rf"^{start.day} {start:%b}\w?( \d{{4}})?\b(?! to)")
    expect(page.locator("#open-outages p").first).to_have_text(shown)
    expect(page.locator("#changes")).to_contain_text(f"Stop line oven on {start.day} {start:%B}")


def in_step(service, page, chain_id, **changes):
    """A shop with 20 valves and no patience. It sells 10 a day, and buys them two days ahead."""
    network = valves(demand={"max_wait_days": 0}, chain_id=chain_id, as_of=day(0)) | changes
    service.send(announced(renamed(network, main=MARKUP)))
    page.visit(network=chain_id)
    return page.locator("#place li"), page.locator("#chase li")


def test_a_buyer_places_an_order_delays_it_and_is_told_to_chase_it(service, page):
    to_place, to_chase = in_step(service, page, "buyer")
    order = f"{MARKUP}@{day(0)}"
    expect(to_place).to_contain_text(["10 valve"])
    click(page, f"Place {order}")
    expect(page.locator("#place")).to_contain_text("Nothing to place")
    expect(page.locator("#chase")).to_contain_text("Nothing to chase")

    page.get_by_label("Which open orders").select_option("all")
    click(page, f"Change {order}")
    event = submit(page, "Save", **{"Arrives on": day(40)})
    assert (event["type"], event["open_orders"]) == ("update", [{"id": order, "quantity": 10, "arrives": day(40)}])
    page.get_by_label("Which open orders").select_option("attention")
    expect(to_chase).to_contain_text(["10 valve Chase"])
    expect(to_chase).to_contain_text([re.compile(r"Needed on .* That would save 100\.")])
    expect(page.locator("#changes")).to_contain_text("order 10 more valve")

    service.send({"event_id": "quiet", "chain_id": "buyer", "outage_id": "none", "status": "cancelled"})
    expect(page.locator("#changes")).to_contain_text("No plan since has changed any")
    expect(page.locator("#changes")).to_contain_text("order 10 more valve")
    click(page, f"Receive {order}")
    submit(page, "Receive")
    expect(page.locator("#place")).to_contain_text("Nothing to place")
    assert page.locator("img").count() == 0


def test_a_buyer_moves_on_counts_refuses_and_downloads_the_network(service, page, tmp_path):
    to_place, _ = in_step(service, page, "behind", as_of=day(-3))
    expect(page.locator("#facts")).to_contain_text("(3 days ago)")
    click(page, "Move on to today")
    submit(page, "Move on")
    expect(page.locator("#facts")).to_contain_text(
        re.compile(r"facts are of .*\(today\).* counted on .*\(3 days ago\)")
    )

    click(page, f"Refuse {MARKUP}@{day(0)}")
    expect(page.locator("#shortages li")).to_contain_text(["shop 10 lost"])
    page.get_by_label("Which open orders").select_option("all")
    click(page, f"Undo {MARKUP}@{day(0)}")
    expect(to_place).to_have_count(1)

    click(page, "Enter a count")
    page.get_by_role("dialog").get_by_label("Item").fill("vlave")
    page.get_by_role("dialog").get_by_label("Units").fill("500")
    click(page, "Save the count")
    expect(page.get_by_role("dialog")).to_contain_text("has no item with that id")
    submit(page, "Save the count", Item="valve")
    expect(page.locator("#facts")).to_contain_text(re.compile(r"counted on .*\(today\)"))

    workbook = downloaded(page, "Download the network as a workbook", tmp_path)
    assert 500 <= load_chain(workbook).items[0].stock <= 510
    assert service.replan("chain", "apply", workbook).returncode == 0


def test_a_buyer_places_a_week_of_orders_at_once(service, page):
    in_step(service, page, "week")
    page.get_by_label("How far ahead").select_option("7")
    click(page, "Place all 7 orders")
    expect(page.locator("#place")).to_contain_text("Nothing to place")


def test_a_planner_gives_a_range_for_the_end_and_sees_its_costs_the_insurance_and_a_band(service, page):
    items = [{"id": "valve", "stock": 70, "safety_stock": 70}]
    service.send(announced(test_hedging.valves(chain_id="hedged", as_of=day(1), items=items)))
    page.visit(network="hedged")
    expect(page.locator("#version")).to_contain_text("plan version 1 ")
    expect(page.locator("#ends")).to_be_hidden()
    click(page, "Report an outage")
    form = page.get_by_role("dialog")
    for label, value in {"Name": "acme", "First day out": day(1), "Or as late as": day(22)}.items():
        form.get_by_label(label).fill(value)
    click(page, "Preview the effect")
    expect(form).to_contain_text("needs an earlier day")
    form.get_by_label("Back on").fill(day(4))
    click(page, "Preview the effect")
    expect(form.locator("tbody tr")).to_have_count(3)

    assert submit(page, "Report")["ends_at_latest"] == day(22)
    expect(page.locator("#ends tbody tr")).to_contain_text(["30%", "Shown", "30%"])
    expect(page.locator("#ends")).to_contain_text("30 valve from bolt")
    expect(page.locator("#stock .band")).to_have_count(1)
