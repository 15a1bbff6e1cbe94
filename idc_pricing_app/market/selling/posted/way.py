"""Posted prices as a way of selling. The tariff is revised once a slot, and is firm in between."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Callable

from ....config.loading import Settings
from ....model.arrays import Floats
from ....model.booking import Booking, PricedOut, whole_price
from ....model.contract import Contract
from ....model.demand import Table
from ....model.errors import InputError
from ....model.ledger_line import Reason, SaleTerms
from ....model.load import Load, Paths, whole_paths
from ....model.months import lasts_a_month
from ....model.refusals import Conflict, NoRoom
from ....model.request_record import Change, RequestRecord
from ....model.requests import MAX_SLOT, Request, Shape, Transfer
from ....model.room import Held, Room
from ....model.tariff import Tariff
from ....pricing.seller.at_list import Report
from ....pricing.seller.interface import Breakdown
from ....store import pending_changes, requests
from ....store.database import Transaction
from ...accounts.events import announce_outcomes
from ...billing.rules.charges import Purchase
from ...billing.spending import Spending
from ...context import Context
from ...contracts import resize
from ...contracts.make import make_contracts
from ...contracts.port_room import PortRoom
from ...requests import amend
from ...requests.cancel import revoke
from ...requests.rules import admission, outcomes
from ..price_cache import TariffInForce
from ..rules.outlook import TariffRun
from ..way_of_selling import NextPricing, QuotedOption, TransferPrices, WayOfSelling
from .report import report
from .revise_tariff import keep_tariff, revise_tariff
from .rules import sale
from .rules.price_table import Part, PriceTable
from .sales import SOLD_BY
from .tariffs import PostedTariffs

_REVISION_SECONDS = 60.0  # a revision begins so long before its slot, or half a slot if that is less
_ANY_PRICE = 1e12


class PostedPrices(WayOfSelling):
    name = SOLD_BY
    pricing_step = "revision"
    firm_quotes = True
    sells_terms = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.tariffs = PostedTariffs(context)
        self._at_opening_prices = PriceTable(context.clock, self.opening_tariff, self.opening_tariff, 0, 0)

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
        self.tariffs.read_kept(tx)

    def forget_tariffs(self) -> None:
        self.tariffs.forget()

    def tariff_in_force(self, now: float) -> TariffInForce:
        table = self._known_prices(now)
        return TariffInForce(table.first, table.tariff, TariffRun(table.beyond, MAX_SLOT, table.steady))

    def _known_prices(self, now: float) -> PriceTable:
        slot = self.context.clock.slot(now)
        return self.tariffs.table(self.tariffs.known_during(slot).tariff, slot)

    def _prices(self, tx: Transaction, now: float) -> PriceTable:
        """Return the prices in force as the store has them, which is what a sale must use."""
        slot = self.context.clock.slot(now)
        return self.tariffs.table(self.tariffs.during(tx, slot).tariff, slot)

    def unit_prices(self, summed: Floats) -> Floats:
        return summed

    def _offer(self, asked: Request, prices: PriceTable, room: Room) -> sale.Offer:
        network = room.network
        if network.maintenance and lasts_a_month(self.context.clock, asked.start, asked.last):
            is_cut_off = network.round_maintenance(asked.src, asked.dst, asked.start, asked.last) is network
            if is_cut_off:  # it is sold all the same, and credited for that time
                room = replace(room, network=network.without(network.down))
        return sale.Offer(prices, room)

    def firm_quote(self, request: Request, rate: float | None, room: Room, now: float) -> QuotedOption:
        offer = self._offer(request, self._known_prices(now), room)
        offered = sale.options(request, offer)
        paths = whole_paths(offered[0].route, two_way=request.two_way)
        cheapest = QuotedOption(offered[0].start, paths, offered[0].unit_price, offered[0].room, firm=True)
        if rate is None or rate <= offered[0].room:
            return cheapest
        try:
            bought = sale.buy(replace(request, demand=Table([(_ANY_PRICE, rate)])), offered, offer)
        except NoRoom as refusal:
            return cheapest._replace(firm=False, room_mbps=refusal.available_mbps, fits=False)
        if isinstance(bought, PricedOut) or (bought.start, bought.paths) == (cheapest.start, paths):
            return cheapest  # which includes a rate that is too low for a meter
        room_mbps = offer.room.on(bought.paths, bought.start, bought.end, term=offer.is_term(bought.start, bought.end))
        return QuotedOption(bought.start, bought.paths, bought.unit_price, room_mbps, firm=True)

    def indication(self, request: Request, now: float) -> QuotedOption:
        prices = self._known_prices(now)
        if request.start < prices.first:
            return super().indication(request, now)
        no_room_known = Room(self.prices.network, Held(), self.context.rules.utilization)
        cheapest = sale.options(request, sale.Offer(prices, no_room_known))[0]
        return QuotedOption(cheapest.start, whole_paths(cheapest.route, two_way=request.two_way), cheapest.unit_price)

    def transfer_prices(self, tx: Transaction, transfer: Transfer, sold: Load, now: float) -> TransferPrices:
        return TransferPrices(self._prices(tx, now).tariff.by_slot)

    def list_price(self, paths: Paths, start: int, end: int) -> float | None:
        if self.tariffs.shop.price_list is None:
            return None
        return self._at_opening_prices.unit_price(paths, start, end, start)

    def breakdown(self, paths: Paths, start: int, end: int, now: float) -> Breakdown | None:
        tables = self.tariffs.explained(self.context.clock.slot(now))
        prices = {table: table.unit_price(paths, start, end, start) for table in set(tables)}
        at_list, learnt, tried, with_tolls = map(prices.__getitem__, tables)
        return Breakdown(list=at_list, learnt=learnt - at_list, trial=tried - learnt, scarcity=with_tolls - tried)

    def report(self, tx: Transaction) -> Report | None:
        return report(self.context, self.tariffs, tx)

    # Selling

    def admit(self, tx: Transaction, asked: Request | Transfer, size: int, replaced_size: int) -> None:
        """Nothing waits, so the market is never too full."""

    def check_reach(self, asked: Request | Transfer, request_start: int, first_open: int) -> None:
        if isinstance(asked, Transfer):
            admission.check_horizon(self.context.settings, asked, first_open)
        else:
            admission.check_term(self.context.settings, asked, request_start, first_open)

    def answer(self, tx: Transaction, record: RequestRecord, now: float) -> list[Purchase] | PricedOut:
        return self._buy(tx, record, record.rate_request, Reason.PURCHASE, now)

    def _buy(
        self, tx: Transaction, record: RequestRecord, asked: Request, reason: Reason, now: float
    ) -> list[Purchase] | PricedOut:
        """Return a purchase, or for a term one for each month."""
        ports = PortRoom(self.context, tx)
        offer = self._offer(asked, self._prices(tx, now), self.context.room(tx, asked.start, asked.latest))
        offer = offer._replace(ports_left=ports.left(record.match, asked.start, asked.latest))
        if reason is Reason.EXTENSION:
            offer = offer._replace(request_start=record.first_slot)
        offered = sale.options(asked, offer)
        try:
            bought = sale.buy(asked, offered, offer)
        except NoRoom:
            cheapest = offered[0]
            end = cheapest.start + asked.slots - 1
            # If a port is what is short, this says so.
            ports.require(record.match, Booking(cheapest.start, end, (), asked.demand(cheapest.unit_price), 0.0))
            raise
        if isinstance(bought, PricedOut):
            return bought
        parts = offer.prices.parts(bought.paths, bought.start, bought.end, offer.begins(bought.start))
        sale.check_price(bought, parts)
        bought = bought._replace(term=offer.is_term(bought.start, bought.end))
        return [self._purchase(record, bought, offer.prices, part, reason) for part in parts]

    def _purchase(
        self, record: RequestRecord, whole: Booking, prices: PriceTable, part: Part, reason: Reason
    ) -> Purchase:
        booking = whole._replace(start=part.start, end=part.end, unit_price=part.unit_price)
        slot_prices = prices.first_slots(booking.paths, part)
        terms = self._terms(booking)._replace(slot_prices=slot_prices, term=booking.term)
        terms = terms._replace(turn=part.turn, months=part.months)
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
        prices = self._prices(tx, now)
        is_a_term = lasts_a_month(self.context.clock, record.first_slot, record.last_slot)
        term_start = record.first_slot if is_a_term else None
        parts = [prices.part(one.paths, max(first, one.start_slot), one.end_slot, term_start) for one in low]
        unit_price = whole_price(part.unit_price for part in parts)
        rate_mbps = demand(unit_price)
        purchases = []
        for contract, part in zip(low, parts):
            if resize.is_below(contract, rate_mbps):
                booking = resize.added_to(contract, first, rate_mbps - contract.rate_mbps, part.unit_price)
                purchases.append(self._purchase(record, booking, prices, part, Reason.RAISE))
        if not purchases:
            raise amend.priced_out("the higher rate", unit_price)
        resize.sell_more(self.context, tx, purchases, now)
        amend.amend(tx, record, Change(demand=wanted.demand))

    def extend(self, tx: Transaction, record: RequestRecord, added: Request, wanted: Change, now: float) -> None:
        bought = self._buy(tx, record, added, Reason.EXTENSION, now)
        if isinstance(bought, PricedOut):
            raise amend.priced_out("the extension", bought.unit_price)
        Spending(self.context, tx).take(record.tenant, [purchase.booking for purchase in bought])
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
            bookings = [purchase.booking for purchase in bought]
            Spending(self.context, tx).take(record.tenant, bookings)
            make_contracts(self.context, tx, bought, now)
            record = outcomes.sold(record, bookings)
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


def _not_sold(why: str) -> str:
    return f"the market changed to posted prices, and {why}; nothing is charged"
