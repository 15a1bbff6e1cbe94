"""Flags that several commands share, and what they stand for."""

import os
from pathlib import Path
from typing import Annotated, Any, Optional

from typer import Argument, Option

from ..client import Client
from ..config.loading import read_topology
from ..files.requests_file import read_requests
from ..model.errors import InputError
from ..model.market import Market
from ..model.price_rules import Rules
from ..model.requests import Request, Transfer
from ..pricing import SCHEMES

AsJson = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
Seed = Annotated[int, Option(min=0, max=2**62, help="The same input and seed give the same result.")]
RequestsFile = Annotated[Path, Argument(help="Requests, as CSV or JSON.", metavar="FILE", show_default=False)]
Encoding = Annotated[Optional[str], Option(help="The file's code page, if it is not Unicode or Western.")]
_TOPOLOGY = "b4, or a GraphML, GML, node-link JSON or YAML file."
Topology = Annotated[str, Option(help=_TOPOLOGY)]
OtherTopology = Annotated[Optional[str], Option(help=_TOPOLOGY)]
Mode = Annotated[Optional[str], Option(help="How prices are set: clearing or posted.", show_default="clearing")]
SCHEME_HELP = f"One of {', '.join(SCHEMES)}."
Epsilon = Annotated[float, Option(help="The ladder's step.")]
MinPrice = Annotated[float, Option(help="The floor of a unit price.")]
MaxPrice = Annotated[float, Option(help="The ceiling of a unit price.")]
DefaultPrice = Annotated[Optional[float], Option(help="Where nobody bids, and for the fixed scheme.")]
Capacity = Annotated[Optional[float], Option(metavar="MBPS", help="Give every link this capacity.")]
Utilization = Annotated[float, Option(help="The share of capacity that is for sale.")]
ConfigFile = Annotated[Optional[Path], Option("--config", envvar="IDC_PRICING_CONFIG", help="A YAML config.")]

Url = Annotated[str, Option(envvar="IDC_PRICING_URL", help="The controller. Separate a standby's URL with a comma.")]
LOCAL = "http://127.0.0.1:8080"
Token = Annotated[Optional[str], Option(envvar="IDC_PRICING_TOKEN", help="A bearer token.")]
Tenant = Annotated[Optional[str], Option(help="For the operator: whose.")]
Src = Annotated[str, Argument(help="The sending site.", show_default=False)]
Dst = Annotated[str, Argument(help="The receiving site.", show_default=False)]
Start = Annotated[Optional[str], Option(help="A slot, an ISO 8601 time, or +N slots after the first open one.")]
Slots = Annotated[Optional[int], Option(help="How many slots it lasts.")]
Deadline = Annotated[Optional[str], Option(help="The last slot to use, in the same forms as --start.")]
Routes = Annotated[Optional[int], Option(help="Allow this many of the shortest routes.")]
MaxHops = Annotated[Optional[int], Option(help="Allow no longer route.")]


def read_market(
    file: Path, topology: str, capacity: Optional[float], rules: Rules, encoding: Optional[str]
) -> tuple[Market, list[Transfer]]:
    network = read_topology(topology)
    network = network if capacity is None else network.with_capacity(capacity)
    entries = read_requests(file, network, encoding=encoding)
    try:
        market = Market(network, [entry for entry in entries if isinstance(entry, Request)], rules)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return market, [entry for entry in entries if isinstance(entry, Transfer)]


def require_other_file(source: Path, *targets: Optional[Path]) -> None:
    for target in targets:
        if target and target.exists() and source.exists() and os.path.samefile(source, target):
            raise InputError(f"{target}: is an input file; write to another")


def connect(url: str, token: Optional[str]) -> Client:
    urls = [one.strip() if "://" in one else f"http://{one.strip()}" for one in url.split(",")]
    if token and not (token.isascii() and token.isprintable()):
        raise InputError("holds characters that no token has", "token")
    return Client(urls, token, patience=6 if len(urls) > 1 else 1)


def when(client: Client, **given: Optional[str]) -> dict[str, Any]:
    """Return slots as the API takes them, with +N counted from one reading of the first open slot."""
    relative = {name: int(text) for name, text in given.items() if text and text[0] == "+" and text[1:].isdecimal()}
    first = client.status()["first_open_slot"] if relative else 0
    return {**given, **{name: first + offset for name, offset in relative.items()}}
