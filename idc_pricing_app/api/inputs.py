"""What callers may send. The model checks what these leave open, and names the field just the same."""

import re
from ipaddress import IPv4Network, IPv6Network
from typing import Annotated, Any, Literal, Optional

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    TypeAdapter,
    WithJsonSchema,
    WrapValidator,
    model_validator,
)

from ..model.circuit import LAST_VLAN
from ..model.match import PROTOCOLS, TCP, UDP
from ..model.requests import MAX_ROUTES, MAX_SLOT

_LONGEST_TEXT = 4000


class _OrText:
    """Lets a field of numbers be text as well, such as 10 Gbps. The routes read that."""

    def __init__(self, numbers: Any, *examples: str) -> None:
        self._kinds = [TypeAdapter(numbers).json_schema(), {"type": "string", "examples": list(examples)}]

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return WrapValidator(self._validate).__get_pydantic_core_schema__(source, handler)

    def __get_pydantic_json_schema__(self, *_: Any) -> Any:
        return {"anyOf": self._kinds}

    @staticmethod
    def _validate(value: Any, as_numbers: Any) -> Any:
        if not isinstance(value, str):
            return as_numbers(value)
        if len(value) > _LONGEST_TEXT:
            raise ValueError(f"may have {_LONGEST_TEXT:,} characters at most")
        return with_plus_restored(value)


def with_plus_restored(value: str) -> str:
    """A query string turns the + of a zone into a space."""
    return re.sub(r"(\d:\d\d(?:\.\d+)?) (?=\d\d:?\d\d$)", r"\1+", value)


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


Protocol = Annotated[
    int,
    PlainValidator(_protocol),
    WithJsonSchema(
        {"anyOf": [{"type": "string", "enum": list(PROTOCOLS)}, {"type": "integer", "minimum": 0, "maximum": 255}]}
    ),
]
Name = Annotated[str, Field(min_length=1, max_length=128), AfterValidator(_printable)]
Text = Annotated[str, Field(min_length=1, max_length=500, pattern=r"\S"), AfterValidator(_printable)]
Month = Annotated[str, Field(pattern=r"^[0-9]{4}-(0[1-9]|1[0-2])$")]
Prefix = Annotated[str, AfterValidator(lambda text: str(IPv4Network(text)))]
Prefix6 = Annotated[str, Field(pattern="^[^%]*$"), AfterValidator(lambda text: str(IPv6Network(text)))]
Port = Annotated[int, Field(ge=1, le=65535)]
Amount = Annotated[float, Field(ge=0, le=1e12)]
Routes = Annotated[int, Field(ge=1, le=MAX_ROUTES)]
Count = Annotated[int, Field(ge=1, le=10_000)]
Cursor = Annotated[int, Field(ge=0, le=2**62)]
_SlotNumber = Annotated[int, Field(ge=0, le=MAX_SLOT)]
Slot = Annotated[_SlotNumber, _OrText(_SlotNumber, "2030-01-31T14:00Z", "14:00 Europe/Paris")]
SlotCount = Annotated[int, Field(ge=1, le=10**9)]
Length = Annotated[SlotCount, _OrText(SlotCount, "90m", "3 months")]
Rate = Annotated[Amount, _OrText(Amount, "10 Gbps")]
Volume = Annotated[Amount, _OrText(Amount, "2 TB")]
Money = Annotated[Amount, _OrText(Amount, "$1,250.50")]
_Steps = list[Annotated[list[Annotated[Amount, _OrText(Amount)]], Field(min_length=2, max_length=2)]]
Steps = Annotated[_Steps, _OrText(_Steps, "30:10G 45:2G")]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class MatchBody(Body):
    """Which packets are the request's. Ports with no protocol mean both TCP and UDP.

    It has the versions of IP that it names a prefix of, or if it names none, both.
    """

    ipv4_src: Optional[Prefix] = Field(None, description="Default: your prefixes at src")
    ipv4_dst: Optional[Prefix] = Field(None, description="Default: the prefixes of dst")
    ipv6_src: Optional[Prefix6] = None
    ipv6_dst: Optional[Prefix6] = None
    protocol: Optional[Protocol] = None
    src_port: Optional[Port] = None
    dst_port: Optional[Port] = None

    @model_validator(mode="after")
    def _ports_need_a_transport(self) -> "MatchBody":
        if (self.src_port or self.dst_port) and self.protocol not in (None, TCP, UDP):
            raise ValueError("src_port and dst_port need protocol tcp or udp")
        return self


class EndpointBody(Body):
    port: Name
    vlan: Optional[int] = Field(None, ge=1, le=LAST_VLAN, description="Default: the port's untagged frames")


class CircuitBody(Body):
    """Every frame between two endpoints, in both directions."""

    src: EndpointBody
    dst: EndpointBody


class _Demand(Body):
    rate: Optional[Rate] = Field(None, description="With price, in place of demand. A bare number is Mbit/s")
    price: Optional[Money] = Field(
        None, description="The most to pay for one Mbit/s over all of the time, or as 0.50 EUR/Mbps/month"
    )
    demand: Optional[Steps] = Field(None, description="Steps of [price, Mbit/s]")


class _Ending(Body):
    until: Optional[Slot] = Field(None, description="When it stops. That instant is not included")
    duration: Optional[Length] = Field(None, description="How long it lasts. A bare number counts slots")
    end: Optional[Slot] = Field(None, description="The last slot, included")
    slots: Optional[SlotCount] = Field(None, description="The length, in place of end")


class _Purchase(_Demand):
    id: Optional[Annotated[Name, AfterValidator(_fits_a_path)]] = Field(None, description="Default: made up")
    src: Optional[Name] = Field(None, description="A site. Only a circuit may leave out src and dst")
    dst: Optional[Name] = None
    start: Optional[Slot] = Field(None, description="Default: the first slot still open")
    utility: Optional[Literal["alpha-fair", "exponential", "table"]] = None
    weight: Optional[Amount] = None
    alpha: Optional[Amount] = None
    routes: Optional[Routes] = Field(None, description="Allow this many of the shortest routes")
    max_hops: Optional[Count] = None
    split: Optional[bool] = Field(None, description="False keeps all of the rate on one route")
    match: Optional[MatchBody] = None
    circuit: Optional[CircuitBody] = Field(None, description="In place of match")
    reference: Optional[Name] = Field(None, description="Your order number or cost centre, for its invoice lines")


class RequestBody(_Ending, _Purchase):
    """A rate (rate and price, demand, or utility, weight and alpha) or a transfer (volume, deadline and budget)."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"src": "dc1", "dst": "dc5", "demand": [[30, 500]]}]})

    deadline: Optional[Slot] = Field(None, description="The last slot to use, or the time to be done by")
    volume: Optional[Volume] = Field(None, description="The same as gigabytes")
    gigabytes: Optional[Volume] = None
    budget: Optional[Money] = None
    max_rate: Optional[Rate] = None


class ChangeBody(_Ending, _Demand):
    """A new rate, limit or end. What it does not name stays. A length counts from the start."""

    reference: Optional[Name] = None


class OrderBody(_Purchase):
    """With no rrule it buys every day if it has until, or a time of day and a duration. Else it buys back to back."""

    until: Optional[Name] = Field(None, description="The time of day at which each purchase ends")
    duration: Optional[Length] = Field(None, description="How long each purchase lasts")
    rrule: Optional[Annotated[str, Field(max_length=500)]] = Field(None, description="An RFC 5545 rule")
    zone: Optional[Name] = Field(None, description="Whose clocks it follows, as Europe/Paris. Default: UTC")


class MaintenanceBody(_Ending):
    a: Name
    b: Name
    start: Optional[Slot] = Field(None, description="Default: the first slot still open")


class NamePath(BaseModel):
    id: Name


class NumberPath(BaseModel):
    id: Cursor


class InvoicePath(BaseModel):
    number: Annotated[str, Field(max_length=300), AfterValidator(_printable)]


class _Query(BaseModel):
    @classmethod
    def model_json_schema(cls, *arguments: Any, **options: Any) -> dict[str, Any]:
        """The web library asks for the plain schema at every call, to learn which fields are lists."""
        if arguments or options:
            return super().model_json_schema(*arguments, **options)
        if cls not in _SCHEMAS:
            _SCHEMAS[cls] = super().model_json_schema()
        return _SCHEMAS[cls]


_SCHEMAS: dict[type, dict[str, Any]] = {}


class TenantQuery(_Query):
    tenant: Optional[Name] = Field(None, description="For the operator: whose")


class PageQuery(_Query):
    limit: int = Field(100, ge=1, le=1000)
    after: Optional[Cursor] = Field(None, description="The last page's next")


class RequestsQuery(TenantQuery, PageQuery):
    state: Optional[Literal["pending", "active", "finished", "priced-out", "cancelled"]] = None
    order: Literal["oldest", "newest"] = "oldest"


class OrdersQuery(TenantQuery, PageQuery):
    pass


class EventsQuery(TenantQuery, PageQuery):
    after: Optional[Cursor] = Field(None, description="The id of the last event that you have")
    order: Literal["oldest", "newest"] = "oldest"


class PricesQuery(_Query):
    slot: Optional[Slot] = Field(None, description="Default: the running slot")
    slots: int = Field(1, ge=1, le=288)


class CurveQuery(_Query):
    src: Name
    dst: Name
    slots: Count = 288


class QuoteQuery(_Query):
    src: Name
    dst: Name
    start: Optional[Slot] = Field(None, description="Default: the first slot still open")
    until: Optional[Slot] = Field(None, description="When it stops. That instant is not included")
    duration: Optional[Length] = None
    end: Optional[Slot] = None
    slots: Optional[SlotCount] = None
    rate: Optional[Rate] = Field(None, description="For the total, and the option that has room")
    volume: Optional[Volume] = Field(None, description="With deadline, for a transfer's total and schedule")
    gigabytes: Optional[Volume] = Field(None, description="The same as volume")
    max_rate: Optional[Rate] = None
    budget: Optional[Money] = None
    circuit: bool = Field(False, description="Whether it is for a circuit, which has both directions")
    split: bool = True
    routes: Routes = 1
    max_hops: Optional[Count] = None
    deadline: Optional[Slot] = None


class UsageQuery(TenantQuery):
    since: Optional[Name] = Field(None, description="A time, or how long ago, as 7d")
    until: Optional[Name] = Field(None, description="The same. Default: now")
    step: Optional[Name] = Field(None, description="The time that each sample covers, as 1h")


class SummedUsageQuery(UsageQuery):
    src: Optional[Name] = Field(None, description="For the operator, with dst: the link from this site")
    dst: Optional[Name] = None


class InvoicesQuery(TenantQuery):
    period: Optional[Annotated[str, Field(pattern=r"^[0-9]{4}-(0[1-9]|1[0-2])(-[0-3][0-9])?$")]] = None
    by: Optional[Literal["month", "day"]] = Field(None, description="Default: month, or day if period is one")
    format: Optional[Literal["json", "csv", "focus"]] = Field(None, description="Default: as the Accept header prefers")
    limit: int = Field(1000, ge=1, le=10_000)
    after: Optional[Annotated[str, Field(max_length=300), AfterValidator(_printable)]] = None


class InvoiceQuery(_Query):
    format: Optional[Literal["json", "html"]] = Field(None, description="Default: as the Accept header prefers")
