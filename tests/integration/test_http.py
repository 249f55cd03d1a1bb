import json
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import jsonschema
import psutil
import pytest
from cloudevents.core.bindings import http as http_binding
from cloudevents.core.v1.event import CloudEvent

from tests.support.chains import TABLE_4, chain_event, dated, fleet, outage, paper_chain
from tests.support.offline import Replay, replan_process, subscriber_schedule
from tests.support.servers import ROOT
from tests.support.service import Service, wait_for

ODD_ID = 'a/plan?%41 <b>"é"#'
TOKEN = "t0ken-never-logged"


@pytest.fixture(scope="module")
def service(module_service):
    service = module_service
    service.start_worker()
    service.send(chain_event(paper_chain()), *TABLE_4, *fleet(3), chain_event(paper_chain(ODD_ID)))
    service.send(dated("late", 0, chain_id=ODD_ID), dated("ahead", 30_000, 30_020, chain_id=ODD_ID))
    service.matches_replay()
    return service


def problem(response):
    return response.status_code, response.json()["field"]


def test_the_routes_answer_as_the_openapi_document_says(http):
    document = http.get("/openapi.json").json()
    assert document == json.loads((ROOT / "schemas/openapi.json").read_text())
    for path, methods in document["paths"].items():
        if "get" in methods and path != "/metrics" and not path.startswith(("/v1/networks/", "/v1/events/")):
            schema = methods["get"]["responses"]["200"]["content"]["application/json"]["schema"]
            response = http.get(path.format(chain_id=quote(ODD_ID, safe="")))
            assert response.status_code == 200, path
            jsonschema.validate(response.json(), {**schema, "components": document["components"]})


def test_chains_are_paged_by_cost_at_risk(http):
    whole = http.get("/v1/chains").json()
    costs = [chain["cost_at_risk"] for chain in whole["chains"]]
    assert costs == sorted(costs, reverse=True)
    assert {chain["chain_id"]: chain["cost_at_risk"] for chain in whole["chains"]}["paper"] == pytest.approx(
        2670.71 + 24623.09, abs=0.02
    )
    first = http.get("/v1/chains?limit=3").json()
    rest = http.get(f"/v1/chains?offset={first['next_offset']}").json()
    assert (first["chains"] + rest["chains"], rest["next_offset"]) == (whole["chains"], None)
    assert http.get("/v1/chains?search=CHAIN-").json()["total"] == 3


def test_a_late_subscriber_gets_the_latest_plan_and_the_merged_schedule(service, http):
    published = service.first_copies()["paper"]
    assert http.get("/v1/chains/paper/plan").content == published[-1]
    schedule = http.get("/v1/chains/paper/schedule").json()
    assert schedule["version"] == 10
    assert {cycle["cycle"]: cycle for cycle in schedule["cycles"]} == subscriber_schedule(map(json.loads, published))
    outages = http.get(f"/v1/chains/{quote(ODD_ID, safe='')}/outages").json()["outages"]
    assert [(one["end_assumed"], one["past_estimated_end"]) for one in outages] == [(True, True), (False, False)]


def test_a_posted_event_is_on_the_topic_when_it_is_accepted(service, http):
    log = service.tail(service.topics.events, 4)
    before = len(log.drain())
    service.sent.append(outage("posted", chain_id="chain-0"))
    accepted = http.post("/v1/events", json=service.sent[-1])
    assert (accepted.status_code, accepted.json()) == (202, {"event_id": "posted"})
    assert len(log.drain()) == before + 1

    data = {"chain_id": "chain-0", "material": "rm-1", "duration_years": 0.01, "cycles_since_previous": 1}
    attributes = {"type": "outage", "source": "/hook", "id": "1", "datacontenttype": "application/json"}
    message = http_binding.to_binary_event(CloudEvent(attributes, data))
    assert http.post("/v1/events", content=message.body, headers=message.headers).status_code == 202
    service.sent.append({**data, "event_id": "/hook 1"})
    service.matches_replay()


def test_errors_are_json_that_names_the_field(service, http):
    as_json = {"Content-Type": "application/json"}
    assert problem(http.post("/v1/events", json=outage(years=-1))) == (422, "duration_years")
    assert problem(http.post("/v1/events", content=b"{", headers=as_json)) == (400, None)
    assert problem(http.post("/v1/events", content=json.dumps(outage()))) == (415, None)
    assert problem(http.post("/v1/events", content=iter([b" " * 600_000] * 2), headers=as_json)) == (413, None)
    assert problem(http.get("/v1/chains?limit=0")) == (422, "limit")
    assert problem(http.get("/v1/chains/nowhere/plan")) == (404, "chain_id")
    assert problem(http.get("/v1/chains/%ff%00")) == (404, "chain_id")
    assert problem(http.get("/v1/chains/chain-2/plan")) == (404, None)
    assert problem(http.post("/v1/chains/chain-2/what-if", json={"material": "x", "duration_years": 1})) == (
        422,
        "material",
    )
    for built_into_faust_or_fastapi in ("/router", "/table", "/graph", "/assignment", "/docs"):
        assert problem(http.get(built_into_faust_or_fastapi)) == (404, None)
    listening = [
        c.laddr.ip for c in psutil.Process(service.workers[0].process.pid).net_connections() if c.status == "LISTEN"
    ]
    assert listening == ["127.0.0.1"]


def test_a_what_if_builds_on_the_state_and_changes_nothing(service, http):
    before = service.checkpoint(service.layout.home("paper"), "state:paper")
    imagined = {"material": "rm-1", "duration_years": 0.01, "cycles_since_previous": 3}
    answer = http.post("/v1/chains/paper/what-if", json=imagined).json()
    [paper], [optimal] = answer["paper"], answer["optimal"]
    assert paper["costs"] == Replay.of_paper_chain(*TABLE_4, outage("x", 0.01, 3)).plans()[-1]["costs"]
    assert 0 < optimal["carried_over_years"] < paper["carried_over_years"]
    assert service.checkpoint(service.layout.home("paper"), "state:paper") == before
    service.matches_replay()


def test_a_slow_what_if_does_not_hold_up_the_stream(service, http):
    service.send(chain_event(paper_chain("slow", recovery_cycles=250)))
    wait_for(lambda: http.get("/v1/chains/slow").is_success, "the chain")
    with ThreadPoolExecutor() as pool:
        slow = pool.submit(http.post, "/v1/chains/slow/what-if", json={"material": "rm-1", "duration_years": 2})
        [planner] = wait_for(
            lambda: [p for p in psutil.Process(service.workers[0].process.pid).children() if p.nice() > 0],
            "its process",
        )
        planner.suspend()  # As slow as a what-if can be.
        try:
            service.send(outage("meanwhile", chain_id="chain-1"))
            service.matches_replay()
            assert not slow.done()
        finally:
            planner.resume()
        assert len(slow.result().json()["optimal"][0]["cycles"]) == 250


def test_metrics_count_events_plans_and_rejections_with_no_label_per_chain(service, http):
    worker = service.workers[0]
    service.send(b"junk", TABLE_4[0])
    wait_for(lambda: worker.metric("replan_rejections_total", reason="not_json") == 1, "the rejection's count")
    wait_for(lambda: worker.metric("replan_events_total", outcome="repeated") == 1, "the repeat's count")
    assert worker.metric("replan_plans_total") == len(service.plans.drain())
    assert worker.metric("replan_batch_seconds_count") >= worker.metric("replan_event_to_plan_seconds_count") > 0
    assert "paper" not in http.get("/metrics").text
    assert http.get("/v1/rejections").json()["rejections"][0]["value"] == "junk"


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "empty"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "script"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
    ],
)
def test_another_web_site_can_neither_post_nor_read(http, headers):
    for response in (
        http.post("/v1/events", json=outage("x"), headers=headers),
        http.get("/v1/chains", headers=headers),
    ):
        assert response.status_code == 403
        assert "access-control-allow-origin" not in response.headers


def test_a_worker_refuses_to_start_beyond_loopback_without_a_token_or_on_a_taken_port(service):
    for address, message in (
        ("0.0.0.0:0", "Set REPLAN_HTTP_TOKEN"),
        (service.workers[0].url[7:], "its own REPLAN_HTTP"),
    ):
        result = replan_process("serve", **service.variables, http=address)
        assert (result.returncode, len(result.stderr.splitlines()), message in result.stderr) == (2, 1, True)


def test_a_token_guards_all_but_the_health_checks_and_any_worker_serves_all_chains(service):
    worker = service.start_worker(http_token=TOKEN)
    wait_for(lambda: worker.status("/readyz") == worker.status("/healthz") == 200, "the health checks")
    for path in ("/", "/static/main.js", "/openapi.json", "/metrics", "/v1/chains", "/v1/chains/paper/plan"):
        assert worker.status(path) == 401
        assert worker.http.get(path, headers={"Authorization": "Bearer wrong"}).status_code == 401
        assert worker.http.get(path, headers={"Authorization": f"Bearer {TOKEN}"}).status_code == 200
        assert worker.http.get(path, auth=("anyone", TOKEN)).status_code == 200
    assert worker.http.post("/v1/events", json=outage("x")).status_code == 401
    assert len(worker.partitions) < 4
    assert worker.http.get("/v1/chains", auth=("", TOKEN)).json() == service.workers[0].http.get("/v1/chains").json()
    assert worker.stop() == 0
    assert TOKEN not in worker.output


def test_healthz_fails_for_a_worker_that_lives_but_consumes_nothing(broker, redis_server):
    with Service(broker.address, redis_server) as service:
        worker = service.start_worker("consume nothing", stall_seconds=1).ready()
        assert worker.status("/healthz") == 200
        service.send(*fleet(3))
        wait_for(lambda: worker.status("/healthz") == 503, "the health check to fail")
        assert "has a backlog" in worker.http.get("/healthz").json()["problems"][0]
        assert worker.metric("replan_lag") == 3
