"""Flags that the commands which call a controller share. Nothing here is slow to load."""

import re
import time
from typing import Annotated, Any, Optional

from typer import Argument, Option

from ..client import Client
from ..model.errors import InputError, suggest
from .terminal import say

_PATIENCE_SECONDS = 1
_FAILOVER_PATIENCE_SECONDS = 6  # long enough for a standby to take the lead

_TIME_OR_DATE = re.compile(r"\d:\d\d|\d ?[ap]m|-\d\d-\d\d", re.IGNORECASE)
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_STARTS_WITH_TIME = re.compile(r"\d?\d(:| ?[ap]m)", re.IGNORECASE)
_ENDS_WITHOUT_ZONE = re.compile(
    r"""
    (?<![+\d-])                        # not an offset from UTC, such as +02:00
    (\d?\d:\d\d(:\d\d)? | \d[ ]?[ap]m)$  # a time of day
    | -\d\d-\d\d$                      # or a date
    """,
    re.IGNORECASE | re.VERBOSE,
)

AsJson = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
Url = Annotated[str, Option(envvar="IDC_PRICING_URL", help="The controller. Separate a standby's URL with a comma.")]
LOCAL = "http://127.0.0.1:8080"
Token = Annotated[Optional[str], Option(envvar="IDC_PRICING_TOKEN", help="A bearer token.")]
Tenant = Annotated[Optional[str], Option(help="For the operator: whose.")]
Circuit = Annotated[
    bool,
    Option("--circuit", help="A circuit, in both directions. SRC and DST are your ports, each as PORT or PORT:VLAN."),
]
Src = Annotated[str, Argument(help="The sending site.", show_default=False)]
Dst = Annotated[str, Argument(help="The receiving site.", show_default=False)]
Steps = Annotated[
    Optional[list[str]],
    Argument(metavar="[PRICE:RATE]...", help="30:10G is 10 Gbit/s at up to 30 per Mbit/s.", show_default=False),
]
Rate = Annotated[Optional[str], Option("--rate", metavar="RATE", help="As 10G or 125MB/s. A bare number is Mbit/s.")]
Price = Annotated[
    Optional[str],
    Option(
        metavar="AMOUNT",
        help="With --rate: the most to pay, as 0.50EUR/Mbps/month. A bare amount is per Mbit/s, over all of the time.",
    ),
]
_START = 'As 14:00, "tomorrow 14:00 Europe/Paris" or 2030-01-31T14:00Z; or a slot, or +N after the first open one.'
Start = Annotated[Optional[str], Option("--at", "--start", metavar="TIME", help=_START, show_default="at once")]
Duration = Annotated[
    Optional[str], Option("--for", "--duration", metavar="DURATION", help="How long it lasts, as 90m, 2h or 3months.")
]
Until = Annotated[Optional[str], Option(metavar="TIME", help="When it stops, in place of --for.")]
Slots = Annotated[Optional[int], Option(help="How many slots it lasts, in place of --for.")]
Deadline = Annotated[Optional[str], Option(metavar="TIME", help="Let it wait, but be done by then, or by this slot.")]
Name = Annotated[Optional[str], Option("--id", help="A name of your own.")]
Reference = Annotated[Optional[str], Option(help="Your order number or cost centre, for the invoice.")]
NoSplit = Annotated[bool, Option("--no-split", help="Keep all of the rate on one route.")]
Routes = Annotated[Optional[int], Option(help="Allow this many of the shortest routes.")]
MaxHops = Annotated[Optional[int], Option(help="Allow no longer route.")]


def _packets(text: str) -> Any:
    return Option(help=f"Only these packets. {text}")


Ipv4Src = Annotated[Optional[str], _packets("An address or prefix at SRC.")]
Ipv4Dst = Annotated[Optional[str], _packets("An address or prefix at DST.")]
Ipv6Src = Annotated[Optional[str], _packets("An IPv6 address or prefix at SRC.")]
Ipv6Dst = Annotated[Optional[str], _packets("An IPv6 address or prefix at DST.")]
Protocol = Annotated[Optional[str], _packets("tcp, udp, icmp or a number.")]
Port = Annotated[Optional[int], _packets("A TCP or UDP port.")]


def match(protocol: Optional[str], **fields: Any) -> dict[str, Any]:
    given = {name: value for name, value in fields.items() if value is not None}
    return {**given, "protocol": int(protocol) if protocol and protocol.isdecimal() else protocol}


def ends(src: str, dst: str, *, circuit: bool) -> dict[str, Any]:
    """Return the fields for two sites, or for a circuit between two endpoints."""
    if not circuit:
        return {"src": src, "dst": dst}
    return {"src": None, "dst": None, "circuit": {"src": _endpoint(src), "dst": _endpoint(dst)}}


def _endpoint(text: str) -> dict[str, Any]:
    port, _, vlan = text.rpartition(":")
    if port and vlan.isdecimal():
        return {"port": port, "vlan": int(vlan)}
    return {"port": text}


def sites_of_endpoints(client: Client, *texts: str) -> list[str]:
    """Return the sites of some of the caller's ports."""
    sites_by_port = {port["name"]: port["site"] for port in client.sites()["ports"]}
    names = [_endpoint(text)["port"] for text in texts]
    for name in names:
        if name not in sites_by_port:
            raise InputError(f"you have no port called {name!r}; {suggest(name, sites_by_port)}")
    return [sites_by_port[name] for name in names]


def demand(steps: Optional[list[str]], rate: Optional[str], price: Optional[str]) -> dict[str, Any]:
    """The controller reads the units, since it knows the currency."""
    return {"demand": " ".join(steps) if steps else None, "rate": rate, "price": price}


def connect(url: str, token: Optional[str]) -> Client:
    urls = [_with_scheme(one.strip()) for one in url.split(",")]
    if token and not (token.isascii() and token.isprintable()):
        raise InputError("holds characters that no token has", "token")
    has_standby = len(urls) > 1
    return Client(urls, token, patience=_FAILOVER_PATIENCE_SECONDS if has_standby else _PATIENCE_SECONDS)


def _with_scheme(url: str) -> str:
    return url if "://" in url else f"http://{url}"


def when(client: Client, **given: Optional[str]) -> dict[str, Any]:
    """Return slots as the API takes them, with +N counted from one reading of the first open slot."""
    dates_alone = [text for text in given.values() if text and _DATE.fullmatch(text)]
    is_billed_on_utc = not dates_alone or client.status().get("billing_zone", "UTC") == "UTC"
    note_zone(*(text for text in given.values() if is_billed_on_utc or text not in dates_alone))
    offsets = {}
    for name, text in given.items():
        if text and text.startswith("+") and text[1:].isdecimal():
            offsets[name] = int(text)
    times: dict[str, Any] = dict(given)
    if offsets:
        first_open_slot = client.status()["first_open_slot"]
        for name, offset in offsets.items():
            times[name] = first_open_slot + offset
    return times


def note_zone(*texts: Optional[str]) -> None:
    """Warn a user whose clocks are not on UTC of a time that names no zone."""
    times = [text for text in texts if text and _TIME_OR_DATE.search(text)]
    zoneless = [text for text in times if _ENDS_WITHOUT_ZONE.search(text)]
    some_have_zones = len(zoneless) < len(times)
    # A bare time of day is read in the zone of the time that goes with it.
    shares_a_zone = some_have_zones and any(_STARTS_WITH_TIME.match(text) for text in times)
    user_is_on_utc = time.localtime().tm_gmtoff == 0
    if zoneless and not shares_a_zone and not user_is_on_utc:
        say(f'note: {zoneless[0]} is read as UTC; for your own zone, write "{zoneless[0]} {time.strftime("%z")}"')
