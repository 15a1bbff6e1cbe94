"""Fair, revenue-maximizing prices for bandwidth between datacenters.

The names in ``__all__`` and ``idc_pricing_app.client`` are the public API; see docs/python.md.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .config.loading import read_topology
    from .files.requests_file import read_requests
    from .model.demand import AlphaFair, Exponential, Table
    from .model.errors import InputError
    from .model.market import Market
    from .model.price_list import PriceList
    from .model.price_rules import Rules
    from .model.requests import Request, Transfer
    from .model.tariff import LinkTariff, PairTariff, UniformTariff
    from .model.topology import Topology, b4
    from .pricing import Plan, audit, solve
    from .pricing.schemes.uniform import best_representative
    from .pricing.seller.fixed_list import ListSeller
    from .pricing.seller.interface import Posting, Seller, Shop, Trade
    from .pricing.seller.learner import LearningSeller
    from .pricing.seller.parameters import LearningParameters
    from .pricing.transfers.booking import book_transfers
    from .research.compare import compare
    from .research.plan_picture import plot_plan
    from .research.study import study
    from .simulation.picture import plot_study
    from .simulation.quick_trial import simulate

__version__ = "1.2.0"

# Each name is loaded when it is first used, so that a tenant's client does not wait for numpy.
_MODULES = {
    "config.loading": "read_topology",
    "files.requests_file": "read_requests",
    "model.demand": "AlphaFair Exponential Table",
    "model.errors": "InputError",
    "model.market": "Market",
    "model.price_rules": "Rules",
    "model.requests": "Request Transfer",
    "model.topology": "Topology b4",
    "pricing": "Plan audit solve",
    "pricing.schemes.uniform": "best_representative",
    "pricing.transfers.booking": "book_transfers",
    "model.price_list": "PriceList",
    "model.tariff": "LinkTariff PairTariff UniformTariff",
    "pricing.seller.fixed_list": "ListSeller",
    "pricing.seller.interface": "Posting Seller Shop Trade",
    "pricing.seller.learner": "LearningSeller",
    "pricing.seller.parameters": "LearningParameters",
    "research.compare": "compare",
    "research.plan_picture": "plot_plan",
    "research.study": "study",
    "simulation.picture": "plot_study",
    "simulation.quick_trial": "simulate",
}

__all__ = [
    "AlphaFair",
    "Exponential",
    "InputError",
    "LearningParameters",
    "LearningSeller",
    "LinkTariff",
    "ListSeller",
    "Market",
    "PairTariff",
    "Plan",
    "Posting",
    "PriceList",
    "Request",
    "Rules",
    "Seller",
    "Shop",
    "Table",
    "Topology",
    "Trade",
    "Transfer",
    "UniformTariff",
    "audit",
    "b4",
    "best_representative",
    "book_transfers",
    "compare",
    "plot_plan",
    "plot_study",
    "read_requests",
    "read_topology",
    "simulate",
    "solve",
    "study",
]


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    if name == "pricing":
        return importlib.import_module(f"{__name__}.pricing")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
