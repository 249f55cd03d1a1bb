"""JSON Schemas and the AsyncAPI document, generated from the models."""

from importlib.metadata import version
from typing import Any

from pydantic import BaseModel, TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from stream_app.messages.chain import Chain
from stream_app.messages.cloudevents import NETWORK_PLAN_TYPE, PLAN_TYPE
from stream_app.messages.events import ChainEvent, Event, NetworkEvent
from stream_app.messages.network import Network, OpenOrder
from stream_app.messages.network_plan import NetworkPlan
from stream_app.messages.outage import OutageEvent
from stream_app.messages.plan import Plan
from stream_app.messages.rejection import Rejection
from stream_app.messages.update import MODELS, UpdateEvent

Schema = dict[str, Any]
_STRICT = {"Removals", *(f"{model.__name__}Change" for model in MODELS.values() if model is not OpenOrder)}
"""An open order may also have the other columns of the order list."""


def json_schemas() -> dict[str, Schema]:
    events = TypeAdapter(Event).json_schema()
    schemas = {
        "chain": Chain.model_json_schema(),
        "event": {**events, "$defs": _tolerant(events["$defs"])},
        "network": Network.model_json_schema(),
        "network-plan": NetworkPlan.model_json_schema(),
        "plan": Plan.model_json_schema(),
        "rejection": Rejection.model_json_schema(),
    }
    return {name: {"$schema": GenerateJsonSchema.schema_dialect, **schema} for name, schema in schemas.items()}


def event_schemas(reference: str) -> dict[str, Schema]:
    return _tolerant(_definitions(reference, OutageEvent, ChainEvent, NetworkEvent, UpdateEvent))


def asyncapi() -> Schema:
    reference = "#/components/schemas/{model}"
    channels = {
        "disruptions": (
            "receive",
            "The log: chains, networks, outages and updates, kept for ever.",
            ["OutageEvent", "ChainEvent", "NetworkEvent", "UpdateEvent"],
        ),
        "recovery-plans": ("send", "Each plan version at least once, first in version order.", ["Plan"]),
        "network-plans": ("send", "Whole plans of networks, with the same promise.", ["NetworkPlan"]),
        "rejected": ("send", "Messages that could not be used.", ["Rejection"]),
    }
    messages: Schema = {
        name: {"payload": {"$ref": reference.format(model=name)}} for *_, names in channels.values() for name in names
    }
    messages["Plan"]["headers"] = _plan_headers(PLAN_TYPE)
    messages["NetworkPlan"]["headers"] = _plan_headers(NETWORK_PLAN_TYPE)
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "supply-replan", "version": version("supply-replan")},
        "defaultContentType": "application/json",
        "channels": {
            channel: {
                "address": f"{{namespace}}.{channel}",
                "description": f"{description} The key is the chain id.",
                "parameters": {"namespace": {"default": "supply"}},
                "messages": {name: {"$ref": f"#/components/messages/{name}"} for name in names},
            }
            for channel, (_, description, names) in channels.items()
        },
        "operations": {
            f"{action}-{channel}": {"action": action, "channel": {"$ref": f"#/channels/{channel}"}}
            for channel, (action, *_) in channels.items()
        },
        "components": {
            "messages": messages,
            "schemas": event_schemas(reference) | _definitions(reference, Plan, NetworkPlan, Rejection),
        },
    }


def _plan_headers(event_type: str) -> Schema:
    constant = {"ce_specversion": "1.0", "ce_type": event_type, "content-type": "application/json"}
    varying = {
        "ce_source": "/supply-replan/ and the namespace.",
        "ce_id": "The plan_id.",
        "ce_subject": "The chain_id.",
    }
    return {
        "type": "object",
        "properties": {name: {"const": value} for name, value in constant.items()}
        | {name: {"type": "string", "description": text} for name, text in varying.items()},
    }


def _definitions(reference: str, *models: type[BaseModel]) -> dict[str, Schema]:
    _, schema = models_json_schema([(model, "validation") for model in models], ref_template=reference)
    return dict(schema["$defs"])


def _tolerant(definitions: dict[str, Schema]) -> dict[str, Schema]:
    """Inside an event, a chain's or network's unknown fields are ignored. Those of an update's entries are not."""
    return {
        name: {
            keyword: value for keyword, value in schema.items() if keyword != "additionalProperties" or name in _STRICT
        }
        for name, schema in definitions.items()
    }
