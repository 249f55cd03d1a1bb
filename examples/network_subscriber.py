"""A purchasing system: follows each network's plan, and prints the orders that are to start next."""

import json
import os
from collections import defaultdict
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from kafka import KafkaConsumer, TopicPartition

topic = os.environ.get("REPLAN_NAMESPACE", "supply") + ".network-plans"
consumer = KafkaConsumer(
    bootstrap_servers=os.environ.get("REPLAN_KAFKA", "127.0.0.1:9092"), auto_offset_reset="earliest"
)
# Nothing is kept between runs, so every start reads the whole topic, and no consumer group is needed.
consumer.assign([TopicPartition(topic, number) for number in consumer.partitions_for_topic(topic)])

versions: dict[str, int] = defaultdict(int)

for record in consumer:
    plan = json.loads(record.value)
    if plan["version"] <= versions[plan["chain_id"]]:
        continue  # A version may be delivered twice.
    versions[plan["chain_id"]] = plan["version"]

    # A network's plan is whole: it replaces the one before, and there is nothing to merge.
    print(f"{plan['plan_id']}: {plan['explanation']}", flush=True)
    period = plan["open_from"]  # It holds the report, so some of its orders may have been started already.
    as_of = datetime.fromisoformat(plan["as_of"]).astimezone(ZoneInfo(plan.get("timezone") or "UTC"))
    day = as_of + timedelta(days=period * plan["period_days"])
    for source, quantities in plan["orders"].items():
        if period < plan["periods"] and quantities[period]:
            print(f"  {day:%Y-%m-%d}: start {quantities[period]:,.0f} of {source}", flush=True)
