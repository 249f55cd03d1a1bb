"""A supplier monitor: reports that a supplier is down, and later when it was back."""

import json
import os

from kafka import KafkaProducer

topic = os.environ.get("REPLAN_NAMESPACE", "supply") + ".disruptions"
producer = KafkaProducer(
    bootstrap_servers=os.environ.get("REPLAN_KAFKA", "127.0.0.1:9092"),
    # The embedded broker has no idempotent producers. An event that is sent twice counts once anyway.
    enable_idempotence=False,
    max_in_flight_requests_per_connection=1,
)


def report(**event: str) -> None:
    producer.send(topic, key=event["supplier"].encode(), value=json.dumps(event).encode()).get(timeout=30)


outage = {"outage_id": "mill-fire", "supplier": "north-mill", "started_at": "2026-11-16T08:00:00Z"}
report(event_id="mill-fire-1", reported_at="2026-11-16T09:15:00Z", **outage)
report(event_id="mill-fire-2", reported_at="2026-12-04T07:00:00Z", status="resolved", ends_at="2026-12-04", **outage)
producer.close()
