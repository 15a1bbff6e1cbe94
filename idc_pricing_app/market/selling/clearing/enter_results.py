"""Entering what a clearing has decided: contracts for the winners, and an answer for every other bid."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from ....model.booking import Booking
from ....model.ledger_line import Reason, SaleTerms
from ....model.refusals import Conflict
from ....model.request_record import Addition, Change, PendingChange, RequestRecord
from ....pricing import Plan
from ....store import pending_changes, requests
from ....store.database import Transaction
from ...accounts.events import announce_outcomes
from ...billing.rules.charges import Purchase
from ...context import Context
from ...contracts import resize
from ...contracts.make import make_contracts
from ...requests import amend
from ...requests.cancel import revoke
from ...requests.rules import outcomes
from .raises import parts_of_raise
from .rules import bids, sale_terms

SOLD_BY = "clearing"


class ResultsWriter:
    """Writes one clearing's results, within its transaction."""

    def __init__(self, context: Context, tx: Transaction, plan: Plan, held: Collection[str], now: float) -> None:
        self._context = context
        self._tx = tx
        self._plan = plan
        self._held = held
        self._now = now
        self._slot_prices: dict[Booking, tuple[float, ...] | None] = {}

    def enter(self, bidders: Mapping[str, bids.Bidder], results: bids.Results, dropped: Mapping[str, str]) -> None:
        """A bid that is ``dropped`` is not served, whatever its result."""
        decided = []
        purchases = []
        changes = []
        for bid_id, bidder in bidders.items():
            if bid_id in dropped:
                self._drop(bidder, dropped[bid_id])
            elif isinstance(bidder, PendingChange):
                changes.append(bidder)
            elif bid_id in results.won:
                win = results.won[bid_id]
                decided.append(outcomes.sold(bidder, [win.booking])._replace(note=bids.note_on(win)))
                purchases.append(self._purchase(bidder, bid_id, win.booking, Reason.PURCHASE, win.rationed))
            elif bid_id in results.lost:
                decided.append(outcomes.priced_out(bidder, results.lost[bid_id])._replace(note=None))
        requests.save_outcomes(self._tx, decided)
        announce_outcomes(self._tx, decided, self._now)
        make_contracts(self._context, self._tx, purchases, self._now)
        for change in changes:
            self._enter_change(change, results)

    def _drop(self, bidder: bids.Bidder, why: str) -> None:
        note = f"{why}; nothing is charged"
        if isinstance(bidder, PendingChange):
            amend.give_up(self._tx, bidder, note, self._now)
        else:
            revoke(self._context, self._tx, bidder, note, self._now)

    def _purchase(
        self, record: RequestRecord, bid_id: str, booking: Booking, reason: Reason, rationed: bool = False
    ) -> Purchase:
        cancel_fee = 1.0 if bid_id in self._held else self._context.market.cancel_fee
        begins = self._context.clock.begins(booking.start)
        terms = SaleTerms(SOLD_BY, cancel_fee, begins, self._uneven_prices(booking))
        return Purchase(record.number, record.tenant, booking, terms, reason, rationed)

    def _uneven_prices(self, booking: Booking) -> tuple[float, ...] | None:
        shape = booking._replace(rate=1.0, unit_price=1.0)
        if shape not in self._slot_prices:
            self._slot_prices[shape] = sale_terms.uneven_prices(self._plan, booking)
        return self._slot_prices[shape]

    def _enter_change(self, change: PendingChange, results: bids.Results) -> None:
        bid_id = bids.bid_id(change)
        if bid_id in results.lost:
            amend.give_up(self._tx, change, f"it is priced out, at {results.lost[bid_id].unit_price:,.6g}", self._now)
        if bid_id not in results.won:
            return
        record = requests.numbered(self._tx, change.request)
        win = results.won[bid_id]
        if change.addition is Addition.EXTENSION:
            purchase = self._purchase(record, bid_id, win.booking, Reason.EXTENSION, win.rationed)
            resize.sell_extension(self._context, self._tx, [purchase], self._now)
            amend.amend(self._tx, record, change.wanted)
        else:
            try:
                resize.sell_more(self._context, self._tx, self._raises(record, change, win.booking), self._now)
            except Conflict as refusal:
                self._drop(change, str(refusal))
                return
            amend.amend(self._tx, record, Change(demand=change.wanted.demand))
        pending_changes.remove(self._tx, change.number)
        amend.announce_change(self._tx, record.number, self._now)

    def _raises(self, record: RequestRecord, change: PendingChange, won: Booking) -> list[Purchase]:
        """Return what a raise adds to each of its request's contracts."""
        # Its parts were sold at one price, so once the first has begun, none is refundable.
        whole = self._purchase(record, bids.bid_id(change), won, Reason.RAISE)
        purchases = []
        for part in parts_of_raise(self._context, self._tx, self._plan, change, won, self._now):
            terms = whole.terms._replace(slot_prices=part.slot_prices)
            purchases.append(whole._replace(booking=part.booking, terms=terms))
        return purchases
