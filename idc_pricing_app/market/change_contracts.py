"""Splitting, raising and lowering a request's contracts, with their entries in the ledger."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from ..model.clock import MONTH
from ..model.contract import Contract
from ..model.money import CHARGE, Entry, charge_micros
from ..model.refusals import Conflict
from ..model.request_record import RequestRecord
from ..model.tariff import Tariff
from ..pricing.capacity import SLACK
from ..pricing.transfers.schedule import Leg
from ..store import contracts, ledger
from ..store.database import Transaction
from .context import Context
from .rules import audit, billing, changes, rerouting
from .rules.contracts import Sold, contracts_for
from .spending import Spending


def listed_price(tariff: Tariff, contract: Contract, first: int) -> float:
    """Return what one Mbit/s costs on a contract's routes, from a slot to its end."""
    first = max(first, contract.start_slot)
    slots = contract.end_slot + 1 - first
    return float(sum(share * tariff.by_slot(route, first, slots).sum() for route, share in contract.paths))


def split_at(context: Context, tx: Transaction, request: int, slot: int, now: float) -> list[Contract]:
    """Make one of a request's contracts begin at a slot, and return those from there on."""
    clock, standing = context.clock, contracts.standing(tx, request, now)
    later = [contract for contract in standing if contract.start_slot >= slot]
    whole = next((c for c in standing if c.start_slot < slot <= c.end_slot), None)
    if whole is None:
        return later
    begun = whole.start_slot < context.first_open(tx, now)
    share = (whole.end_slot + 1 - slot) / (whole.end_slot + 1 - whole.start_slot)
    if context.posts_prices and not begun and rerouting.carried(whole.paths, context.settings.topology):
        # By time alone, giving back the cheap slots would refund a part of the dear ones.
        tariff = context.posted_tariff(tx, clock.slot(now))[1]
        share = listed_price(tariff, whole, slot) / listed_price(tariff, whole, whole.start_slot)
    head, tail = changes.split(whole, slot, share, clock, begun=begun)
    sale, meters = Sold(request, Leg(slot, slot, whole.paths, 0, 0)), context.live.meters_in_use(tx, clock.slot(now))
    (new,) = contracts_for([sale], contracts.take_numbers(tx, 1), meters, clock, now)
    tail = tail._replace(number=new.number, meter=new.meter, reply_meter=new.reply_meter, made_at=now)
    contracts.rewrite(tx, head)
    contracts.add(tx, [tail], contracts.day_of(tx, whole.number))
    moved = billing.charge(tail)
    ledger.amend(tx, [moved, Entry(head.number, CHARGE, -moved.micros)], now)
    return [tail, *later]


def lower(context: Context, tx: Transaction, request: int, first: int, rate_mbps: float, now: float) -> None:
    """Bring the contracts from an open slot on down to a rate."""
    if any(c.rate_mbps > rate_mbps and c.end_slot >= first for c in contracts.standing(tx, request, now)):
        for contract in split_at(context, tx, request, first, now):
            if contract.rate_mbps > rate_mbps:
                kept, refund = changes.lowered(contract, rate_mbps)
                contracts.rewrite(tx, kept)
                ledger.amend(tx, [refund] if refund.micros else [], now)


def add_rate(
    context: Context,
    tx: Transaction,
    record: RequestRecord,
    first: int,
    additions: Sequence[tuple[Contract, float, float]],
    now: float,
) -> None:
    """From a slot on, add (contract, Mbit/s, unit price) on each contract's own routes. A refusal changes nothing."""
    utilization, costs = context.rules.utilization, Counter[str]()
    slots = max(contract.end_slot for contract, _, _ in additions) + 1 - first
    before = context.load(tx, first, slots)
    for contract, mbps, price in additions:
        room = before.room_on(contract.paths, max(first, contract.start_slot), contract.end_slot, utilization)
        if mbps > room * SLACK:
            raise Conflict(f"there is not room for {mbps:,.6g} Mbit/s more; {room:,.6g} is left", available_mbps=room)
        costs[contracts.day_of(tx, contract.number)[:MONTH]] += charge_micros(price, mbps)
    Spending(context, tx).take_by_month(record.tenant, costs)
    by_end = {contract.end_slot: contract for contract in split_at(context, tx, record.number, first, now)}
    for old, mbps, price in additions:
        contract = by_end[old.end_slot]
        contracts.rewrite(tx, changes.raised(contract, mbps, price))
        contracts.note_raise(tx, contract.number, mbps, price, now)
        ledger.amend(tx, [Entry(contract.number, CHARGE, charge_micros(price, mbps))], now)
    audit.check_capacity(before, context.load(tx, first, slots), utilization)


def require_own_route(own: Sequence[Contract]) -> None:
    if any(contract.detour is not None for contract in own):
        raise Conflict("its route is not available, so its rate cannot be raised until it has moved back")
