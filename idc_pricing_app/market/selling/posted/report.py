"""What posted prices have earned lately, beside what the operator's list would have."""

from __future__ import annotations

import math
from collections import Counter

from ....model.money import MICROS
from ....pricing.seller.at_list import DAYS_REPORTED, Purchase, Report, at_list
from ....store import clearings
from ....store.database import Transaction
from ...context import Context
from .revise_tariff import stored_seller
from .sales import refunds_between, sales_between, term_micros_since
from .tariffs import PostedTariffs


def report(context: Context, tariffs: PostedTariffs, tx: Transaction) -> Report:
    clock = context.clock
    last_priced = clearings.outlook_slot(tx) or 0
    since = max(last_priced - DAYS_REPORTED * clock.slots_a_day, 0)
    sales = sales_between(tx, clock.begins(since), math.inf)
    refunded_micros = Counter({one.line: one.micros for one in refunds_between(tx, clock.begins(since), math.inf)})
    revenue = sum(posted.micros - refunded_micros[posted.line] for posted in sales) / MICROS
    purchases = [
        Purchase(
            slot=clock.slot(posted.made_at),
            sale=posted.sale,
            paths=posted.booking.paths,
            share_paid=1 - refunded_micros[posted.line] / max(posted.micros, 1),
        )
        for posted in sales
    ]
    estimate = None
    if tariffs.shop.price_list and tariffs.other_seller is None:
        estimate = at_list(stored_seller(tariffs, tx), purchases, revenue, context.rules.utilization)
    slots = [purchase.slot for purchase in purchases]
    term_revenue = term_micros_since(tx, clock.begins(since)) / MICROS
    first_slot = min(slots, default=last_priced)
    return Report(first_slot, max([*slots, last_priced]), len(sales), revenue, estimate, term_revenue)
