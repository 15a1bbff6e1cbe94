"""All that differs between ways of selling. No other code asks which one is in use.

To add one, implement this class in a package beside ``clearing`` and ``posted``. Then name it in ``ways.py``, and allow
its name as ``market.mode`` in the config's schema.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Callable, ClassVar, NamedTuple

from ...config.loading import Settings
from ...model.arrays import Floats
from ...model.booking import Booking, PricedOut
from ...model.contract import Contract
from ...model.demand import Table
from ...model.ledger_line import SaleTerms
from ...model.load import Load, Paths, whole_paths
from ...model.request_record import Change, RequestRecord
from ...model.requests import Request, Shape, Transfer
from ...model.room import Room
from ...model.tariff import Tariff
from ...pricing.seller.at_list import Report
from ...pricing.seller.interface import Breakdown
from ...pricing.transfers.schedule import Prices
from ...store.database import Transaction
from ..billing.rules.charges import Purchase
from ..context import Context
from .price_cache import PriceCache, TariffInForce


class Waiting(NamedTuple):
    """The answer to a request that is priced later."""


class QuotedOption(NamedTuple):
    start: int
    paths: Paths
    unit_price: float
    room_mbps: float | None = None
    """What is left on it, if that is known. If the rate that was named does not fit, the most that would."""
    firm: bool = False
    fits: bool = True


class TransferPrices(NamedTuple):
    firm: Prices
    ties: Prices | None = None
    """Among slots of one price, those that are lower in this are filled first."""


class NextPricing(NamedTuple):
    slot: int
    due: float


class PricedTooLate(Exception):
    """A slot's pricing ended after it could be used. That is no fault in the code."""


class WayOfSelling(ABC):
    """Use cases reach the store through its ``context``, and the prices in force through its ``prices``."""

    name: ClassVar[str]
    """Its ``market.mode``."""
    pricing_step: ClassVar[str]
    """What messages call the work that prices a slot."""
    firm_quotes: ClassVar[bool]
    """Whether a request is answered at once, at the price that was quoted."""
    sells_terms: ClassVar[bool] = False
    """Whether a rate can be bought for months, or past the horizon."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.prices = PriceCache(self)

    # What it makes of a config. These need no store.

    @classmethod
    @abstractmethod
    def tariff_name(cls, settings: Settings) -> str:
        """Return what sets the prices, as the API and the commands name it."""

    @classmethod
    @abstractmethod
    def takes_options(cls, settings: Settings) -> bool:
        """Return whether a request may allow several routes or starts."""

    @classmethod
    @abstractmethod
    def config_warnings(cls, settings: Settings) -> list[str]:
        """Return what an operator should know before it runs a config."""

    @classmethod
    @abstractmethod
    def check_fit(cls, settings: Settings, asked: Request | Transfer, waiting: Callable[[], Iterable[Shape]]) -> None:
        """Raise InputError for a request that it could not price beside those that are waiting."""

    # Prices

    @property
    @abstractmethod
    def opening_tariff(self) -> Tariff:
        """The tariff before any slot is priced."""

    @abstractmethod
    def read_tariffs(self, tx: Transaction) -> None:
        """Read what ``tariff_in_force`` needs beside the outlook."""

    @abstractmethod
    def forget_tariffs(self) -> None:
        """Drop what is kept of stored tariffs, which a change of config has rewritten."""

    @abstractmethod
    def tariff_in_force(self, now: float) -> TariffInForce:
        """Return the tariff for the slots ahead, without waiting for the store."""

    @abstractmethod
    def unit_prices(self, summed: Floats) -> Floats:
        """Return what is paid where a tariff's prices add up to so much."""

    @abstractmethod
    def firm_quote(self, request: Request, rate: float | None, room: Room, now: float) -> QuotedOption | None:
        """Return the option that a request would buy now. None if there is only an indication of its price."""

    def indication(self, request: Request, now: float) -> QuotedOption:
        """Return the cheapest option at the last known prices, whether or not it has room."""
        route, start, unit_price = self.prices.cheapest(request, now)
        return QuotedOption(start, whole_paths(route, two_way=request.two_way), unit_price)

    @abstractmethod
    def transfer_prices(self, tx: Transaction, transfer: Transfer, sold: Load, now: float) -> TransferPrices:
        """Return what a transfer pays in each slot of ``sold``."""

    def list_price(self, paths: Paths, start: int, end: int) -> float | None:
        """Return the unit price at the operator's list, if there is one."""
        return None

    def breakdown(self, paths: Paths, start: int, end: int, now: float) -> Breakdown | None:
        """Return the parts of the unit price that is quoted now, if it has any."""
        return None

    def report(self, tx: Transaction) -> Report | None:
        """Return what it has earned lately beside what the list would have, if it keeps such a report."""
        return None

    # Selling. Each of these raises Conflict to refuse.

    @abstractmethod
    def check_reach(self, asked: Request | Transfer, request_start: int, first_open: int) -> None:
        """Raise InputError for slots too far ahead, or too many. They may extend a request that began earlier."""

    @abstractmethod
    def admit(self, tx: Transaction, asked: Request | Transfer, size: int, replaced_size: int) -> None:
        """Refuse what it cannot take beside the open requests. A size counts the links and slots of all options."""

    @abstractmethod
    def answer(self, tx: Transaction, record: RequestRecord, now: float) -> list[Purchase] | PricedOut | Waiting:
        """Say what comes of a new request for a rate. This writes nothing."""

    @abstractmethod
    def transfer_terms(self, booking: Booking) -> SaleTerms:
        """Return the terms on which a part of a transfer is sold."""

    @abstractmethod
    def raise_rate(
        self,
        tx: Transaction,
        record: RequestRecord,
        low: Sequence[Contract],
        demand: Table,
        first: int,
        wanted: Change,
        now: float,
    ) -> None:
        """Sell, now or later, what brings some ``low`` contracts up to a demand from slot ``first`` on."""

    @abstractmethod
    def extend(self, tx: Transaction, record: RequestRecord, added: Request, wanted: Change, now: float) -> None:
        """Sell, now or later, the slots that are ``added`` after a request's end."""

    # Pricing each slot

    @abstractmethod
    def take_lead(self, now: float) -> None:
        """Deal with what another way of selling has left in the store."""

    @classmethod
    @abstractmethod
    def warm_up(cls) -> None:
        """Load what ``price_slot`` needs, so that the first slot does not wait for it."""

    @abstractmethod
    def next_pricing(self, now: float) -> NextPricing:
        """Return the slot to price next, and when."""

    @abstractmethod
    def last_closed_by_pricing(self, slot: int) -> int:
        """Return the last slot that takes no more requests once the pricing of a slot begins."""

    @abstractmethod
    def price_slot(self, slot: int, now: Callable[[], float], seconds: float | None = None) -> None:
        """Price a slot in about so many seconds, and commit that. It may run in another process."""

    @abstractmethod
    def fall_back(self, slot: int, failure: str, now: float) -> None:
        """Go on at the last tariff, since ``price_slot`` has failed."""

    # Simulation

    @classmethod
    @abstractmethod
    def check_workload(cls, settings: Settings, workload: Sequence[Request | Transfer]) -> None:
        """Raise InputError for requests that it could not be simulated on."""

    @classmethod
    @abstractmethod
    def arrival_slot(cls, start: int, notice: int) -> int:
        """Return the slot during which a simulated request is made."""

    @classmethod
    @abstractmethod
    def slots_to_simulate(cls, arrivals: range, last_slot: int, notice: int) -> range:
        """Return the slots to play, for requests that arrive in some slots and reach ``last_slot``."""
