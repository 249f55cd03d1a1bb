"""Follows a network's plans, and enters the purchases of the next days into Tryton as drafts.

A draft's reference is the id of the proposed order. That id is the same in every plan, so an order that Tryton has is
never entered again, however often a plan is delivered. The mapping reads drafts as open orders under that id.
"""

import json
import os
from datetime import date, timedelta
from decimal import Decimal
from urllib.parse import quote
from urllib.request import urlopen

from kafka import KafkaConsumer, TopicPartition
from proteus import Model, config

CHAIN_ID, DAYS_AHEAD = "tryton", 7
ORDERS = f"{os.environ.get('REPLAN_URL', 'http://127.0.0.1:6066')}/v1/networks/{quote(CHAIN_ID)}/orders"

config.set_xmlrpc(os.environ["TRYTON_URL"])
Purchase, Party, Product = map(Model.get, ("purchase.purchase", "party.party", "product.product"))


def proposed_orders():
    """Those of the latest plan, whichever plan has just been delivered."""
    offset, until = 0, date.today() + timedelta(days=DAYS_AHEAD)
    while offset is not None:
        with urlopen(f"{ORDERS}?until={until}&offset={offset}") as answer:
            page = json.load(answer)
        yield from page["orders"]
        offset = page["next_offset"]


def enter(order):
    [party], [product] = Party.find([("name", "=", order["supplier"])]), Product.find([("code", "=", order["item"])])
    purchase = Purchase(party=party, reference=order["id"], purchase_date=date.fromisoformat(order["order_on"]))
    purchase.delivery_date = date.fromisoformat(order["arrives_on"])
    line = purchase.lines.new(product=product)
    line.quantity = order["quantity"]
    line.unit_price = round(Decimal(order["cost"] / order["quantity"]), 4)
    purchase.save()


topic = os.environ.get("REPLAN_NAMESPACE", "supply") + ".network-plans"
consumer = KafkaConsumer(
    bootstrap_servers=os.environ.get("REPLAN_KAFKA", "127.0.0.1:9092"), auto_offset_reset="earliest"
)
consumer.assign([TopicPartition(topic, number) for number in consumer.partitions_for_topic(topic)])

for record in consumer:
    plan = json.loads(record.value)
    if plan["chain_id"] == CHAIN_ID:
        bought = [order for order in proposed_orders() if order["supplier"]]
        new = [order for order in bought if not Purchase.find([("reference", "=", order["id"])])]
        for order in new:
            enter(order)
        print(f"{plan['plan_id']}: entered {len(new)} of {len(bought)} purchases", flush=True)
