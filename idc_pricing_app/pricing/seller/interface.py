"""What a seller at posted prices is told, and what it answers. A seller has no store and no clock."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Literal, NamedTuple

from ...model.arrays import Floats
from ...model.booking import Booking
from ...model.errors import InputError, require_between, require_whole
from ...model.price_list import PriceList
from ...model.tariff import Tariff
from ...model.topology import Route, Topology


@dataclass(frozen=True)
class Shop:
    """The network and the operator's settings. Prices are per Mbit/s and slot."""

    topology: Topology
    form: Literal["link", "route"] = "route"
    floor: float = 1.0
    ceiling: float = 200.0
    default_price: float = 14.1
    """The opening price where there is no list. Like floor and ceiling, it is that of a link or of a route, by form."""
    link_floors: Mapping[tuple[str, str], float] = field(default_factory=dict)
    """For links that have a floor of their own. A route costs at least the sum of those on it."""
    price_list: PriceList | None = None
    exploration: float = 0.3
    seed: int = 0
    slots_a_day: int = 24
    horizon_slots: int = 288

    def __post_init__(self) -> None:
        if self.form not in ("link", "route"):
            raise InputError(f"must be link or route, not {self.form!r:.40}", "form")
        require_between("floor", self.floor, 1e-18, 1e15)
        require_between("ceiling", self.ceiling, self.floor, 1e15)
        require_between("default_price", self.default_price, 1e-18, 1e15)
        require_between("exploration", self.exploration, 0, 0.5)
        require_whole("slots_a_day", self.slots_a_day, 1, 86_400)
        require_whole("horizon_slots", self.horizon_slots, 1, 10**7)
        if self.price_list and not set(self.topology.sites) <= set(self.price_list.sites):
            raise InputError("must have prices for every site of the network", "price_list")


class Sale(NamedTuple):
    """One purchase. ``start`` and ``end`` are its first and last slot."""

    number: int
    """Above 0, and unique. A refund names it."""
    route: Route
    """Where the rate is split, the route with the largest share."""
    start: int
    end: int
    rate_mbps: float
    unit_price: float
    """Per Mbit/s, for all of its slots."""

    @classmethod
    def of(cls, number: int, booking: Booking) -> Sale:
        route, _ = max(booking.paths, key=lambda path: path[1])
        return cls(number, route, booking.start, booking.end, booking.rate, booking.unit_price)


class Trade(NamedTuple):
    """What was on offer during one slot, and what was bought. Limits, quotes and refusals are never told."""

    slot: int
    tariff: Tariff
    room_mbps: Floats
    """By slot, from ``slot + 1``, and link: what was left when the slot began."""
    sales: Sequence[Sale]
    refunds: Mapping[int, float] = MappingProxyType({})
    """For each sale that had a refund during the slot, by number: the share of its charge that has come back in all."""


class Breakdown(NamedTuple):
    """Four amounts per Mbit/s that add up to a unit price."""

    list: float
    """The operator's list, or where there is none, the opening price."""
    learnt: float
    trial: float
    scarcity: float


class Posting(NamedTuple):
    """A tariff, and the steps that led to it. A step that is None added nothing."""

    tariff: Tariff
    before_tolls: Tariff | None = None
    before_trial: Tariff | None = None
    expected_revenue: float | None = None
    """From the purchases under this tariff."""


class Seller(ABC):
    """Sets the posted prices. Shortly before slot n, it observes slot n - 2, and then posts for slot n."""

    def __init__(self, shop: Shop) -> None:
        self.shop = shop

    @abstractmethod
    def post(self, slot: int, room_mbps: Floats) -> Posting:
        """Return the prices for the purchases during a slot. ``room_mbps`` is by slot, from ``slot + 1``, and link."""

    def observe(self, trade: Trade) -> None:  # noqa: B027
        """Learn from a slot that is over. A seller that does not learn can leave this out."""
