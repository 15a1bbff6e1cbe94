"""Flags that the commands which call a controller share. Nothing here is slow to load."""

import re
import time
from typing import Annotated, Any, Optional

from typer import Argument, Option

from ..client import Client
from ..model.errors import InputError
from .terminal import say

AsJson = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
Url = Annotated[str, Option(envvar="IDC_PRICING_URL", help="The controller. Separate a standby's URL with a comma.")]
LOCAL = "http://127.0.0.1:8080"
Token = Annotated[Optional[str], Option(envvar="IDC_PRICING_TOKEN", help="A bearer token.")]
Tenant = Annotated[Optional[str], Option(help="For the operator: whose.")]
Src = Annotated[str, Argument(help="The sending site.", show_default=False)]
Dst = Annotated[str, Argument(help="The receiving site.", show_default=False)]
Steps = Annotated[
    Optional[list[str]],
    Argument(metavar="[PRICE:RATE]...", help="30:10G is 10 Gbit/s at up to 30 per Mbit/s.", show_default=False),
]
Rate = Annotated[Optional[str], Option("--rate", metavar="RATE", help="As 10G or 125MB/s. A bare number is Mbit/s.")]
Price = Annotated[
    Optional[str], Option(metavar="AMOUNT", help="With --rate: the most to pay per Mbit/s, over all of the time.")
]
_START = 'As 14:00, "tomorrow 14:00 Europe/Paris" or 2030-01-31T14:00Z; or a slot, or +N after the first open one.'
Start = Annotated[Optional[str], Option("--at", "--start", metavar="TIME", help=_START, show_default="at once")]
Duration = Annotated[Optional[str], Option("--for", metavar="DURATION", help="How long it lasts, as 2h or 90m.")]
Until = Annotated[Optional[str], Option(metavar="TIME", help="When it stops, in place of --for.")]
Slots = Annotated[Optional[int], Option(help="How many slots it lasts, in place of --for.")]
Deadline = Annotated[Optional[str], Option(metavar="TIME", help="Let it wait, but be done by then, or by this slot.")]
Name = Annotated[Optional[str], Option("--id", help="A name of your own.")]
NoSplit = Annotated[bool, Option("--no-split", help="Keep all of the rate on one route.")]
Routes = Annotated[Optional[int], Option(help="Allow this many of the shortest routes.")]
MaxHops = Annotated[Optional[int], Option(help="Allow no longer route.")]


def _packets(text: str) -> Any:
    return Option(help=f"Only these packets. {text}")


Ipv4Src = Annotated[Optional[str], _packets("An address or prefix at SRC.")]
Ipv4Dst = Annotated[Optional[str], _packets("An address or prefix at DST.")]
Protocol = Annotated[Optional[str], _packets("tcp, udp, icmp or a number.")]
Port = Annotated[Optional[int], _packets("A TCP or UDP port.")]


def match(ipv4_src: Any, ipv4_dst: Any, protocol: Optional[str], src_port: Any, dst_port: Any) -> dict[str, Any]:
    named = int(protocol) if protocol and protocol.isdecimal() else protocol
    return {"ipv4_src": ipv4_src, "ipv4_dst": ipv4_dst, "protocol": named, "src_port": src_port, "dst_port": dst_port}


def demand(steps: Optional[list[str]], rate: Optional[str], price: Optional[str]) -> dict[str, Any]:
    """The controller reads the units, since it knows the currency."""
    return {"demand": " ".join(steps) if steps else None, "rate": rate, "price": price}


def connect(url: str, token: Optional[str]) -> Client:
    urls = [one.strip() if "://" in one else f"http://{one.strip()}" for one in url.split(",")]
    if token and not (token.isascii() and token.isprintable()):
        raise InputError("holds characters that no token has", "token")
    return Client(urls, token, patience=6 if len(urls) > 1 else 1)


def when(client: Client, **given: Optional[str]) -> dict[str, Any]:
    """Return slots as the API takes them, with +N counted from one reading of the first open slot."""
    note_zone(*given.values())
    relative = {name: int(text) for name, text in given.items() if text and text[0] == "+" and text[1:].isdecimal()}
    first = client.status()["first_open_slot"] if relative else 0
    return {**given, **{name: first + offset for name, offset in relative.items()}}


def note_zone(*texts: Optional[str]) -> None:
    times = [text for text in texts if text and re.search(r"(?i)\d:\d\d|\d ?[ap]m|-\d\d-\d\d", text)]
    zoneless = [t for t in times if re.search(r"(?i)(?<![+\d-])(\d?\d:\d\d(:\d\d)?|\d ?[ap]m)$|-\d\d-\d\d$", t)]
    shares_a_zone = zoneless != times and any(re.match(r"(?i)\d?\d(:| ?[ap]m)", text) for text in times)
    if zoneless and not shares_a_zone and time.localtime().tm_gmtoff:
        say(f'note: {zoneless[0]} is read as UTC; for your own zone, write "{zoneless[0]} {time.strftime("%z")}"')
