import csv
import io
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from urllib.parse import quote

import jsonschema
import openpyxl
import psutil
import pytest

from stream_app.adapters.files.order_sheets import current_orders, orders_csv
from tests.support.chains import chain_event, dated, paper_chain
from tests.support.networks import Planner, bakery, on_day
from tests.support.service import wait_for

BAKERY = "/v1/networks/bakery-network"
ODD_ID = 'a/plan?%41 <b>"é"#'
FOUR_WEEKS = {"outage_id": "fire", "supplier": "north-mill", "started_at": on_day(7), "ends_at": on_day(35)}
IN_MARCH = {"at": on_day(7)}


def announced(network):
    return {"type": "network", "event_id": "n-1", "chain_id": network["chain_id"], "network": network}


@pytest.fixture(scope="module")
def service(module_service):
    service = module_service
    today = datetime.now(UTC).date()
    service.start_worker()
    service.send(chain_event(paper_chain()), dated("o", 0, 9, material=None, supplier="s-1"))
    service.send(announced(bakery()), {"event_id": "e-1", "chain_id": "bakery-network", **FOUR_WEEKS})
    service.send(announced(bakery(chain_id=ODD_ID)), announced(bakery(chain_id="today", as_of=str(today))))
    stop = {"line_id": "oven", "started_at": str(today + timedelta(days=7)), "duration_days": 2}
    service.send({"event_id": "e-1", "chain_id": "today", **stop})
    service.matches_replay()
    return service


@pytest.fixture
def get(http):
    return lambda part, **query: http.get(f"{BAKERY}/{part}", params=query).raise_for_status().json()


def problem(response):
    return response.status_code, response.json()["field"]


def side_processes(service):
    return [child for child in psutil.Process(service.workers[0].process.pid).children() if child.nice() > 0]


def test_the_routes_of_networks_answer_as_the_openapi_document_says(http):
    document = http.get("/openapi.json").json()
    routes = {path: ways["get"] for path, ways in document["paths"].items() if "networks" in path and "get" in ways}
    assert len(routes) == 16
    for path, route in routes.items():
        [(media_type, content)] = route["responses"]["200"]["content"].items()
        for chain_id in (ODD_ID, "today"):
            response = http.get(path.format(chain_id=quote(chain_id, safe="")))
            assert (response.status_code, response.headers["content-type"].partition(";")[0]) == (200, media_type)
            if "schema" in content:
                jsonschema.validate(response.json(), {**content["schema"], "components": document["components"]})


def test_each_kind_has_its_own_routes_and_points_to_the_other(http):
    assert [chain["chain_id"] for chain in http.get("/v1/chains").json()["chains"]] == ["paper"]
    for path in http.get("/openapi.json").json()["paths"]:
        if "{chain_id}" in path:
            asked, right = (ODD_ID, "networks") if path.startswith("/v1/chains") else ("paper", "chains")
            method = "POST" if path.endswith("what-if") else "GET"
            response = http.request(method, path.format(chain_id=quote(asked, safe="")), json={})
            assert problem(response) == (404, "chain_id"), path
            assert f"/v1/{right}/{quote(asked, safe='')}" in response.json()["reason"]
            assert problem(http.request(method, path.format(chain_id="nowhere"), json={})) == (404, "chain_id")


def test_networks_are_listed_by_what_is_at_risk_from_now_on(http):
    whole = http.get("/v1/networks").json()["networks"]
    assert [(one["chain_id"], one["lost_units"]) for one in whole] == [
        ("today", 100),
        (ODD_ID, 0),
        ("bakery-network", 0),
    ]
    first = http.get("/v1/networks?limit=2").json()
    assert first["networks"] + http.get(f"/v1/networks?offset={first['next_offset']}").json()["networks"] == whole
    assert http.get("/v1/networks?search=BAKERY").json()["total"] == 1
    assert http.get("/v1/networks/today/summary").json() == whole[0]


def test_the_plan_has_the_published_bytes(service, http, get):
    assert http.get(f"{BAKERY}/plan").content == service.first_copies()["bakery-network"][-1]
    summary, view = get("summary", **IN_MARCH), http.get(BAKERY, params=IN_MARCH).json()
    assert (summary["version"], summary["lost_units"], round(summary["extra_cost"], 2)) == (2, 1600, 5795.33)
    assert view.pop("network")["items"][0]["safety_stock"] == 3000
    assert view == summary


def test_shortages_actions_and_outages_are_searched_and_filtered(get):
    shortages = get("shortages")["shortages"]
    assert {(one["customer"], one["for_want_of"], one["outage_id"]) for one in shortages} == {
        ("shops", "flour", "fire")
    }
    assert sum(one["lost_units"] for one in shortages) == 1600
    assert get("shortages", search="FLOUR shops")["shortages"] == shortages
    for query in ({"search": "hospital"}, {"after": shortages[-1]["ends_at"]}, {"outage_id": "flood"}):
        assert get("shortages", **query)["total"] == 0

    actions = get("actions", kind=["order_more", "stop_line"], search="south-mill")
    assert [(one["source_id"], one["quantity"]) for one in actions["actions"]] == [("flour-south", 1600)]
    assert (actions["version"], actions["outage_id"], actions["open_from"]) == (2, "fire", "2026-03-09T00:00:00Z")
    assert [one["items"] for one in get("outages", status="open", search="flour")["outages"]] == [["flour"]]
    assert get("outages", status="resolved")["total"] == 0
    assert get("names", search="mill")["names"] == ["north-mill", "south-mill"]
    assert get("names", field="line_id")["names"] == ["oven"]


def test_stock_and_impact_lead_from_the_outage_to_the_customers(http, get):
    flour = get("stock", limit=1, **IN_MARCH)
    [item] = flour["items"]
    assert (item["item"], item["state"], item["outage_ids"], min(item["stock"])) == ("flour", "short", ["fire"], 0)
    assert (flour["total"], flour["next_offset"]) == (3, 1)
    assert [one["item"] for one in get("stock", show="low", **IN_MARCH)["items"]] == ["flour", "biscuits"]
    assert [one["item"] for one in get("stock", search="cake", **IN_MARCH)["items"]] == ["cakes"]
    assert get("stock", item="flour", **IN_MARCH)["items"] == [item]
    after_the_horizon = [one["state"] for one in get("stock", show="all", at=on_day(99))["items"]]
    assert after_the_horizon == ["unaffected"] * 3

    links = {(link["start"], link["end"]) for link in get("impact", outage_id="fire", **IN_MARCH)["links"]}
    assert {("outage:fire", "item:flour"), ("item:flour", "item:biscuits"), ("item:biscuits", "demand:shops")} <= links
    assert get("impact", limit=4, **IN_MARCH)["nodes_left_out"] == 2


@pytest.mark.parametrize(
    ("query", "field"),
    [
        ("stock?item=sugar", "item"),
        ("stock?show=some", "show"),
        ("stock?outage_id=flood", "outage_id"),
        ("impact?outage_id=flood", "outage_id"),
        ("impact?at=soon", "at"),
        ("orders.csv?from=tomorrow", "from"),
        ("orders?limit=1001", "limit"),
        ("names?field=colour", "field"),
    ],
)
def test_a_bad_parameter_is_named(http, query, field):
    assert problem(http.get(f"{BAKERY}/{query}")) == (422, field)


def test_the_orders_are_the_same_as_json_csv_and_xlsx(http, get):
    planner = Planner(bakery())
    planner.send(**FOUR_WEEKS)
    whole = http.get(f"{BAKERY}/orders.csv")
    assert whole.content == orders_csv(current_orders(planner.state))
    assert whole.headers["content-disposition"] == 'attachment; filename="bakery-network-orders-v2.csv"'
    assert get("orders", with_past=True)["total"] > get("orders")["total"] == whole.text.count("\n") - 1

    query = {"supplier": "south-mill", "from": "2026-03-10", "until": "2026-03-13"}
    expected = [(f"2026-03-{day}", 100) for day in (10, 11, 12)]
    assert [(one["order_on"], one["quantity"]) for one in get("orders", **query)["orders"]] == expected
    rows = csv.DictReader(io.StringIO(http.get(f"{BAKERY}/orders.csv", params=query).content.decode("utf-8-sig")))
    assert [(row["order_on"], int(row["quantity"])) for row in rows] == expected
    headings, *rows = openpyxl.load_workbook(
        io.BytesIO(http.get(f"{BAKERY}/orders.xlsx", params=query).content)
    ).active.values
    assert [(str(row[0].date()), row[headings.index("quantity")]) for row in rows] == expected
    assert list(headings) == list(get("orders")["orders"][0])

    odd = http.get(f"/v1/networks/{quote(ODD_ID, safe='')}/orders.xlsx")
    assert odd.headers["content-disposition"] == 'attachment; filename="a-plan-41-b-orders-v1.xlsx"'


def test_a_what_if_gives_the_added_cost_and_changes_nothing(http, get):
    back_early = FOUR_WEEKS | {"status": "resolved", "ends_at": on_day(21)}
    answer = http.post(f"{BAKERY}/what-if", json=back_early).json()
    assert (answer["added_cost"], answer["added_lost_units"]) == (pytest.approx(1686.99 - 5795.33, abs=0.02), -1300)
    assert get("summary")["version"] == answer["based_on_version"] == 2
    assert problem(http.post(f"{BAKERY}/what-if", json={"line_id": "kiln"})) == (422, "line_id")


def test_polls_and_health_checks_need_no_side_process_and_too_many_what_ifs_are_refused(service, http, get):
    imagined = {"line_id": "oven", "duration_days": 2}
    assert http.post(f"{BAKERY}/what-if", json=imagined).is_success
    assert get("orders")["total"]
    processes = side_processes(service)
    with ThreadPoolExecutor(9) as pool:
        try:
            for process in processes:
                process.suspend()  # As slow as any work can be.
            waiting = [pool.submit(http.post, f"{BAKERY}/what-if", json=imagined) for _ in range(9)]
            wait_for(lambda: any(request.done() for request in waiting), "a refusal")
            for path in (
                "/healthz",
                "/v1/chains",
                "/v1/networks",
                f"{BAKERY}/summary",
                "/v1/events/e-1?chain_id=today",
            ):
                assert http.get(path).status_code == 200
        finally:
            for process in processes:
                process.resume()
        assert sorted(request.result().status_code for request in waiting) == [200] * 8 + [429]


def test_a_side_process_that_has_died_costs_one_request(service, http, get):
    before, others = get("orders"), side_processes(service)
    for process in others:
        if "resource_tracker" not in " ".join(process.cmdline()):
            process.kill()
    assert "Try again" in http.get(f"{BAKERY}/orders").json()["reason"]
    assert get("orders") == before


def test_a_sender_learns_what_became_of_an_event(service, http):
    def outcome(event_id, chain_id):
        return http.get(f"/v1/events/{quote(event_id, safe='')}", params={"chain_id": chain_id}).json()

    service.send(
        dated(ODD_ID, 20, 21), {"event_id": "typo", "chain_id": "today", "line_id": "ovn", "started_at": "2030-01-01"}
    )
    service.send(dated("lost", 0, chain_id="nowhere"))
    wait_for(lambda: outcome(ODD_ID, "paper")["status"] == "applied", "the event")
    rejection = wait_for(lambda: outcome("typo", "today")["rejection"], "the rejection")
    assert (rejection["code"], json.loads(rejection["value"])["line_id"]) == ("unknown_line", "ovn")
    assert wait_for(lambda: outcome("lost", "nowhere")["rejection"], "the rejection")["code"] == "unknown_chain"
    assert outcome("typo", "paper") == outcome("never sent", "today") == {"status": "unknown", "rejection": None}


def test_a_chains_outages_say_what_their_reports_named(http):
    first = http.get("/v1/chains/paper/outages").json()["outages"][0]
    assert (first["supplier"], first["material"], first["materials"]) == ("s-1", None, ["rm-1"])
