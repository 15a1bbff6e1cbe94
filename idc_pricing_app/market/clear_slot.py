"""One slot's clearing: price every open request together, and make contracts of those that start."""

from __future__ import annotations

import math
import time
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Callable, NamedTuple

from ..model.clock import FAR_SLOTS
from ..model.market import Market
from ..model.refusals import Conflict
from ..model.request_record import CANCELLED
from ..model.tariff import Tariff
from ..pricing import Plan, solve
from ..pricing.offer import Offer
from ..store import clearings, facts, requests, tariff_format
from ..store.database import Transaction
from .announce import decide
from .change_request import enter_addition
from .context import Context
from .make_contracts import make_contracts
from .rules import audit, billing, clearing
from .rules.contracts import Sold
from .rules.quotes import Outlook
from .spending import Spending

_ATTEMPTS = 3
_PRICINGS = 5  # each one after the first leaves out more bids that pass a cap


class _Input(NamedTuple):
    market: Market
    pending: clearing.Pending
    previous: Outlook


def close(context: Context, slot: int) -> None:
    """Take no more requests for a slot."""
    with context.database.write() as tx:
        facts.set_last_closed_slot(tx, max(facts.last_closed_slot(tx), slot))


def rewind(context: Context, now: float) -> None:
    """Forget the clearings made while the clock was far ahead. Their contracts, if any, stand.

    A gap before them tells that from a clock that is now behind, whose coming slots were all cleared.
    """
    slot = context.clock.slot(now)
    with context.database.write() as tx:
        ahead = clearings.first_from(tx, slot + 2)
        if ahead is not None and ahead > slot + FAR_SLOTS:
            # Invoices that turned final stay so. Past the horizon's month there were none, so billing goes on there.
            beyond = billing.next_month(context.clock.begins(slot + context.market.horizon_slots))
            facts.put(tx, "kept_final", min(context.first_open_day(tx), beyond))
            clearings.forget_from(tx, ahead, slot + 1)
            facts.set_last_closed_slot(tx, slot + 1)


def clear(context: Context, slot: int, now: Callable[[], float], seconds: float | None = None) -> None:
    """Clear a closed slot with the configured scheme, searching for about ``seconds`` at most."""
    began, market = time.monotonic(), context.market
    give_up_at, seed = math.inf if seconds is None else began + seconds, (market.seed + slot) % 2**63

    def search(given: _Input) -> Plan:
        left, previous = None if seconds is None else max(0.0, give_up_at - time.monotonic()), given.previous.tariff
        return solve(given.market, market.scheme, seed=seed, effort=market.effort, time_limit=left, previous=previous)

    for _ in range(_ATTEMPTS):
        with context.database.read() as tx:
            given = _read(context, tx, slot)
        given, plan = _price_what_is_paid_for(context, context.database.read, slot, given, search, give_up_at)
        shadow_prices = clearing.binding_links(plan)
        with context.database.write() as tx:
            if _commit(context, tx, slot, given, plan, now(), time.monotonic() - began, shadow_prices):
                return
    raise RuntimeError("transfers kept taking the capacity that the clearing had counted on")


def sell_at(context: Context, slot: int, now: float, reason: str, tariff: Tariff | None = None) -> None:
    """Clear a slot without a search: at the last tariff, or a given one, and within capacity."""
    began = time.monotonic()

    def offer(given: _Input) -> Plan:
        return Plan(context.market.scheme, given.market, Offer(tariff or given.previous.tariff, notes=(reason,)))

    with context.database.write() as tx:
        given = _read(context, tx, slot, starting_by=slot)
        given, plan = _price_what_is_paid_for(context, lambda: nullcontext(tx), slot, given, offer)
        _commit(context, tx, slot, given, plan, now, time.monotonic() - began, None)


def _read(context: Context, tx: Transaction, slot: int, starting_by: int | None = None) -> _Input:
    network = context.network(tx)
    pending = clearing.sort_pending(requests.pending_terms(tx, starting_by), network, context.market.scheme, slot)
    slots = max((request.latest for request in pending.requests), default=slot) + 1 - slot
    market = Market(network, pending.requests, context.rules, sold=context.load(tx, slot, slots))
    return _Input(market, pending, context.outlook(tx))


def _price_what_is_paid_for(
    context: Context,
    read: Callable[[], AbstractContextManager[Transaction]],
    slot: int,
    given: _Input,
    price: Callable[[_Input], Plan],
    give_up_at: float = math.inf,
) -> tuple[_Input, Plan]:
    """Price a market, and again without the bids that pass their tenants' caps, while there is time for that.

    Left in, such a bid would set the others' price and take their room, and then pay nothing.
    """
    capped = any(tenant.monthly_cap is not None for tenant in context.settings.config.tenants.values())
    for rounds_left in reversed(range(_PRICINGS)):
        began = time.monotonic()
        plan = price(given)
        audit.check_fairness(plan)
        if not (capped and rounds_left and 2 * time.monotonic() - began < give_up_at):
            break
        with read() as tx:
            sales, _ = clearing.outcomes(plan, slot, given.pending.overdue, requests.pending_numbers(tx, slot))
            refused = _over_their_caps(context, tx, sales)
        if not refused:
            break
        market, pending = given.market, given.pending.without(refused)
        market = Market(market.topology, pending.requests, market.rules, sold=market.sold)
        given = given._replace(market=market, pending=pending)
    return given, plan


def _over_their_caps(context: Context, tx: Transaction, sales: list[Sold]) -> dict[int, str]:
    """Return the requests that their tenants cannot pay for, and why. The oldest are paid for first."""
    spending, refused = Spending(context, tx), {}
    if spending.caps:
        tenants = requests.tenants_of(tx, [sale.request for sale in sales])
        for sale in sorted(sales, key=lambda sale: sale.request):
            try:
                spending.take(tenants[sale.request], [sale.leg])
            except Conflict as refusal:
                refused[sale.request] = f"{refusal}; nothing is charged"
    return refused


def _commit(
    context: Context,
    tx: Transaction,
    slot: int,
    given: _Input,
    plan: Plan,
    now: float,
    seconds: float,
    shadow_prices: list[list[Any]] | None,
) -> bool:
    """Enter a clearing, unless a transfer or a detour has taken its room during the search.

    With no ``shadow_prices`` it is a fallback, which leaves the outlook as it was.
    """
    if clearings.first_from(tx, slot) is not None:
        return True
    market, previous, fallback = given.market, given.previous, shadow_prices is None
    still_pending = requests.pending_numbers(tx, slot)
    sales, decided = clearing.outcomes(plan, slot, given.pending.overdue, still_pending)
    searched_under_capacities = sales and market.limited and not fallback
    if searched_under_capacities and not clearing.fits(
        sales, context.load(tx, slot, market.slots), context.rules.utilization
    ):
        return False
    dropped = {number: given.pending.dropped[number] for number in still_pending & given.pending.dropped.keys()}
    dropped.update(_over_their_caps(context, tx, sales))
    unpaid = sum(sale.leg.unit_price * sale.leg.rate for sale in sales if sale.request in dropped)
    sales = [sale for sale in sales if sale.request not in dropped]
    additions = requests.additions(tx)
    added = {sale.request: sale.leg for sale in sales if sale.request in additions}
    decide(tx, {n: fields for n, fields in decided.items() if n not in dropped and n not in added}, now)
    make_contracts(context, tx, [sale for sale in sales if sale.request not in added], now)
    for number, leg in added.items():
        try:
            enter_addition(context, tx, additions[number], leg, plan.tariff, now)
        except Conflict as refusal:
            dropped[number] = f"{refusal}; nothing is charged"
    decide(tx, {number: {"status": CANCELLED, "note": note} for number, note in dropped.items()}, now)

    if len(market.book) or fallback:
        tariff = plan.tariff.after(previous.tariff, slot, context.rules.min_price)
    else:
        tariff = previous.tariff.cut(slot, 0)
    bids = clearing.bids_by_slot(market, slot)
    entry = clearings.Clearing(
        slot=slot,
        made_at=now,
        seconds=seconds,
        scheme=plan.scheme,
        requests=len(market.book),
        bids=bids[0],
        contracts=len(sales),
        revenue=max(plan.revenue - unpaid, 0.0),
        upper_bound=None if fallback else plan.upper_bound,
        fallback=fallback,
        note="; ".join(plan.notes) or None,
    )
    clearings.add(tx, entry, tariff_format.pack(tariff.cut(slot, 1)))
    if shadow_prices is None:
        bids, shadow_prices = previous.bids[slot - previous.slot :], previous.shadow_prices
    facts.put(tx, "default_price", context.rules.resting_price)
    clearings.set_outlook(tx, slot, tariff_format.pack(tariff), bids, shadow_prices)
    return True
