"""What a request buys at once: a transfer in either mode, and a rate at posted prices."""

from __future__ import annotations

from ..model.errors import InputError
from ..model.refusals import Conflict
from ..model.request_record import CANCELLED, PRICED_OUT, SOLD
from ..model.requests import MAX_RATE_MBPS, Request, Transfer
from ..model.terms import request_from
from ..pricing.transfers.schedule import Leg, Prices, Refusal, schedule
from ..store import contracts, requests
from ..store.database import Transaction
from .announce import decide
from .context import Context
from .make_contracts import make_contracts
from .price_cache import PriceCache
from .rules import audit, posted_sale
from .rules.contracts import Sold, load_of
from .rules.transfer_prices import transfer_prices
from .spending import Spending


def rate_at_posted_prices(context: Context, tx: Transaction, request: Request, now: float) -> Leg:
    sold = context.load(tx, request.start, request.latest + 1 - request.start)
    tariff, utilization = context.posted_tariff(tx, context.clock.slot(now))[1], context.rules.utilization
    leg = posted_sale.buy(request, posted_sale.options(request, tariff, sold, utilization), sold, utilization)
    if leg.rate:
        audit.check_posted_price(leg, tariff)
    return leg


def transfer_legs(context: Context, prices: PriceCache, tx: Transaction, transfer: Transfer, now: float) -> list[Leg]:
    last = context.first_open(tx, now) + context.market.horizon_slots - 1
    slots, clock = last + 1 - transfer.start, context.clock
    sold, quietest = context.load(tx, transfer.start, slots), None
    firm: Prices
    if context.posts_prices:
        firm = context.posted_tariff(tx, clock.slot(now))[1].by_slot
    else:
        others = contracts.in_slots(tx, transfer.start, slots, transfers=True)
        booked = load_of(others, sold.topology, clock, transfer.start, slots)
        rate = min(transfer.gigabytes * 8000 / clock.slot_seconds, transfer.max_rate or MAX_RATE_MBPS)
        firm = transfer_prices(prices.past_sales(tx, now), context.opening_tariff, context.rules, clock, booked, rate)
        quietest = prices.outlook.tariff.by_slot
    found = schedule(transfer, sold.topology, context.rules, firm, sold, clock.slot_seconds, last, quietest)
    if isinstance(found, Refusal):
        offers = {field: value for field, value in found._asdict().items() if field != "reason"}
        raise Conflict(f"the transfer is refused: {found}", **offers)
    return found.legs


def answer_pending(context: Context, now: float) -> None:
    """After a change of mode, answer the bids that were waiting for a clearing, oldest first, at the posted prices."""
    with context.database.write() as tx:
        slot, spending = context.clock.slot(now) + 1, Spending(context, tx)
        for number, terms, last_slot in requests.pending_terms(tx):
            request = request_from(terms)
            assert isinstance(request, Request)
            try:
                if last_slot < slot:
                    raise Conflict("its slots have begun")
                if (record := requests.numbered(tx, number)).adds_to:
                    raise Conflict("the change must be sent again")
                leg = rate_at_posted_prices(context, tx, request.from_slot(slot), now)
                spending.take(record.tenant, [leg])
            except (Conflict, InputError) as error:
                note = f"the market changed to posted prices, and {error}; nothing is charged"
                decide(tx, {number: {"status": CANCELLED, "note": note}}, now)
                continue
            outcome = {"first_slot": leg.start, "last_slot": leg.end, "unit_price": leg.unit_price}
            decide(tx, {number: {"status": SOLD if leg.rate else PRICED_OUT, **outcome}}, now)
            make_contracts(context, tx, [Sold(number, leg)] if leg.rate else [], now)
