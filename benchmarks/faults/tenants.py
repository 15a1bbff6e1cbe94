"""Tenants who buy, change, order and cancel at random."""

from __future__ import annotations

import contextlib
import itertools
import random
from typing import Any

from idc_pricing_app.config.loading import OPERATOR
from idc_pricing_app.files.order_schedule import read_schedule
from idc_pricing_app.market import standing_orders
from idc_pricing_app.market.cancel_request import cancel
from idc_pricing_app.market.change_request import change
from idc_pricing_app.market.context import Context
from idc_pricing_app.market.price_cache import PriceCache
from idc_pricing_app.market.submit_request import submit
from idc_pricing_app.model.errors import InputError
from idc_pricing_app.model.refusals import Conflict

from .auditor import Auditor

_HOW_OFTEN = {"bid": 10, "transfer": 2, "cancel": 3, "resize": 3, "extend": 2, "shorten": 1, "order": 1}


class Tenants:
    def __init__(self, chance: random.Random) -> None:
        self._chance, self._ports = chance, itertools.count(1000)
        self.orders: list[str] = []

    def trade(self, context: Context, prices: PriceCache, now: float, requests: list[Any], auditor: Auditor) -> None:
        chance, first, port = self._chance, context.clock.first_open(now), next(self._ports)
        live = [request for request in requests if request["state"] in ("pending", "active")]
        (kind,) = chance.choices(list(_HOW_OFTEN), list(_HOW_OFTEN.values())) if live else ["bid"]
        (src, dst), demand = chance.sample("abcd", 2), [[chance.uniform(20, 400), chance.choice([1, 3, 4, 6, 9, 13])]]
        body = {
            "id": f"r{port}",
            "src": src,
            "dst": dst,
            "routes": chance.choice([1, 1, 2]),
            "match": {"dst_port": port},
        }
        with contextlib.suppress(Conflict, InputError):
            if kind == "bid":
                submit(context, prices, OPERATOR, {**body, "demand": demand, "slots": chance.randint(1, 5)}, now)
            elif kind == "transfer":
                volume = chance.uniform(2, 12) * context.clock.slot_seconds / 8000
                body.update(gigabytes=volume, deadline=first + 4, budget=1e6, max_rate=6)
                submit(context, prices, OPERATOR, body, now)
            elif kind == "order":
                schedule = read_schedule(context.clock, now, first, 2)
                standing_orders.place(context, prices, OPERATOR, {**body, "demand": demand}, schedule, now)
                self.orders.append(f"r{port}")
            elif kind == "cancel":
                name = chance.choice(live)["id"]
                cancel(context, prices, OPERATOR, name, now)
                auditor.cancelled_at.setdefault(name, now)
            else:
                request = chance.choice(live)
                end = request["end"] + (chance.randint(1, 2) if kind == "extend" else -1)
                change(
                    context,
                    prices,
                    OPERATOR,
                    request["id"],
                    {"demand": demand} if kind == "resize" else {"end": end},
                    now,
                )
                auditor.changed.add(request["id"])
            auditor.seen[kind] += 1

    def cancel_order(self, context: Context, now: float) -> None:
        standing_orders.cancel_order(context, OPERATOR, self.orders.pop(), now)
