"""Flags that describe a network and its market, and what they stand for."""

import os
from pathlib import Path
from typing import Annotated, Any, Optional

from typer import Argument, Option

from ..files import TOPOLOGY_KINDS, units
from ..files.requests_file import read_requests
from ..model import topology as networks
from ..model.errors import InputError
from ..model.market import Market
from ..model.price_rules import Rules
from ..model.requests import Request, Transfer
from ..pricing import SCHEMES
from .terminal import say

DATED_FROM = 1e9  # Unix time. A file whose slots begin later gave dates; an earlier one counts from 0


def slot_length(default: Any = True) -> Any:
    return Option(metavar="DURATION", help="A slot's length, as 300 or 5m.", show_default=default)


def price(text: str, default: Any = True) -> Any:
    return Option(metavar="AMOUNT", help=text, show_default=default)


Seed = Annotated[int, Option(min=0, max=2**62, help="The same input and seed give the same result.")]
RequestsFile = Annotated[Path, Argument(help="Requests, as CSV, JSON or .xlsx.", metavar="FILE", show_default=False)]
Encoding = Annotated[Optional[str], Option(help="The file's code page, if it is not Unicode or Western.")]
_TOPOLOGY = f"b4, or a file: {TOPOLOGY_KINDS}."
Topology = Annotated[str, Option(help=_TOPOLOGY)]
OtherTopology = Annotated[Optional[str], Option(help=_TOPOLOGY)]
Mode = Annotated[Optional[str], Option(help="How prices are set: clearing or posted.", show_default="clearing")]
Tariff = Annotated[
    Optional[str],
    Option(help="The form of posted prices: link or route.", show_default="route with a price list, else link"),
]
Seller = Annotated[
    Optional[str],
    Option(help="Sets market.posted_by: learning, list, or a seller that a package adds.", show_default="learning"),
]
SCHEME_HELP = f"One of {', '.join(SCHEMES)}, or one that a package adds."
Epsilon = Annotated[float, Option(help="The ladder's step.")]
MinPrice = Annotated[str, price("The floor of a unit price.")]
MaxPrice = Annotated[str, price("The ceiling of a unit price.")]
DefaultPrice = Annotated[Optional[str], price("Where nobody bids, and for the fixed scheme.")]
Capacity = Annotated[Optional[str], Option(metavar="RATE", help="Give every link this capacity, in place of its own.")]
MissingCapacity = Annotated[
    Optional[str], Option(metavar="RATE", help="Give this capacity to the links that have none. Others keep their own.")
]
CapacityUnit = Annotated[
    Optional[str], Option(metavar="UNIT", help="Of a topology file's bare capacities, as bit/s.", show_default="Mbit/s")
]
SlotLength = Annotated[str, slot_length()]
Currency = Annotated[
    Optional[str],
    Option(metavar="CODE", help="As USD or EUR.", callback=lambda code: code and units.currency_code(code, "currency")),
]
Utilization = Annotated[float, Option(help="The share of capacity that is for sale.")]
ConfigFile = Annotated[Optional[Path], Option("--config", envvar="IDC_PRICING_CONFIG", help="A YAML config.")]


def read_rules(
    currency: Optional[str], floor: str, ceiling: str, default: Optional[str], epsilon: float, utilization: float
) -> Rules:
    money, given = units.Money(currency), {"min_price": floor, "max_price": ceiling, "default_price": default}
    prices: dict[str, Any] = {
        field: money.amount(text, field, per_rate=True) for field, text in given.items() if text is not None
    }
    return Rules(**prices, epsilon=epsilon, utilization=utilization)


def read_network(topology: str, capacity: Optional[str], capacity_unit: Optional[str]) -> networks.Topology:
    network = networks.b4()
    if topology.lower() != "b4":
        from ..config.loading import read_topology  # it loads every reader, which takes longer than a small search

        network = read_topology(topology, capacity_unit=capacity_unit)
    if capacity is None:
        return network
    if own := sum(given is not None for given in network.directions.values()):
        say(f"note: --capacity was given to all {len(network.directions):,} link directions; {own:,} had their own")
    return network.with_capacity(units.rate(capacity, "capacity"))


def read_market(
    file: Path, network: networks.Topology, rules: Rules, encoding: Optional[str], slot: str, currency: Optional[str]
) -> tuple[Market, list[Transfer]]:
    seconds = units.seconds(slot, "slot_seconds")
    entries = read_requests(file, network, encoding=encoding, slot_seconds=seconds, currency=currency)
    try:
        market = Market(network, [entry for entry in entries if isinstance(entry, Request)], rules)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return market, [entry for entry in entries if isinstance(entry, Transfer)]


def require_other_file(source: Path, *targets: Optional[Path]) -> None:
    for target in targets:
        if target and target.exists() and source.exists() and os.path.samefile(source, target):
            raise InputError(f"{target}: is an input file; write to another")
