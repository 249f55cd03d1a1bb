"""The model that plans each kind of chain."""

from typing import Any

from stream_app.planner.chains.model import ChainModel
from stream_app.planner.interface import Model
from stream_app.planner.networks.model import NetworkModel
from stream_app.planner.state import Kind

MODELS: dict[Kind, Model[Any]] = {"chain": ChainModel(), "network": NetworkModel()}
