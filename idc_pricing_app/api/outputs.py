"""What the routes answer, for the OpenAPI document. The tests hold real answers to it."""

from typing import Any, Literal, Optional, Union

from pydantic import BaseModel, Field

_RECEIVED = "The bytes that left the last switch towards the receiver. Null for a time in which they were not counted"


class Problem(BaseModel):
    """RFC 9457."""

    type: str
    title: str
    status: int
    detail: str
    field: Optional[str] = None
    conflicts_with: Optional[str] = None
    cheapest_price: Optional[float] = Field(None, description="Of a refused transfer, by its deadline")
    earliest_deadline: Optional[int] = Field(None, description="The first that would work for a refused transfer")
    price_at_earliest_deadline: Optional[float] = None
    available_mbps: Optional[float] = Field(None, description="The most that would fit, of a rate that does not")
    unit_price: Optional[float] = Field(None, description="Of a rate that does not fit, or a change that is priced out")
    leader: Optional[str] = Field(None, description="From a standby: the URL of the controller that leads")
    cap_left: Optional[float] = Field(None, description="What is left of the month's spending cap")


class _InCurrency(BaseModel):
    currency: Optional[str] = Field(description="An ISO 4217 code. Null if the operator has named none")


class _Span(BaseModel):
    starts_at: str
    ends_at: str


class Event(BaseModel):
    id: int
    type: str
    timestamp: str
    data: dict[str, Any]


class Events(BaseModel):
    events: list[Event]
    next: Optional[int]


class Clearing(BaseModel):
    slot: int
    made_at: str
    seconds: float
    scheme: str
    requests: Optional[int] = Field(None, description="This and the figures below are for the operator only")
    bids: Optional[int] = None
    contracts: Optional[int] = None
    revenue: Optional[float] = Field(None, description="Of a clearing, over the horizon; or of a slot's purchases")
    forecast: Optional[float] = Field(None, description="With posted prices: what those were expected to bring")
    upper_bound: Optional[float] = None
    fallback: bool
    note: Optional[str] = None


class Clearings(BaseModel):
    clearings: list[Clearing]
    next: Optional[int]


class Switches(BaseModel):
    expected: int
    connected: int
    in_sync: int
    missing: list[str]


class PriceUnit(BaseModel):
    """In this unit, a unit price for some seconds is: unit price × megabits / seconds."""

    label: str = Field(description="As EUR/Mbps/month")
    per: str = Field(description="As Mbps/month")
    megabits: float


class Status(_InCurrency):
    slot: int
    slot_seconds: float
    first_open_slot: int
    horizon_slots: int
    billing_zone: str
    sells_terms: bool
    time: str
    mode: Literal["clearing", "posted"]
    firm_quotes: bool = Field(description="Whether a request is answered at once, at the price that was quoted")
    scheme: str
    price_unit: Optional[PriceUnit] = Field(description="That of the operator's price list, if there is one")
    min_price: float
    max_price: float
    role: Literal["leader", "standby", "api"]
    leader: Optional[str] = Field(description="The URL of the controller that leads, if one does")
    store: Literal["up", "unwritable", "down"]
    caller: str
    switches: Switches
    last_clearing: Optional[Clearing]
    problems: list[str]


class SlotPrice(BaseModel):
    slot: int
    price: float


class LinkPrice(SlotPrice):
    src: str
    dst: str


class RoutePrice(SlotPrice):
    route: list[str]


class Prices(_InCurrency, _Span):
    """One of the four forms is present, by scheme."""

    scheme: str
    slot: int
    final: bool = Field(description="False while any of the slots may be cleared again")
    uniform_price: Optional[float] = None
    slot_prices: Optional[list[SlotPrice]] = None
    link_prices: Optional[list[LinkPrice]] = None
    route_prices: Optional[list[RoutePrice]] = None


class RouteShare(BaseModel):
    route: list[str]
    share: float


class Breakdown(BaseModel):
    """The parts of a unit price. They add up to it."""

    list: float = Field(description="At the price list, or where there is none, at the default price")
    learnt: float = Field(description="What sales have taught")
    scarcity: float = Field(description="The tolls of links that may fill")
    trial: float = Field(description="The step by which another price is being tried")


class SchedulePart(_Span):
    rate: float


class Quote(_InCurrency, _Span):
    route: list[str]
    paths: list[RouteShare]
    start: int
    end: int
    unit_price: Optional[float] = Field(description="Null for a transfer")
    schedule: Optional[list[SchedulePart]] = Field(None, description="For a transfer: when to send, and how fast")
    months: Optional[float] = Field(None, description="For a term: how many monthly prices it pays")
    price_per_gb: float = Field(description="If the rate is used in full for all of the time")
    total: Optional[float] = Field(description="For the rate that was named")
    list_total: Optional[float] = Field(description="The same at the operator's price list, if there is one")
    breakdown: Optional[Breakdown] = Field(None, description="For the operator, at posted prices")
    firm: bool = Field(description="Whether a request made before valid_until pays this price")
    valid_until: Optional[str]
    available_mbps: Optional[float] = Field(description="The room that is left. Null if it is unlimited")
    note: Optional[str] = Field(description="Why these times cannot be bought now, if so")


class Estimate(BaseModel):
    estimate: float
    low: float = Field(description="With high, a 90% interval")
    high: float


class Report(_InCurrency, _Span):
    """Of the purchases made in that time, less their refunds."""

    sales: int
    revenue: float
    term_revenue: float = Field(description="Of terms and far bookings, in all their months. It is not in revenue")
    at_list: Optional[Estimate] = Field(description="What the price list would have earned. Null if there is none")


class CurvePoint(SlotPrice):
    starts_at: str
    available_mbps: Optional[float]


class Curve(_InCurrency):
    route: list[str]
    slots: list[CurvePoint]


class Ladder(BaseModel):
    prices: list[float]


class Contract(BaseModel):
    start: int
    end: int
    rate: float
    unit_price: float
    paths: list[RouteShare]
    detour: Optional[list[RouteShare]]
    unserved_seconds: float
    settled: bool
    given_back: bool = Field(description="Whether it was cancelled, or cut off by a change, before it began")
    cancel_fee: float = Field(description="The share of its charge that cancelling before the start costs")


class Request(_InCurrency, _Span):
    id: str
    tenant: str
    state: Literal["pending", "active", "finished", "priced-out", "cancelled"]
    firm: bool = Field(description="False while the price, rate and charge are only indicative")
    src: str
    dst: str
    start: int
    end: int
    match: Optional[dict[str, Any]] = Field(description="Null for a circuit")
    circuit: Optional[dict[str, Any]]
    terms: dict[str, Any] = Field(description="What was asked for")
    route: Optional[list[str]]
    unit_price: Optional[float]
    months: Optional[float] = Field(None, description="For a term: how many monthly prices it pays")
    rate: float
    charge: float
    refund: float
    credit: float
    rationed: bool
    bytes_delivered: int
    bytes_dropped: int
    received_bytes: Optional[int] = Field(description=_RECEIVED)
    measured_rate: Optional[float] = Field(description="Mbit/s: of late while it runs, then the mean")
    problem: Optional[str] = Field(description="Why it is not being served")
    note: Optional[str]
    reference: Optional[str] = None
    contracts: list[Contract]
    schedule: Optional[list[SchedulePart]] = Field(None, description="For a transfer: when to send, and how fast")
    pending_change: Optional[dict[str, Any]] = Field(description="What a change has left to a clearing")


class Sample(BaseModel):
    """Mean rates. A circuit's are those of both directions together."""

    at: str = Field(description="When the time that it covers begins")
    seconds: float
    bought_mbps: float
    sent_mbps: float = Field(description="Into the network, with what the meter then dropped")
    dropped_mbps: float
    received_mbps: float


class Usage(_Span):
    step_seconds: float
    samples: list[Sample]


class Requests(BaseModel):
    requests: list[Request]
    next: Optional[int]


class Order(BaseModel):
    id: str
    tenant: str
    state: Literal["standing", "ended"]
    terms: dict[str, Any] = Field(description="What each purchase asks for")
    first: str
    zone: str
    rrule: Optional[str] = Field(description="Null if each purchase begins as the last one ends")
    until: Optional[str]
    seconds: Optional[float]
    next_starts_at: Optional[str] = Field(description="Of the next purchase that is not yet made")
    next_ends_at: Optional[str]
    reference: Optional[str] = None
    note: Optional[str]


class Orders(BaseModel):
    orders: list[Order]
    next: Optional[int]


class RequestName(BaseModel):
    tenant: str
    request: str


class Maintenance(_Span):
    id: int
    a: str
    b: str
    start: int
    end: int
    no_detour: list[RequestName] = Field(description="The requests that it cuts off. They are credited")


class MaintenanceWindows(BaseModel):
    maintenance: list[Maintenance]


class Flow(BaseModel):
    ipv4_src: Optional[str] = Field(description="Null for a flow of IPv6")
    ipv4_dst: Optional[str]
    ipv6_src: Optional[str] = None
    ipv6_dst: Optional[str] = None
    protocol: Union[str, int]
    src_port: Optional[int]
    dst_port: Optional[int]
    site: str
    request: Optional[str] = Field(description="Null if unclaimed")
    tenant: Optional[str]
    reply: bool = Field(description="Whether it comes back on the request's allowance")
    packets: int
    bytes: int = Field(description="As sent, before the meter")
    first_seen: str


class Flows(BaseModel):
    flows: list[Flow]
    next: Optional[int]


class Link(BaseModel):
    src: str
    dst: str
    state: Literal["up", "down", "unknown"]
    maintenance: bool
    capacity: Optional[float]
    load_sold: float
    peak_sold: float = Field(description="The most that is sold in any slot from now on")
    peak_at: Optional[str] = Field(description="When that is first reached")
    load_measured: Optional[float]
    loss: Optional[float] = Field(description="The share of its recent probes that it lost, from 0 to 1")
    largest_frame_bytes: Optional[int] = Field(description="As probes measure it: its MTU, and 14 for the header")
    price: float
    shadow_price: float = Field(description="What one more Mbit/s over the horizon adds to the revenue bound")


class Links(BaseModel):
    links: list[Link]


class Touched(RequestName):
    effect: str


class Reload(BaseModel):
    touched: list[Touched] = Field(description="Open requests that ended or changed. Those that moved get an event")


class Site(BaseModel):
    name: str
    dpid: Optional[int] = Field(description="For the operator")
    prefixes: list[str]
    position: list[float] = Field(description="Longitude and latitude, or a layout where those are not known")


class Port(BaseModel):
    name: str
    site: str
    tenant: str
    speed: Optional[float] = Field(description="Mbit/s. Null if only the links limit what is sold on it")


class Sites(BaseModel):
    sites: list[Site]
    ports: list[Port] = Field(description="Your ports, or for the operator every tenant's")
    tenants: dict[str, list[str]] = Field(description="Your prefixes, or for the operator every tenant's")


class Invoice(BaseModel):
    # These are the columns of the CSV too, so a new field goes last.
    tenant: str
    period: str
    contracts: int
    charge: float
    refund: float
    credit: float
    total: float
    total_micros: int = Field(description="The total in millionths, which is exact")
    bytes_delivered: int
    bytes_dropped: int
    final: bool
    number: str
    currency: Optional[str]
    amount_due: float = Field(description="The total, rounded to the currency's minor unit")
    total_minor: int = Field(description="The amount due in that unit, such as cents")
    received_bytes: Optional[int] = Field(description=_RECEIVED)


class Line(_Span):
    line: int = Field(description="Its number in the ledger")
    kind: Literal["charge", "refund", "credit"]
    reason: str = Field(description="Such as purchase, raise, extension, lowered, shortened, cancelled or not-served")
    reverses: Optional[int] = Field(description="Of a refund or a credit: the line of its charge")
    made_at: str
    request: Optional[str] = Field(description="Null for a manual credit, as are contract, src and dst")
    reference: Optional[str]
    circuit: bool
    contract: Optional[int]
    src: Optional[str]
    dst: Optional[str]
    description: str
    rate: float = Field(description="The Mbit/s that were bought, given back or not served")
    quantity: float = Field(description="The same, below 0 for a refund or a credit. Times unit_price it is the amount")
    unit_price: float
    bytes_delivered: int
    received_bytes: Optional[int] = Field(description=_RECEIVED)
    amount: float
    amount_minor: int = Field(description="These add up to total_minor")


class ItemizedInvoice(Invoice, _Span):
    seller: str
    seller_address: Optional[str]
    buyer_address: Optional[str]
    zone: str = Field(description="The time zone of its period")
    lines: list[Line]


class Invoices(BaseModel):
    invoices: list[Invoice]
    next: Optional[str]
