"""The keys of the config file. docs/configuration.md describes them."""

from __future__ import annotations

import base64
import contextlib
import math
import re
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from typing import Annotated, Any, Callable, Literal, Optional
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from ..files import times, units
from ..files.numbers import number
from ..files.trade_prices import TradePrices
from ..files.yaml_file import Section
from ..model.circuit import LAST_VLAN
from ..model.clock import Clock
from ..model.errors import InputError
from ..model.price_list import DEFAULT_BAND, DEFAULT_DAILY_STEP
from ..pricing import registry
from ..pricing.seller import sellers

LAST_BONDED_PORT = 2**16  # the id of a bond's group is made from its ports' numbers


def _dpid(value: Any) -> Any:
    """Take a datapath id as a number, with 0x, or as the 16 hex digits that switches print."""
    digits = str(value).replace(":", "")
    return int(digits, 16) if re.fullmatch(r"0x[0-9a-f]+|[0-9a-f]{16}", digits, re.IGNORECASE) else value


def _listed(value: Any) -> Any:
    return re.split(r"[,\s]+", value) if isinstance(value, str) else value


def _numbers(value: Any) -> Any:
    """Take one port's number, or those of a bond."""
    return [value] if isinstance(value, int) else _listed(value)


def _bond(numbers: list[int]) -> list[int]:
    if len(set(numbers)) < len(numbers):
        raise ValueError("names a port twice")
    if len(numbers) > 1 and max(numbers) > LAST_BONDED_PORT:
        raise ValueError(f"a bond's ports must be numbered {LAST_BONDED_PORT:,} or lower")
    return sorted(numbers)


def split_address(text: str) -> tuple[str, int]:
    found = re.fullmatch(r"\[?(.+?)\]?:(\d{1,5})", text)
    if not found or not 0 < int(found[2]) < 65536:
        raise ValueError(f"{text!r:.60} is not an address and port, such as 127.0.0.1:8080")
    return found[1], int(found[2])


def _hash(text: str) -> str:
    if not re.fullmatch(r"sha256:[0-9a-f]{64}", text):
        raise ValueError("must be a token's hash, never the token; idc-pricing token makes both")
    return text


def _web_address(text: str) -> str:
    if urlsplit(text).scheme not in ("http", "https") or not urlsplit(text).hostname:
        raise ValueError("must be a URL that begins http:// or https://")
    return text


def _key_of(secret: str) -> bytes:
    return base64.b64decode(secret.removeprefix("whsec_") + "==")


def _secret(text: str) -> str:
    with contextlib.suppress(ValueError):
        if re.fullmatch(r"whsec_[A-Za-z0-9+/]+={0,2}", text) and 24 <= len(_key_of(text)) <= 64:
            return text
    raise ValueError("must be whsec_ and then 24 to 64 random bytes in base64, as from: openssl rand -base64 32")


def _address(text: str) -> str:
    split_address(text)
    return text


def _with_unit(read: Callable[[str, dict[str, Any]], Any]) -> BeforeValidator:
    """Read a text with a function that is also given the whole document and, under market, that section."""

    def validate(value: Any, info: ValidationInfo) -> Any:
        document = dict(info.context or {})
        document["market"] = document["market"] if isinstance(document.get("market"), dict) else {}
        try:
            return read(value, document) if isinstance(value, str) else value
        except InputError as error:
            raise ValueError(error.reason) from None

    return BeforeValidator(validate)


def _currency_of(document: dict[str, Any]) -> str:
    return str(document["market"].get("currency") or "").upper()


def _slot_seconds_of(document: dict[str, Any]) -> float:
    return max(units.seconds(document["market"].get("slot_seconds") or 300, ""), 1)


def _money(text: str, document: dict[str, Any]) -> float:
    return units.Money(_currency_of(document)).amount(text, "")


def _price(text: str, document: dict[str, Any]) -> float:
    return TradePrices(_currency_of(document), _slot_seconds_of(document)).slot_price(text, "")


def _share(text: str, _: dict[str, Any]) -> float:
    """Read 0.25 or 25%."""
    share = number(text.removesuffix("%").strip(), ".", "")
    return share / 100 if text.endswith("%") else share


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, (int, float)) else value


def _names(value: Any) -> Any:
    """Take names with commas between them. A name may hold spaces."""
    return [name.strip() for name in value.split(",")] if isinstance(value, str) else value


def _lines(value: Any) -> Any:
    """Take a text, or a list of its lines."""
    if isinstance(value, list) and all(isinstance(line, str) for line in value):
        value = "\n".join(value)
    if not isinstance(value, str):
        return value
    lines = value.strip().splitlines()
    if not all(line.isprintable() for line in lines):
        raise ValueError("must hold printable characters only")
    return "\n".join(lines)


def _two(example: str) -> BeforeValidator:
    def validate(value: Any) -> Any:
        if not isinstance(value, (list, tuple)) or len(value) != 2:
            raise ValueError(f"must be two {example}")
        return value

    return BeforeValidator(validate)


def _slots(text: str, document: dict[str, Any]) -> float:
    if isinstance(found := units.duration(text, ""), units.Seconds):
        return math.ceil(min(found, 1e15) / _slot_seconds_of(document))
    return found


Rate = Annotated[float, _with_unit(lambda text, _: units.rate(text, ""))]
Capacity = Annotated[
    float, _with_unit(lambda text, own: units.rate(text, "", unit=str(own.get("capacity_unit") or "")))
]
Duration = Annotated[float, _with_unit(lambda text, _: units.seconds(text, ""))]
Slots = Annotated[int, _with_unit(_slots)]
Amount = Annotated[float, _with_unit(_money)]
Price = Annotated[float, _with_unit(_price)]
ListPrice = Annotated[str, BeforeValidator(_as_text)]  # config/price_list.py reads the prices of a list together
Share = Annotated[float, _with_unit(_share)]
Prefixes = Annotated[
    list[Annotated[str, AfterValidator(lambda text: str(ip_network(text)))]],
    BeforeValidator(_listed),
    Field(min_length=1, max_length=64),
]
Hashes = Annotated[list[Annotated[str, AfterValidator(_hash)]], BeforeValidator(_listed)]
Port = Annotated[int, Field(ge=1, le=0xFFFFFF00)]
PortOrBond = Annotated[list[Port], BeforeValidator(_numbers), Field(max_length=8), AfterValidator(_bond)]
Address = Annotated[str, AfterValidator(_address)]
PostalAddress = Annotated[str, BeforeValidator(_lines), Field(max_length=1000)]
HostAddress = Annotated[str, AfterValidator(lambda text: str(IPv4Address(text)))]
HostAddress6 = Annotated[str, AfterValidator(lambda text: str(IPv6Address(text.partition("%")[0])))]
AnyHostAddress = Annotated[str, AfterValidator(lambda text: str(ip_address(text.partition("%")[0])))]


class SiteSection(Section):
    dpid: Optional[Annotated[int, Field(ge=1, lt=2**64), BeforeValidator(_dpid)]] = None
    prefixes: Optional[Prefixes] = None
    port: Optional[PortOrBond] = None
    mac: Optional[Annotated[str, Field(pattern=r"^([0-9a-fA-F]{2}:){5}[0-9a-fA-F]{2}$"), AfterValidator(str.lower)]] = (
        None
    )
    gateway: Optional[HostAddress] = None
    gateway6: Optional[HostAddress6] = None
    router: Optional[AnyHostAddress] = None
    position: Optional[tuple[float, float]] = None


class LinkSection(Section):
    a: str
    b: str
    capacity: Optional[Capacity] = Field(None, ge=0, le=1e12)
    a_port: Optional[Port] = None
    b_port: Optional[Port] = None
    min_price: Optional[Price] = Field(None, ge=0)
    carrier: Optional[bool] = None
    vlan: Optional[int] = Field(None, ge=1, le=LAST_VLAN)


class PortSection(Section):
    site: str
    number: Annotated[PortOrBond, Field(min_length=1)]
    tenant: Optional[str] = None
    speed: Optional[Rate] = Field(None, gt=0, le=1e12)


class MarketSection(Section):
    mode: Literal["clearing", "posted"] = "clearing"
    tariff: Literal["link", "route"] = "link"
    scheme: Annotated[str, _with_unit(lambda name, _: registry.require_known(name))] = "item"
    posted_by: Annotated[str, _with_unit(lambda name, _: sellers.require_known(name))] = sellers.LEARNING
    currency: Optional[Annotated[str, _with_unit(lambda text, _: units.currency_code(text, ""))]] = None
    seller: str = Field("idc-pricing", min_length=1, max_length=200)
    seller_address: Optional[PostalAddress] = None
    slot_seconds: Duration = Field(300, ge=1, le=86400)
    lead_seconds: Optional[Duration] = Field(None, gt=0)
    horizon_slots: Slots = Field(288, ge=1, le=10_000)
    capacity: Optional[Rate] = Field(None, ge=0, le=1e12)
    min_price: Price = 1.0
    max_price: Price = 200.0
    default_price: Optional[Price] = None
    epsilon: float = 0.1
    utilization: float = 1.0
    effort: float = Field(1.0, ge=0.001, le=1000)
    seed: int = Field(0, ge=0, lt=2**63)
    exploration: float = Field(0.3, ge=0, le=0.5)
    cancel_fee: float = Field(0.25, gt=0, le=1)
    term_share: Share = Field(1.0, ge=0, le=1)
    day_seconds: Duration = Field(86400, ge=1, le=86400)
    billing_zone: Annotated[str, _with_unit(lambda text, _: times.place(text, ""))] = "UTC"

    @property
    def clock(self) -> Clock:
        lead_seconds = self.lead_seconds or min(self.slot_seconds / 5, 60)
        return Clock(self.slot_seconds, lead_seconds, self.day_seconds, self.billing_zone)


class PricedSection(Section):
    """A section with a price, which YAML cuts at a comma inside braces. An empty key counts as left out."""

    @model_validator(mode="before")
    @classmethod
    def _whole_price(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        for key, value in keys.items():
            if value is None and str(key)[:1].isdigit():
                raise ValueError(f"a comma cuts the price short before {key!r:.40}; put the price in quotes")
        return {key: value for key, value in keys.items() if value is not None}


class PriceEntrySection(PricedSection):
    between: Annotated[
        tuple[str, str],
        _two("zones or sites, as [europe, america], or [europe, europe] within one zone"),
        BeforeValidator(_names),
    ]
    price: ListPrice


class PriceListSection(PricedSection):
    default: Optional[ListPrice] = None
    zones: dict[str, Annotated[list[str], BeforeValidator(_names), Field(min_length=1)]] = {}
    prices: list[PriceEntrySection] = []
    band: Annotated[tuple[Share, Share], _two("multiples of the list, as [0.5, 3]")] = (
        DEFAULT_BAND.low,
        DEFAULT_BAND.high,
    )
    daily_step: Share = DEFAULT_DAILY_STEP

    @field_validator("band")
    @classmethod
    def _round_the_list(cls, band: tuple[float, float]) -> tuple[float, float]:
        low, high = band
        if not 0.001 <= low <= 1 <= high <= 1000:
            raise ValueError("must be a multiple from 0.001 to 1 and then one from 1 to 1,000, as [0.5, 3]")
        return band

    @field_validator("daily_step")
    @classmethod
    def _a_share(cls, step: float) -> float:
        if not 0 <= step <= 1:
            raise ValueError("must be a share from 0 to 1, as 0.25 or 25%")
        return step


class DataplaneSection(Section):
    unclaimed: Literal["drop", "best-effort"] = "drop"
    best_effort_mbps: Rate = Field(0.25, ge=0.001, le=4e6)
    reply_share: float = Field(0.05, gt=0, le=0.2)
    burst_seconds: Duration = Field(0.3, ge=0.01, le=1)
    packet_ins_per_second: int = Field(100, ge=1, le=100_000)
    new_flows_per_second: int = Field(240, ge=1, le=1_000_000)
    paid_queue: Optional[int] = Field(None, ge=0, lt=2**32 - 1)
    max_flows: int = Field(5000, ge=0, le=1_000_000)
    poll_seconds: Duration = Field(2.0, ge=0.1, le=60)
    audit_seconds: Duration = Field(30.0, ge=0.5, le=3600)
    mtu: int = Field(1500, ge=576, le=9216)
    max_loss: Share = Field(0.05, ge=0.001, le=0.5)
    tables: tuple[int, ...] = (0, 9, 10, 11, 12, 13)
    first_meter: int = Field(1000, ge=1, lt=2**31)
    discover: bool = False

    @field_validator("tables")
    @classmethod
    def _rising(cls, tables: tuple[int, ...]) -> tuple[int, ...]:
        """Take four as well. The others are then the free numbers before the second and after the last, or nearest."""
        if len(tables) not in (4, 6) or list(tables) != sorted(set(tables)) or tables[0] < 0 or tables[-1] > 253:
            raise ValueError("must be four or six rising table numbers from 0 to 253")
        if len(tables) == 6:
            return tables
        preferred = [tables[1] - 1, *range(tables[-1] + 1, 254), *reversed(range(tables[-1]))]
        added = [number for number in dict.fromkeys(preferred) if number > tables[0] and number not in tables][:2]
        if len(added) < 2:
            raise ValueError("must leave room for two more tables between the first and 253")
        return tuple(sorted((*tables, *added)))


class WebhookSection(Section):
    url: Annotated[str, AfterValidator(_web_address)]
    secret: Annotated[
        list[Annotated[str, AfterValidator(_secret)]],
        BeforeValidator(_listed),
        Field(repr=False, min_length=1, max_length=2),
    ]

    @property
    def keys(self) -> list[bytes]:
        return [_key_of(secret) for secret in self.secret]


class TenantKeys(Section):
    tokens: Hashes = []
    prefixes: Prefixes = []
    monthly_cap: Optional[Amount] = Field(None, ge=0, le=1e12)
    webhook: Optional[WebhookSection] = None
    address: Optional[PostalAddress] = None


class TenantSection(TenantKeys):
    reopen: bool = False


class LimitsSection(Section):
    body_bytes: int = Field(65_536, ge=1024, le=10**8)
    table_steps: int = Field(256, ge=1, le=10_000)
    duration_slots: Slots = Field(288, ge=1)
    open_requests: int = Field(10_000, ge=1)
    open_size: int = Field(1_000_000, ge=1)
    connections: int = Field(2000, ge=1, le=100_000)
    calls_per_second: float = Field(50, gt=0)


class TlsSection(Section):
    key: str
    certificate: str
    ca: str


class Config(Section):
    topology: Optional[str] = None
    capacity_unit: Optional[Annotated[str, _with_unit(lambda text, _: units.mbps_in(text, "") and text)]] = None
    sites: dict[str, SiteSection] = {}
    links: list[LinkSection] = []
    ports: dict[str, PortSection] = {}
    market: MarketSection = MarketSection.model_validate({})
    price_list: Optional[PriceListSection] = None
    dataplane: DataplaneSection = DataplaneSection.model_validate({})
    listen: Address = "127.0.0.1:8080"
    openflow: Address = "127.0.0.1:6653"
    openflow_tls: Optional[TlsSection] = None
    database: str = "idc-pricing.db"
    operator_tokens: Hashes = []
    operators: dict[str, Hashes] = {}
    tenants: dict[str, TenantSection] = {}
    limits: LimitsSection = LimitsSection.model_validate({})

    @field_validator("sites", mode="before")
    @classmethod
    def _names_alone(cls, sites: Any) -> Any:
        """Take a list of names, and names with nothing under them."""
        if isinstance(sites, list) and all(isinstance(name, str) for name in sites):
            return {name: {} for name in sites}
        return {name: site or {} for name, site in sites.items()} if isinstance(sites, dict) else sites

    @field_validator("links", mode="before")
    @classmethod
    def _short_links(cls, links: Any) -> Any:
        """Take [a, b] and [a, b, capacity]."""

        def spelled(link: Any) -> Any:
            return dict(zip(("a", "b", "capacity"), link)) if isinstance(link, list) and len(link) <= 3 else link

        return list(map(spelled, links)) if isinstance(links, list) else links
