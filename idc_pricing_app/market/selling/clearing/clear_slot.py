"""One slot's clearing: price every waiting bid together, and make contracts of those that start."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Callable, NamedTuple

from ....model.market import Market
from ....model.refusals import AuditFailed, Conflict
from ....model.tariff import Tariff
from ....pricing import Plan, audit, solve
from ....pricing.offer import Offer
from ....store import clearings, facts, pending_changes, requests, tariff_format
from ....store.database import Transaction
from ...billing.spending import Spending
from ...context import Context
from ..rules.outlook import Outlook
from ..way_of_selling import WayOfSelling
from .enter_results import ResultsWriter
from .rules import bids
from .rules.sale_terms import held_to_their_bids

_SEARCHES_WITHOUT_THE_LOCK = 2
_PRICINGS = 5  # each one after the first leaves out more bids that pass a cap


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
        priced = _price(context, context.database.read, slot, given, search_in_the_time_left, give_up_at)
        outlook = _outlook(context, priced, slot)
        with context.database.write() as tx:
            if _still_holds(context, tx, slot, priced):
                _commit(context, tx, priced, outlook, now(), time.monotonic() - began)
                return

    # The market keeps changing under the search, so the last one is brief, and keeps other writers waiting.
    with context.database.write() as tx:
        priced = _price(context, lambda: nullcontext(tx), slot, _read(selling, tx, slot), lambda one: search(one, 0.0))
        _commit(context, tx, priced, _outlook(context, priced, slot), now(), time.monotonic() - began)


def sell_at(selling: WayOfSelling, slot: int, now: float, reason: str, tariff: Tariff | None = None) -> None:
    """Clear a slot without a search: at the last tariff, or a given one, and within capacity."""
    context = selling.context
    began = time.monotonic()

    def offer(given: _Input) -> Plan:
        return Plan(context.market.scheme, given.market, Offer(tariff or given.previous.tariff, notes=(reason,)))

    with context.database.write() as tx:
        priced = _price(context, lambda: nullcontext(tx), slot, _read(selling, tx, slot, starting_by=slot), offer)
        previous = priced.given.previous
        kept = priced.plan.tariff.after(previous.tariff, slot, context.rules.min_price)
        outlook = Outlook(slot, kept, previous.bids[slot - previous.slot :], previous.shadow_prices)
        _commit(context, tx, priced, outlook, now, time.monotonic() - began, fallback=True)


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
    give_up_at: float = math.inf,
) -> _Priced:
    """Price a market, and again without the bids that pass their tenants' caps, while there is time for that.

    Left in, such a bid would set the others' price and take their room, and then pay nothing.
    """
    any_cap = any(tenant.monthly_cap is not None for tenant in context.settings.config.tenants.values())
    for rounds_left in reversed(range(_PRICINGS)):
        began = time.monotonic()
        plan = price(given)
        _check_fairness(plan)
        results = bids.results(plan, slot, given.bids.overdue)
        next_round_would_end = time.monotonic() + (time.monotonic() - began)
        if not any_cap or not rounds_left or next_round_would_end >= give_up_at:
            break
        with read() as tx:
            refused = _over_their_caps(context, tx, given.bids, results.won)
        if not refused:
            break
        remaining = given.bids.without(refused)
        market = Market(given.market.topology, remaining.priced, context.rules, sold=given.market.sold)
        given = given._replace(market=market, bids=remaining)
    return _Priced(given, plan, results, held_to_their_bids(plan, given.bids.priced, results.won, slot))


def _check_fairness(plan: Plan) -> None:
    violations = audit(plan)
    if violations:
        raise AuditFailed(f"{len(violations):,} prices are unfair; the first {violations[0].detail}")


def _over_their_caps(
    context: Context, tx: Transaction, waiting: bids.Bids, won: Mapping[str, bids.Win]
) -> dict[str, str]:
    """Return the winners that their tenants cannot pay for, and why. The oldest are paid for first."""
    spending = Spending(context, tx)
    refused = {}
    for bid_id, win in won.items():
        try:
            spending.take(waiting.bidders[bid_id].tenant, [win.booking])
        except Conflict as refusal:
            refused[bid_id] = str(refusal)
    return refused


def _outlook(context: Context, priced: _Priced, slot: int) -> Outlook:
    market = priced.given.market
    previous = priced.given.previous.tariff
    if len(market.book):
        tariff = priced.plan.tariff.after(previous, slot, context.rules.min_price)
    else:
        tariff = previous.cut(slot, 0)
    return Outlook(slot, tariff, bids.bids_by_slot(market, slot), bids.binding_links(priced.plan))


def _still_waiting(tx: Transaction, slot: int) -> set[str]:
    """Return the bids that may start by a slot, and have not been withdrawn or put off."""
    found = {bids.request_bid_id(number) for number in requests.pending_numbers(tx, slot)}
    return found | {bids.bid_id(change) for change in pending_changes.waiting(tx, slot)}


def _still_holds(context: Context, tx: Transaction, slot: int, priced: _Priced) -> bool:
    """Return False if, during the search, a winner that displaced others has left, or the room has been taken."""
    waiting = _still_waiting(tx, slot)
    if priced.held - waiting:
        return False
    market = priced.given.market
    bookings = [win.booking for bid_id, win in priced.results.won.items() if bid_id in waiting]
    if not bookings or not market.limited:
        return True
    return bids.fits(bookings, context.load(tx, slot, market.slots), context.rules.utilization)


def _commit(
    context: Context,
    tx: Transaction,
    priced: _Priced,
    outlook: Outlook,
    now: float,
    seconds: float,
    *,
    fallback: bool = False,
) -> None:
    slot = outlook.slot
    if clearings.first_from(tx, slot) is not None:
        return
    given, plan, results, held = priced
    waiting = _still_waiting(tx, slot)
    bidders = {bid_id: bidder for bid_id, bidder in given.bids.bidders.items() if bid_id in waiting}
    won = {bid_id: win for bid_id, win in results.won.items() if bid_id in waiting}
    unpaid = _over_their_caps(context, tx, given.bids, won)
    ResultsWriter(context, tx, plan, held, now).enter(bidders, results, {**given.bids.dropped, **unpaid})

    lost_revenue = sum(won[bid_id].booking.unit_price * won[bid_id].booking.rate for bid_id in unpaid)
    record = clearings.PricingRecord(
        slot=slot,
        made_at=now,
        seconds=seconds,
        scheme=plan.scheme,
        requests=len(given.market.book),
        bids=bids.bids_by_slot(given.market, slot)[0],
        contracts=len(won) - len(unpaid),
        revenue=max(plan.revenue - lost_revenue, 0.0),
        upper_bound=None if fallback else plan.upper_bound,
        fallback=fallback,
        note="; ".join(plan.notes) or None,
    )
    clearings.add(tx, record, tariff_format.pack(outlook.tariff.cut(slot, 1)))
    facts.put(tx, "default_price", context.rules.resting_price)
    clearings.set_outlook(tx, slot, tariff_format.pack(outlook.tariff), outlook.bids, outlook.shadow_prices)
