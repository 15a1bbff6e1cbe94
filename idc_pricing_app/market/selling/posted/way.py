"""Posted prices as a way of selling. The tariff is revised once a slot, and is firm in between."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Callable

import numpy as np

from ....config.loading import Settings
from ....model.arrays import Floats
from ....model.booking import Booking, PricedOut
from ....model.contract import Contract
from ....model.demand import Table
from ....model.errors import InputError
from ....model.ledger_line import Reason, SaleTerms
from ....model.load import Load, Paths, whole_paths
from ....model.refusals import Conflict, NoRoom
from ....model.request_record import Change, RequestRecord
from ....model.requests import Request, Shape, Transfer
from ....model.tariff import Tariff
from ....pricing.seller.at_list import Report
from ....pricing.seller.interface import Breakdown
from ....store import clearings, pending_changes, requests
from ....store.database import Transaction
from ...accounts.events import announce_outcomes
from ...billing.rules.charges import Purchase, uneven
from ...billing.spending import Spending
from ...context import Context
from ...contracts import resize
from ...contracts.make import make_contracts
from ...contracts.port_room import PortRoom
from ...requests import amend
from ...requests.cancel import revoke
from ...requests.rules import outcomes
from ..price_cache import TariffInForce
from ..way_of_selling import NextPricing, QuotedOption, TransferPrices, WayOfSelling
from .report import report
from .revise_tariff import keep_tariff, revise_tariff
from .rules import sale
from .sales import SOLD_BY
from .tariffs import PostedTariffs

_REVISION_SECONDS = 60.0  # a revision begins so long before its slot, or half a slot if that is less
_ANY_PRICE = 1e12


class PostedPrices(WayOfSelling):
    name = SOLD_BY
    pricing_step = "revision"
    firm_quotes = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.tariffs = PostedTariffs(context)
        self._latest = [self.tariffs.opening]

    @classmethod
    def tariff_name(cls, settings: Settings) -> str:
        return cls.name

    @classmethod
    def takes_options(cls, settings: Settings) -> bool:
        return True

    @classmethod
    def config_warnings(cls, settings: Settings) -> list[str]:
        return []

    @classmethod
    def check_fit(cls, settings: Settings, asked: Request | Transfer, waiting: Callable[[], Iterable[Shape]]) -> None:
        """Each request is priced alone, so all fit."""

    # Prices

    @property
    def opening_tariff(self) -> Tariff:
        return self.tariffs.opening.tariff

    def read_tariffs(self, tx: Transaction) -> None:
        """The latest tariff is not in force until its slot begins, so the one before it is read too."""
        slot = clearings.outlook_slot(tx) or 0
        self._latest = [self.tariffs.during(tx, slot), self.tariffs.during(tx, slot - 1)]

    def forget_tariffs(self) -> None:
        self.tariffs.forget()

    def tariff_in_force(self, now: float) -> TariffInForce:
        slot = self.context.clock.slot(now)
        latest = self._latest
        posted = latest[0] if latest[0].since <= slot else latest[-1]
        return TariffInForce(slot, posted.tariff)

    def _tariff(self, tx: Transaction, now: float) -> Tariff:
        """Return the tariff in force as the store has it, which is what a sale must use."""
        return self.tariffs.during(tx, self.context.clock.slot(now)).tariff

    def unit_prices(self, summed: Floats) -> Floats:
        return summed

    def firm_quote(
        self, tx: Transaction, request: Request, rate: float | None, sold: Load, now: float
    ) -> QuotedOption | None:
        first_open = self.context.first_open(tx, now)
        if request.start < first_open or request.latest >= first_open + self.context.market.horizon_slots:
            return None
        utilization = self.context.rules.utilization
        offered = sale.options(request, self._tariff(tx, now), sold, utilization)
        paths = whole_paths(offered[0].route, two_way=request.two_way)
        cheapest = QuotedOption(offered[0].start, paths, offered[0].unit_price, firm=True)
        if rate is None:
            return cheapest
        try:
            bought = sale.buy(replace(request, demand=Table([(_ANY_PRICE, rate)])), offered, sold, utilization)
        except NoRoom as refusal:
            return cheapest._replace(firm=False, most_mbps=refusal.available_mbps)
        if isinstance(bought, PricedOut):  # the rate is too low for a meter
            return cheapest
        return QuotedOption(bought.start, bought.paths, bought.unit_price, firm=True)

    def transfer_prices(self, tx: Transaction, transfer: Transfer, sold: Load, now: float) -> TransferPrices:
        return TransferPrices(self._tariff(tx, now).by_slot)

    def list_price(self, paths: Paths, start: int, end: int) -> float | None:
        if self.tariffs.shop.price_list is None:
            return None
        return float(f"{sale.slot_prices(self.opening_tariff, paths, start, end).sum():.12g}")

    def breakdown(self, tx: Transaction, paths: Paths, start: int, end: int, now: float) -> Breakdown | None:
        posting = self.tariffs.explained(tx, self.context.clock.slot(now))
        by_path = [share * np.array(posting.breakdown(route, start, end)) for route, share in paths]
        return Breakdown(*np.sum(by_path, axis=0).tolist())

    def report(self, tx: Transaction) -> Report | None:
        return report(self.context, self.tariffs, tx)

    # Selling

    def admit(self, tx: Transaction, asked: Request | Transfer, size: int, replaced_size: int) -> None:
        """Nothing waits, so the market is never too full."""

    def answer(self, tx: Transaction, record: RequestRecord, now: float) -> Purchase | PricedOut:
        return self._buy(tx, record, record.rate_request, Reason.PURCHASE, now)

    def _buy(
        self, tx: Transaction, record: RequestRecord, asked: Request, reason: Reason, now: float
    ) -> Purchase | PricedOut:
        utilization = self.context.rules.utilization
        tariff = self._tariff(tx, now)
        sold = self.context.load(tx, asked.start, asked.latest + 1 - asked.start)
        ports = PortRoom(self.context, tx)
        port_room_mbps = ports.by_slot(record.match, asked.start, len(sold.rates))
        offered = sale.options(asked, tariff, sold, utilization, port_room_mbps)
        try:
            bought = sale.buy(asked, offered, sold, utilization)
        except NoRoom:
            cheapest = offered[0]
            end = cheapest.start + asked.slots - 1
            # If a port is what is short, this says so.
            ports.require(record.match, Booking(cheapest.start, end, (), asked.demand(cheapest.unit_price), 0.0))
            raise
        if isinstance(bought, PricedOut):
            return bought
        return self._audited(record, bought, tariff, reason)

    def _audited(self, record: RequestRecord, booking: Booking, tariff: Tariff, reason: Reason) -> Purchase:
        listed = sale.slot_prices(tariff, booking.paths, booking.start, booking.end)
        sale.check_price(booking, listed)
        terms = self._terms(booking)._replace(slot_prices=uneven(listed.tolist()))
        return Purchase(record.number, record.tenant, booking, terms, reason)

    def _terms(self, booking: Booking) -> SaleTerms:
        return SaleTerms(self.name, self.context.market.cancel_fee, self.context.clock.begins(booking.start))

    def transfer_terms(self, booking: Booking) -> SaleTerms:
        return self._terms(booking)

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
        tariff = self._tariff(tx, now)
        prices = [_price_from(tariff, contract, first) for contract in low]
        rate_mbps = demand(sum(prices))
        purchases = []
        for contract, unit_price in zip(low, prices):
            if resize.is_below(contract, rate_mbps):
                booking = resize.added_to(contract, first, rate_mbps - contract.rate_mbps, unit_price)
                purchases.append(self._audited(record, booking, tariff, Reason.RAISE))
        if not purchases:
            raise amend.priced_out("the higher rate", sum(prices))
        resize.sell_more(self.context, tx, purchases, now)
        amend.amend(tx, record, Change(demand=wanted.demand))

    def extend(self, tx: Transaction, record: RequestRecord, added: Request, wanted: Change, now: float) -> None:
        bought = self._buy(tx, record, added, Reason.EXTENSION, now)
        if isinstance(bought, PricedOut):
            raise amend.priced_out("the extension", bought.unit_price)
        Spending(self.context, tx).take(record.tenant, [bought.booking])
        resize.sell_extension(self.context, tx, bought, now)
        amend.amend(tx, record, Change(end=added.last))

    # Pricing each slot

    def take_lead(self, now: float) -> None:
        """Answer the bids that were waiting for a clearing, oldest first."""
        with self.context.database.write() as tx:
            for change in pending_changes.waiting(tx):
                amend.give_up(tx, change, _not_sold("the change must be sent again"), now)
            for record in requests.pending(tx):
                try:
                    self._answer_bid(tx, record, now)
                except (Conflict, InputError) as refusal:
                    revoke(self.context, tx, record, _not_sold(str(refusal)), now)

    def _answer_bid(self, tx: Transaction, record: RequestRecord, now: float) -> None:
        next_slot = self.context.clock.slot(now) + 1
        if record.last_slot < next_slot:
            raise Conflict("its slots have begun")
        bought = self._buy(tx, record, record.rate_request.from_slot(next_slot), Reason.PURCHASE, now)
        if isinstance(bought, PricedOut):
            record = outcomes.priced_out(record, bought)
        else:
            Spending(self.context, tx).take(record.tenant, [bought.booking])
            make_contracts(self.context, tx, [bought], now)
            record = outcomes.sold(record, [bought.booking])
        requests.save_outcomes(tx, [record])
        announce_outcomes(tx, [record], now)

    @classmethod
    def warm_up(cls) -> None:
        """Importing this module has loaded all that a revision needs."""

    def next_pricing(self, now: float) -> NextPricing:
        clock = self.context.clock
        slot = max(self.prices.outlook.slot, clock.slot(now)) + 1
        seconds_before = max(clock.lead_seconds, min(_REVISION_SECONDS, clock.slot_seconds / 2))
        return NextPricing(slot, clock.begins(slot) - seconds_before)

    def last_closed_by_pricing(self, slot: int) -> int:
        """A revision may begin before its slot closes. The slot before is closed, should the clock step back."""
        return slot - 1

    def price_slot(self, slot: int, now: Callable[[], float], seconds: float | None = None) -> None:
        revise_tariff(self.context, self.tariffs, slot, now)

    def fall_back(self, slot: int, failure: str, now: float) -> None:
        keep_tariff(self.context, self.tariffs, slot, now, f"{failure}, so the last tariff stands")

    # Simulation

    @classmethod
    def check_workload(cls, settings: Settings, workload: Sequence[Request | Transfer]) -> None:
        """Each request is priced alone, so all can be."""

    @classmethod
    def arrival_slot(cls, start: int, notice: int) -> int:
        return start - max(notice, 1)

    @classmethod
    def slots_to_simulate(cls, arrivals: range, last_slot: int, notice: int) -> range:
        """Idle slots teach the seller too, so the first must not depend on requests that buy nothing."""
        return range(-notice - 2, arrivals.stop)


def _price_from(tariff: Tariff, contract: Contract, first: int) -> float:
    """Return what one more Mbit/s costs on a contract's routes, from a slot to its end."""
    prices = sale.slot_prices(tariff, contract.paths, max(first, contract.start_slot), contract.end_slot)
    return float(f"{prices.sum():.12g}")


def _not_sold(why: str) -> str:
    return f"the market changed to posted prices, and {why}; nothing is charged"
