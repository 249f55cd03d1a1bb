"""What `POST /v1/events` takes, in the forms that clients send."""

import json
import uuid

import pytest
from cloudevents.core.bindings import http as http_binding
from cloudevents.core.v1.event import CloudEvent

from tests.support.chains import chain_event, paper_chain
from tests.support.notifications import notification
from tests.support.service import wait_for
from tests.unit.test_network_files import BAKERY

DATA = {"chain_id": "paper", "material": "rm-1", "started_at": "2026-03-02"}
BINARY = {"ce-specversion": "1.0", "ce-type": "outage", "ce-source": "/hook", "ce-id": "1"}


@pytest.fixture(scope="module")
def service(module_service):
    module_service.start_worker().ready()
    return module_service


def post(http, headers, data=DATA):
    return http.post("/v1/events", content=json.dumps(data), headers=headers)


@pytest.mark.parametrize("mode", [http_binding.to_binary_event, http_binding.to_structured_event])
@pytest.mark.parametrize("data", [DATA, json.dumps(DATA).encode()], ids=["object", "bytes"])
def test_the_sdks_events_are_accepted_with_no_content_type_stated(http, mode, data):
    id = f'Euro € "100%" \\ {uuid.uuid4()}'
    message = mode(CloudEvent({"type": "outage", "source": "/hook", "id": id}, data))
    answer = http.post("/v1/events", content=message.body, headers=message.headers)
    assert (answer.status_code, answer.json()["event_id"]) == (202, f"/hook {id}")


@pytest.mark.parametrize(
    ("sent", "meant"),
    [('"a b"', "a b"), (r'"say \"hi\" \\"', 'say "hi" \\'), ('"%e2%82%ac"', "€"), ("%22a%22", '"a"'), ("%2541", "%41")],
)
def test_a_header_is_unquoted_and_then_percent_decoded_once(http, sent, meant):
    assert post(http, BINARY | {"ce-id": sent, "ce-specversion": '"1.0"'}).json()["event_id"] == f"/hook {meant}"


@pytest.mark.parametrize(
    ("name", "value"), [("ce-id", "%C0%A0"), ("ce-id", "%zz"), ("ce-source", "100%"), ("ce-subject", "%ff")]
)
def test_invalid_percent_encoding_is_refused_by_header(http, name, value):
    answer = post(http, BINARY | {name: value})
    assert (answer.status_code, answer.json()["field"]) == (422, name)


def test_a_bare_percent_sign_does_no_harm_in_a_header_that_is_not_used(http):
    assert post(http, BINARY | {"ce-subject": "50% off"}).status_code == 202


def test_a_null_data_base64_counts_as_absent(http):
    envelope = {"specversion": "1.0", "type": "t", "source": "/hook", "id": "2", "data": DATA, "data_base64": None}
    assert post(http, {"Content-Type": "application/cloudevents+json"}, envelope).json()["event_id"] == "/hook 2"


@pytest.mark.parametrize("declared", [None, "text/plain", "application/x-www-form-urlencoded", "multipart/form-data"])
def test_nothing_that_a_form_can_send_is_accepted(http, declared):
    envelope = {"specversion": "1.0", "type": "t", "source": "/hook", "id": "3", "data": DATA}
    assert post(http, {"Content-Type": declared} if declared else {}, envelope).status_code == 415


def test_another_site_gets_no_consent_to_send_cloudevent_headers(http):
    asked = {"Origin": "https://other.example", "Access-Control-Request-Headers": "ce-specversion"}
    assert http.options("/v1/events", headers=asked).status_code == 403
    assert post(http, BINARY | {"Origin": "https://other.example"}).status_code == 403


def test_only_a_network_may_have_a_large_body(http):
    padding = {"note": "network " * 200_000}
    network = {"type": "network", "event_id": "n", "chain_id": BAKERY["chain_id"], "network": BAKERY} | padding
    assert http.post("/v1/events", json=network).status_code == 202
    assert http.post("/v1/events", json=DATA | {"event_id": "e"} | padding).status_code == 413
    assert http.post("/v1/events", json=network | {"more": " " * 15_000_000}).status_code == 413


def test_a_notification_is_resolved_for_the_materials_that_it_named_before(service, http):
    service.send(chain_event(paper_chain("buyer")))
    wait_for(lambda: http.get("/v1/chains/buyer").is_success, "the chain")
    opened = http.post("/v1/events?chain_id=buyer", json=notification("rm-1", "rm-2", sender=None))
    assert (opened.status_code, len(opened.json()["event_ids"])) == (202, 2)
    assert "full outage" in opened.json()["notes"][0]

    resolved = notification(status="resolved", contentChangedAt="2026-03-10T00:00:00Z", sender=None)
    assert len(http.post("/v1/events?chain_id=buyer", json=resolved).json()["event_ids"]) == 2

    def outages():
        listed = http.get("/v1/chains/buyer/outages").json()["outages"]
        return [(one["status"], one["ends_at"]) for one in listed]

    wait_for(lambda: outages() == [("resolved", "2026-03-10T00:00:00Z")] * 2, "both outages to be resolved")


def test_a_notifications_sender_may_be_given_its_name_and_other_effects_are_refused(service, http):
    sent = notification("rm-1", version=2, notificationId=str(uuid.uuid4()))
    [event_id] = http.post("/v1/events?supplier=s-1", json=sent).json()["event_ids"]
    events = [json.loads(record.value) for record in service.tail(service.topics.events, 4).drain()]
    assert {event["supplier"] for event in events if event.get("event_id") == event_id} == {"s-1"}

    refused = http.post("/v1/events", json=notification("rm-1", effect="demand-increase"))
    assert (refused.status_code, "'demand-increase'" in refused.json()["reason"]) == (422, True)
