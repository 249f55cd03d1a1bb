"""Supplier outages in, recovery plans out.

The names in `__all__` are the library. Everything in the submodules is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stream_app.analysis.simulation import Simulation, simulate
    from stream_app.analysis.stress.results import Exposure, StressTest
    from stream_app.analysis.stress.study import stress
    from stream_app.errors import Rejected, ReplanError
    from stream_app.library import NetworkPlanner, load_chain, paper_chain, plan_outage, plan_outages
    from stream_app.messages.chain import Chain
    from stream_app.messages.network import Network
    from stream_app.messages.network_plan import NetworkPlan
    from stream_app.messages.plan import Plan

__all__ = [
    "Chain",
    "Exposure",
    "Network",
    "NetworkPlan",
    "NetworkPlanner",
    "Plan",
    "Rejected",
    "ReplanError",
    "Simulation",
    "StressTest",
    "load_chain",
    "paper_chain",
    "plan_outage",
    "plan_outages",
    "simulate",
    "stress",
]
_MODULES = ("errors", "library", "analysis.simulation", "analysis.stress.results", "analysis.stress.study")


def __getattr__(name: str) -> object:
    """Import on first use, so that `replan --help` pays for neither NumPy nor pydantic."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    modules = (import_module(f"{__name__}.{module}") for module in _MODULES)
    return next(getattr(module, name) for module in modules if hasattr(module, name))


def __dir__() -> list[str]:
    return __all__
