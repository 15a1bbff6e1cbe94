"""One slot's clearing: price every waiting bid together, and make contracts of those that start."""

from __future__ import annotations

import math
import time
from contextlib import AbstractContextManager, nullcontext
from typing import Callable, NamedTuple

from ....model.market import Market
from ....model.refusals import AuditFailed
from ....model.tariff import Tariff
from ....pricing import Plan, audit, solve
from ....pricing.offer import Offer
from ....store import clearings, facts, pending_changes, requests, tariff_format
from ....store.database import Transaction
from ...context import Context
from ..rules.outlook import Outlook
from ..way_of_selling import WayOfSelling
from .enter_results import ResultsWriter
from .refused_winners import refused_winners
from .rules import bids
from .rules.sale_terms import held_to_their_bids

_SEARCHES_WITHOUT_THE_LOCK = 2
_PRICINGS = 5  # each one after the first leaves out more winners that are refused


class _Input(NamedTuple):
    market: Market
    bids: bids.Bids
    previous: Outlook


class _Priced(NamedTuple):
    given: _Input
    plan: Plan
    results: bids.Results
    held: set[str]
    """The winners that are held to their bids."""
    refused: set[str]
    """The winners that are refused, where there was no time to price again without them."""


class _Standing(NamedTuple):
    """What has become of the bids since they were read."""

    waiting: set[str]
    """Those that may start in the slot, and have not been withdrawn or put off."""
    won: dict[str, bids.Win]
    refused: dict[str, str]


def clear(selling: WayOfSelling, slot: int, now: Callable[[], float], seconds: float | None = None) -> None:
    """Clear a closed slot with the configured scheme, searching for about ``seconds`` at most."""
    context = selling.context
    began = time.monotonic()
    give_up_at = math.inf if seconds is None else began + seconds

    def search(given: _Input, time_limit: float | None) -> Plan:
        return solve(
            given.market,
            context.market.scheme,
            seed=(context.market.seed + slot) % 2**63,
            effort=context.market.effort,
            time_limit=time_limit,
            previous=given.previous.tariff,
        )

    def search_in_the_time_left(given: _Input) -> Plan:
        return search(given, None if seconds is None else max(0.0, give_up_at - time.monotonic()))

    for _ in range(_SEARCHES_WITHOUT_THE_LOCK):
        with context.database.read() as tx:
            given = _read(selling, tx, slot)
        priced = _price(context, context.database.read, slot, given, search_in_the_time_left, now(), give_up_at)
        outlook = _outlook(context, priced, slot)
        with context.database.write() as tx:
            committed_at = now()
            standing = _standing(context, tx, slot, priced, committed_at)
            if _still_holds(context, tx, slot, priced, standing):
                _commit(context, tx, priced, standing, outlook, committed_at, time.monotonic() - began)
                return

    # The market keeps changing under the search, so the last one is brief, and keeps other writers waiting.
    with context.database.write() as tx:
        given = _read(selling, tx, slot)
        priced = _price(context, lambda: nullcontext(tx), slot, given, lambda one: search(one, 0.0), now())
        outlook = _outlook(context, priced, slot)
        committed_at = now()
        standing = _standing(context, tx, slot, priced, committed_at)
        _commit(context, tx, priced, standing, outlook, committed_at, time.monotonic() - began)


def sell_at(selling: WayOfSelling, slot: int, now: float, reason: str, tariff: Tariff | None = None) -> None:
    """Clear a slot without a search: at the last tariff, or a given one, and within capacity."""
    context = selling.context
    began = time.monotonic()

    def offer(given: _Input) -> Plan:
        return Plan(context.market.scheme, given.market, Offer(tariff or given.previous.tariff, notes=(reason,)))

    with context.database.write() as tx:
        given = _read(selling, tx, slot, starting_by=slot)
        priced = _price(context, lambda: nullcontext(tx), slot, given, offer, now)
        previous = priced.given.previous
        kept = priced.plan.tariff.after(previous.tariff, slot, context.rules.min_price)
        outlook = Outlook(slot, kept, previous.bids[slot - previous.slot :], previous.shadow_prices)
        standing = _standing(context, tx, slot, priced, now)
        _commit(context, tx, priced, standing, outlook, now, time.monotonic() - began, fallback=True)


def _read(selling: WayOfSelling, tx: Transaction, slot: int, starting_by: int | None = None) -> _Input:
    context = selling.context
    network = context.network(tx)
    bidders: list[bids.Bidder] = [*requests.pending(tx, starting_by), *pending_changes.waiting(tx, starting_by)]
    waiting = bids.sort_bids(bidders, network, context.market.scheme, slot)
    last_slot = max((request.latest for request in waiting.priced), default=slot)
    market = Market(network, waiting.priced, context.rules, sold=context.load(tx, slot, last_slot + 1 - slot))
    return _Input(market, waiting, selling.prices.read_outlook(tx))


def _price(
    context: Context,
    read: Callable[[], AbstractContextManager[Transaction]],
    slot: int,
    given: _Input,
    price: Callable[[_Input], Plan],
    now: float,
    give_up_at: float = math.inf,
) -> _Priced:
    """Price a market, and again without the winners that are refused, while there is time for that.

    Left in, such a bid would set the others' price and take their room, and then pay nothing.
    """
    for rounds_left in reversed(range(_PRICINGS)):
        began = time.monotonic()
        plan = price(given)
        _check_fairness(plan)
        results = bids.results(plan, slot, given.bids.overdue)
        with read() as tx:
            refused = refused_winners(context, tx, plan, given.bids.bidders, results.won, now)
        next_round_would_end = time.monotonic() + (time.monotonic() - began)
        if not refused or not rounds_left or next_round_would_end >= give_up_at:
            break
        if rounds_left == 1:
            refused.update(bids.next_in_line(given.bids, results, refused))
        remaining = given.bids.without(refused)
        market = Market(given.market.topology, remaining.priced, context.rules, sold=given.market.sold)
        given = given._replace(market=market, bids=remaining)
    held = held_to_their_bids(plan, given.bids.priced, results.won, slot)
    return _Priced(given, plan, results, held, set(refused))


def _check_fairness(plan: Plan) -> None:
    violations = audit(plan)
    if violations:
        raise AuditFailed(f"{len(violations):,} prices are unfair; the first {violations[0].detail}")


def _outlook(context: Context, priced: _Priced, slot: int) -> Outlook:
    market = priced.given.market
    previous = priced.given.previous.tariff
    if len(market.book):
        tariff = priced.plan.tariff.after(previous, slot, context.rules.min_price)
    else:
        tariff = previous.cut(slot, 0)
    return Outlook(slot, tariff, bids.bids_by_slot(market, slot), bids.binding_links(priced.plan))


def _standing(context: Context, tx: Transaction, slot: int, priced: _Priced, now: float) -> _Standing:
    waiting = {bids.request_bid_id(number) for number in requests.pending_numbers(tx, slot)}
    waiting |= {bids.bid_id(change) for change in pending_changes.waiting(tx, slot)}
    won = {bid_id: win for bid_id, win in priced.results.won.items() if bid_id in waiting}
    return _Standing(waiting, won, refused_winners(context, tx, priced.plan, priced.given.bids.bidders, won, now))


def _still_holds(context: Context, tx: Transaction, slot: int, priced: _Priced, standing: _Standing) -> bool:
    """Return False if, since the search began, a winner that displaced others has dropped out, or its room is gone."""
    withdrawn = priced.held - standing.waiting
    newly_refused = standing.refused.keys() - priced.refused
    if withdrawn or priced.held & newly_refused:
        return False
    market = priced.given.market
    bookings = [win.booking for win in standing.won.values()]
    if not bookings or not market.limited:
        return True
    return bids.fits(bookings, context.load(tx, slot, market.slots), context.rules.utilization)


def _commit(
    context: Context,
    tx: Transaction,
    priced: _Priced,
    standing: _Standing,
    outlook: Outlook,
    now: float,
    seconds: float,
    *,
    fallback: bool = False,
) -> None:
    slot = outlook.slot
    if clearings.first_from(tx, slot) is not None:
        return
    given = priced.given
    plan = priced.plan
    bidders = {bid_id: bidder for bid_id, bidder in given.bids.bidders.items() if bid_id in standing.waiting}
    dropped = {**given.bids.dropped, **standing.refused}
    ResultsWriter(context, tx, plan, priced.held, now).enter(bidders, priced.results, dropped)

    not_sold = [standing.won[bid_id].booking for bid_id in standing.refused]
    lost_revenue = sum(booking.unit_price * booking.rate for booking in not_sold)
    record = clearings.PricingRecord(
        slot=slot,
        made_at=now,
        seconds=seconds,
        scheme=plan.scheme,
        requests=len(given.market.book),
        bids=bids.bids_by_slot(given.market, slot)[0],
        contracts=len(standing.won) - len(not_sold),
        revenue=max(plan.revenue - lost_revenue, 0.0),
        upper_bound=None if fallback else plan.upper_bound,
        fallback=fallback,
        note="; ".join(plan.notes) or None,
    )
    clearings.add(tx, record, tariff_format.pack(outlook.tariff.cut(slot, 1)))
    facts.put(tx, "default_price", context.rules.resting_price)
    clearings.set_outlook(tx, slot, tariff_format.pack(outlook.tariff), outlook.bids, outlook.shadow_prices)
