"""Fair, revenue-maximizing prices for bandwidth between datacenters.

The names in ``__all__`` and ``idc_pricing_app.client`` are the public API; see docs/python.md.
"""

from .config.loading import read_topology
from .files.requests_file import read_requests
from .model.demand import AlphaFair, Exponential, Table
from .model.errors import InputError
from .model.market import Market
from .model.price_rules import Rules
from .model.requests import Request, Transfer
from .model.topology import Topology, b4
from .pricing import Plan, audit, solve
from .pricing.schemes.uniform import best_representative
from .pricing.transfers.booking import book_transfers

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
    "Transfer",
    "audit",
    "b4",
    "best_representative",
    "book_transfers",
    "read_requests",
    "read_topology",
    "solve",
]
