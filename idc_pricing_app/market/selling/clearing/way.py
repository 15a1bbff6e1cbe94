"""Clearing as a way of selling. Whatever adds a rate is a bid, and waits for the clearing of its first slot."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Callable

from ....config.loading import Settings
from ....model.arrays import Floats
from ....model.booking import Booking
from ....model.bundles import MAX_ENTRIES
from ....model.contract import Contract
from ....model.demand import Table
from ....model.errors import InputError
from ....model.ledger_line import SaleTerms
from ....model.load import Load
from ....model.market import Market
from ....model.refusals import TooMany
from ....model.request_record import Addition, Change, PendingChange, RequestRecord
from ....model.requests import MAX_RATE_MBPS, Request, Shape, Transfer
from ....model.room import Room
from ....model.tariff import Tariff
from ....model.topology import b4
from ....pricing import registry, solve
from ....pricing.offer import Misfit
from ....store import contracts, pending_changes, requests
from ....store.database import Transaction
from ...billing.spending import Spending
from ...context import Context
from ...contracts.rules.holding import load_of
from ...requests.admit import admit
from ...requests.rules import admission
from ...requests.rules.demand import beyond
from ..price_cache import TariffInForce
from ..way_of_selling import NextPricing, TransferPrices, Waiting, WayOfSelling
from . import clear_slot
from .enter_results import SOLD_BY
from .rules.transfer_prices import DAYS_REMEMBERED, PastSales, sales_by_hour, transfer_prices

_SMALL = 100  # links and slots: requests this small have the other half of what a clearing can hold
_SIMILAR_LENGTHS = 12  # slots: up to here, one ceiling suits requests of every length


class Clearing(WayOfSelling):
    name = SOLD_BY
    pricing_step = "clearing"
    firm_quotes = False

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._past_sales_by_slot: dict[int, PastSales] = {}

    @classmethod
    def tariff_name(cls, settings: Settings) -> str:
        return settings.config.market.scheme

    @classmethod
    def takes_options(cls, settings: Settings) -> bool:
        return registry.takes_options(settings.config.market.scheme)

    @classmethod
    def config_warnings(cls, settings: Settings) -> list[str]:
        market = settings.config.market
        longest = min(settings.config.limits.duration_slots, market.horizon_slots)
        warnings = []
        if longest > _SIMILAR_LENGTHS:
            warnings.append(
                f"one ceiling of {market.max_price:g} covers requests of 1 to {longest} slots, so a long one can cost "
                "what a short one does; lower limits.duration_slots, or set market.mode to posted"
            )
        if settings.wiring.floors:
            warnings.append("a link's min_price applies only when market.mode is posted")
        return warnings

    @classmethod
    def check_fit(cls, settings: Settings, asked: Request | Transfer, waiting: Callable[[], Iterable[Shape]]) -> None:
        scheme = settings.config.market.scheme
        if isinstance(asked, Request) and asked.demand(settings.rules.min_price) > MAX_RATE_MBPS:
            problem = f"asks for over {MAX_RATE_MBPS:,.0f} Mbit/s at the floor price, more than a meter can hold"
            raise InputError(problem, "demand" if isinstance(asked.demand, Table) else "weight")
        if cls.takes_options(settings):
            return
        if isinstance(asked, Transfer):
            raise Misfit(f"this market runs {scheme}, which takes fixed requests only", "gigabytes")
        together = [asked]
        if registry.own_check(scheme) is not None:
            for nth, shape in enumerate(waiting()):
                together.append(
                    Request(f"{asked.id}\0{nth}", shape.src, shape.dst, asked.demand, shape.start, shape.end)
                )
        registry.check(Market(settings.topology, together, settings.rules), scheme)

    # Prices

    @cached_property
    def opening_tariff(self) -> Tariff:
        return registry.opening_tariff(self.context.market.scheme, self.context.settings.topology, self.context.rules)

    def read_tariffs(self, tx: Transaction) -> None:
        """The outlook has the only tariff."""

    def forget_tariffs(self) -> None:
        self._past_sales_by_slot = {}

    def tariff_in_force(self, now: float) -> TariffInForce:
        outlook = self.prices.outlook
        return TariffInForce(outlook.slot, outlook.tariff)

    def unit_prices(self, summed: Floats) -> Floats:
        return self.context.rules.clip(summed)

    def firm_quote(self, request: Request, rate: float | None, room: Room, now: float) -> None:
        """The price is known only once the bids are."""

    def transfer_prices(self, tx: Transaction, transfer: Transfer, sold: Load, now: float) -> TransferPrices:
        clock = self.context.clock
        slots = len(sold.rates)
        other_transfers = contracts.in_slots(tx, sold.first, slots, transfers=True)
        booked = load_of(other_transfers, sold.topology, clock, sold.first, slots)
        most_mbps = min(transfer.gigabytes * 8000 / clock.slot_seconds, transfer.max_rate or MAX_RATE_MBPS)
        sales = self._past_sales(tx, clock.slot(now))
        firm = transfer_prices(sales, self.opening_tariff, self.context.rules, clock, booked, most_mbps)
        return TransferPrices(firm, ties=self.prices.outlook.tariff.by_slot)

    def _past_sales(self, tx: Transaction, slot: int) -> PastSales:
        """Return the sales that price transfers. They are those that have begun, so they change once a slot."""
        context = self.context
        sales = self._past_sales_by_slot.get(slot)
        if sales is None:
            begun = []
            if context.market.scheme != "fixed":
                slots = DAYS_REMEMBERED * context.clock.slots_a_day
                begun = contracts.in_slots(tx, slot + 1 - slots, slots, transfers=False)
            sales = sales_by_hour(begun, context.settings.topology, context.clock)
            self._past_sales_by_slot = {slot: sales}
        return sales

    # Selling

    def check_reach(self, asked: Request | Transfer, request_start: int, first_open: int) -> None:
        settings = self.context.settings
        if isinstance(asked, Transfer):
            admission.check_horizon(settings, asked, first_open)
        else:
            admission.check_horizon(settings, asked, first_open, "; terms are sold only at posted prices")
            admission.check_duration(settings, asked.last + 1 - request_start)

    def admit(self, tx: Transaction, asked: Request | Transfer, size: int, replaced_size: int) -> None:
        self.check_fit(self.context.settings, asked, lambda: _waiting_shapes(tx))
        if size > _SMALL:
            waiting_size = requests.pending_size(tx) + pending_changes.size(tx)
            if waiting_size + size - replaced_size > MAX_ENTRIES // 2:
                raise TooMany("the market is too full for a request with so many options; allow fewer, or wait")

    def answer(self, tx: Transaction, record: RequestRecord, now: float) -> Waiting:
        return Waiting()

    def transfer_terms(self, booking: Booking) -> SaleTerms:
        """A clearing prices others round a transfer's capacity, so that stays paid for once its slot closes."""
        clock = self.context.clock
        closes_at = clock.begins(booking.start) - clock.lead_seconds
        return SaleTerms(self.name, self.context.market.cancel_fee, refundable_before=closes_at)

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
        bid = replace(
            record.rate_request,
            demand=beyond(demand, max(contract.rate_mbps for contract in low)),
            start=max(first, low[0].start_slot),
            end=low[-1].end_slot,
            deadline=None,
            split=False,
        )
        self._leave_to_a_clearing(tx, record, Addition.RAISE, bid, wanted, now)
        Spending(self.context, tx).require_some_on(record.tenant, low[0].day)

    def extend(self, tx: Transaction, record: RequestRecord, added: Request, wanted: Change, now: float) -> None:
        self._leave_to_a_clearing(tx, record, Addition.EXTENSION, added, wanted, now)
        Spending(self.context, tx).require_some(record.tenant, added.start)

    def _leave_to_a_clearing(
        self, tx: Transaction, record: RequestRecord, addition: Addition, bid: Request, wanted: Change, now: float
    ) -> None:
        size = admit(self, tx, record.tenant, bid, now)
        number = pending_changes.take_number(tx)
        pending_changes.add(tx, PendingChange(number, record.number, record.tenant, addition, bid, wanted, size))

    # Pricing each slot

    def take_lead(self, now: float) -> None:
        """No other way of selling leaves anything unanswered."""

    @classmethod
    def warm_up(cls) -> None:
        solve(Market(b4(1), [Request("warm-up", "dc1", "dc5", Table([(200, 2)]))]), "route", effort=0.001)

    def next_pricing(self, now: float) -> NextPricing:
        """A running slot that missed its clearing is cleared at once, and earlier ones are passed over."""
        clock = self.context.clock
        slot = max(self.prices.outlook.slot + 1, clock.slot(now))
        return NextPricing(slot, clock.begins(slot) - clock.lead_seconds)

    def last_closed_by_pricing(self, slot: int) -> int:
        return slot

    def price_slot(self, slot: int, now: Callable[[], float], seconds: float | None = None) -> None:
        clear_slot.clear(self, slot, now, seconds)

    def fall_back(self, slot: int, failure: str, now: float) -> None:
        clear_slot.sell_at(self, slot, now, f"{failure}, so this slot was sold at the last tariff")

    # Simulation

    @classmethod
    def check_workload(cls, settings: Settings, workload: Sequence[Request | Transfer]) -> None:
        scheme = settings.config.market.scheme
        rates = [asked for asked in workload if isinstance(asked, Request)]
        if len(rates) < len(workload) and not cls.takes_options(settings):
            raise InputError(f"{scheme} takes fixed requests only, and there are transfers; use item or route")
        registry.check(Market(settings.topology, rates, settings.rules), scheme)

    @classmethod
    def arrival_slot(cls, start: int, notice: int) -> int:
        """A bid's notice is counted to its clearing, which is in the slot before its start."""
        return start - notice - 1

    @classmethod
    def slots_to_simulate(cls, arrivals: range, last_slot: int, notice: int) -> range:
        return range(arrivals.start - 1, last_slot)


def _waiting_shapes(tx: Transaction) -> list[Shape]:
    bids = [change.bid for change in pending_changes.waiting(tx)]
    return requests.pending_shapes(tx) + [Shape(bid.src, bid.dst, bid.start, bid.last) for bid in bids]
