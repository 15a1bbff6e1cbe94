"""What callers may send. The model checks what these leave open, and names the field just the same."""

import re
from datetime import datetime, timezone
from ipaddress import IPv4Network
from typing import Annotated, Any, Literal, Optional, Union

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PlainValidator, WithJsonSchema, model_validator

from ..model.clock import Clock
from ..model.match import PROTOCOLS, TCP, UDP
from ..model.requests import MAX_RATE_MBPS, MAX_ROUTES, MAX_SLOT


def _slot(value: Any) -> Union[int, datetime]:
    if isinstance(value, str) and not re.fullmatch(r"[0-9]{1,13}", value):
        # A query string turns the + of a zone into a space, and Python before 3.11 reads neither Z nor odd fractions.
        text = re.sub(r"[zZ]$", "+00:00", re.sub(r"(?<=:\d\d) (?=\d\d:\d\d$)", "+", re.sub(r"\.\d+", "", value)))
        try:
            time = datetime.fromisoformat(text)
            time = time if time.tzinfo else time.replace(tzinfo=timezone.utc)
            if 1971 <= time.year < 9000:
                return time
        except ValueError:
            pass
    elif type(value) in (int, str) and 0 <= int(value) <= MAX_SLOT:
        return int(value)
    raise ValueError("must be a slot's number, or an ISO 8601 time such as 2030-01-31T12:00:00Z")


def slot_of(clock: Clock, value: Union[int, datetime, None], *, deadline: bool = False) -> Optional[int]:
    """Return the slot that holds a time; or for a deadline, the last slot that ends by then."""
    return clock.slot(value.timestamp()) - deadline if isinstance(value, datetime) else value


def _protocol(value: Any) -> int:
    number = PROTOCOLS.get(value.lower()) if isinstance(value, str) else value
    if type(number) is not int or not 0 <= number <= 255:
        raise ValueError("must be tcp, udp, icmp or a protocol's number")
    return number


def _printable(text: str) -> str:
    if not text.isprintable():
        raise ValueError("must hold printable characters only")
    return text


def _fits_a_path(text: str) -> str:
    if {"", ".", ".."} & set(text.split("/")):
        raise ValueError("must be usable in a URL's path: no / at either end, and no part that is . or ..")
    return text


Slot = Annotated[
    Union[int, datetime],
    PlainValidator(_slot),
    WithJsonSchema({"anyOf": [{"type": "integer", "minimum": 0}, {"type": "string", "format": "date-time"}]}),
]
Protocol = Annotated[
    int,
    PlainValidator(_protocol),
    WithJsonSchema(
        {"anyOf": [{"type": "string", "enum": list(PROTOCOLS)}, {"type": "integer", "minimum": 0, "maximum": 255}]}
    ),
]
Name = Annotated[str, Field(min_length=1, max_length=128), AfterValidator(_printable)]
Prefix = Annotated[str, AfterValidator(lambda text: str(IPv4Network(text)))]
Port = Annotated[int, Field(ge=1, le=65535)]
Amount = Annotated[float, Field(ge=0, le=1e12)]
Routes = Annotated[int, Field(ge=1, le=MAX_ROUTES)]
Count = Annotated[int, Field(ge=1, le=10_000)]
Cursor = Annotated[int, Field(ge=0, le=2**62)]


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class MatchBody(_Body):
    """Which packets are the request's. Ports with no protocol mean both TCP and UDP."""

    ipv4_src: Optional[Prefix] = Field(None, description="Default: your prefixes at src")
    ipv4_dst: Optional[Prefix] = Field(None, description="Default: the prefixes of dst")
    protocol: Optional[Protocol] = None
    src_port: Optional[Port] = None
    dst_port: Optional[Port] = None

    @model_validator(mode="after")
    def _ports_need_a_transport(self) -> "MatchBody":
        if (self.src_port or self.dst_port) and self.protocol not in (None, TCP, UDP):
            raise ValueError("src_port and dst_port need protocol tcp or udp")
        return self


class RequestBody(_Body):
    """A rate (give demand, or utility, weight and alpha) or a transfer (give gigabytes, deadline and budget)."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"src": "dc1", "dst": "dc5", "demand": [[30, 500]]}]})

    id: Optional[Annotated[Name, AfterValidator(_fits_a_path)]] = Field(None, description="Default: made up")
    src: Name
    dst: Name
    start: Optional[Slot] = Field(None, description="Default: the first slot still open")
    end: Optional[Slot] = Field(None, description="The last slot, included")
    slots: Optional[Count] = Field(None, description="The length, in place of end")
    utility: Optional[Literal["alpha-fair", "exponential", "table"]] = None
    weight: Optional[Amount] = None
    alpha: Optional[Amount] = None
    demand: Optional[list[Annotated[list[Amount], Field(min_length=2, max_length=2)]]] = Field(
        None, description="Steps of [price, Mbit/s]"
    )
    routes: Optional[Routes] = Field(None, description="Allow this many of the shortest routes")
    max_hops: Optional[Count] = None
    split: Optional[bool] = Field(None, description="False keeps all of the rate on one route")
    deadline: Optional[Slot] = Field(None, description="The last slot to use, or the time to be done by")
    gigabytes: Optional[Amount] = None
    budget: Optional[Amount] = None
    max_rate: Optional[Amount] = None
    match: Optional[MatchBody] = None


class RequestPath(BaseModel):
    id: Name


class TenantQuery(BaseModel):
    tenant: Optional[Name] = Field(None, description="For the operator: whose")


class PageQuery(BaseModel):
    limit: int = Field(100, ge=1, le=1000)
    after: Optional[Cursor] = Field(None, description="The last page's next")


class RequestsQuery(TenantQuery, PageQuery):
    state: Optional[Literal["pending", "active", "finished", "priced-out", "cancelled"]] = None
    order: Literal["oldest", "newest"] = "oldest"


class EventsQuery(TenantQuery, PageQuery):
    after: Optional[Cursor] = Field(None, description="The id of the last event that you have")
    order: Literal["oldest", "newest"] = "oldest"


class PricesQuery(BaseModel):
    slot: Optional[Slot] = Field(None, description="Default: the running slot")
    slots: int = Field(1, ge=1, le=288)


class CurveQuery(BaseModel):
    src: Name
    dst: Name
    slots: Count = 288


class QuoteQuery(BaseModel):
    src: Name
    dst: Name
    start: Optional[Slot] = Field(None, description="Default: the first slot still open")
    end: Optional[Slot] = None
    slots: Optional[Count] = None
    rate: Optional[float] = Field(None, gt=0, le=MAX_RATE_MBPS, description="Mbit/s, for the option that has room")
    split: bool = True
    routes: Routes = 1
    max_hops: Optional[Count] = None
    deadline: Optional[Slot] = None


class InvoicesQuery(TenantQuery):
    period: Optional[Annotated[str, Field(pattern=r"^[0-9]{4}-(0[1-9]|1[0-2])(-[0-3][0-9])?$")]] = None
    by: Optional[Literal["month", "day"]] = Field(None, description="Default: month, or day if period is one")
    format: Optional[Literal["json", "csv"]] = Field(None, description="Default: as the Accept header prefers")
    limit: int = Field(1000, ge=1, le=10_000)
    after: Optional[Annotated[str, Field(max_length=300), AfterValidator(_printable)]] = None
