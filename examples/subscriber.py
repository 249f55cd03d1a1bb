"""A planning system: keeps each chain's schedule up to date from the plans topic."""

import json
import os
from collections import defaultdict

from kafka import KafkaConsumer, TopicPartition

topic = os.environ.get("REPLAN_NAMESPACE", "supply") + ".recovery-plans"
consumer = KafkaConsumer(
    bootstrap_servers=os.environ.get("REPLAN_KAFKA", "127.0.0.1:9092"), auto_offset_reset="earliest"
)
# The schedules are kept in memory, so every start reads the whole topic, and no consumer group is needed.
consumer.assign([TopicPartition(topic, number) for number in consumer.partitions_for_topic(topic)])

versions: dict[str, int] = defaultdict(int)
schedules: dict[tuple[str, int], dict[int, dict]] = defaultdict(dict)

for record in consumer:
    plan = json.loads(record.value)
    if plan["version"] <= versions[plan["chain_id"]]:
        continue  # A version may be delivered twice.
    versions[plan["chain_id"]] = plan["version"]
    schedule = schedules[plan["chain_id"], plan["chain_revision"]]
    schedule.update({cycle["cycle"]: cycle for cycle in plan["cycles"]})
    if not plan.get("last_of_event", True):
        continue  # More plans follow for this event. Until the last, a lot may still stand in another outage.

    late = sum(cycle["delay_years"] > 0 and cycle["production"] > 0 for cycle in schedule.values())
    print(f"{plan['plan_id']} ({late} late lots in the schedule): {plan['explanation']}", flush=True)
