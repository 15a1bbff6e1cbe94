"""Fair, revenue-maximizing prices for bandwidth between datacenters.

The names in ``__all__`` and ``idc_pricing_app.client`` are the public API; see docs/python.md.
"""

from .model.demand import AlphaFair, Exponential, Table
from .model.errors import InputError
from .model.market import Market
from .model.requests import Request
from .model.rules import Rules
from .model.topology import Topology, b4
from .pricing import Plan, audit, solve

__all__ = [
    "AlphaFair",
    "Exponential",
    "InputError",
    "Market",
    "Plan",
    "Request",
    "Rules",
    "Table",
    "Topology",
    "audit",
    "b4",
    "solve",
]
