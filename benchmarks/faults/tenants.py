"""Tenants who buy, change, order and cancel at random."""

from __future__ import annotations

import contextlib
import itertools
import random
from typing import Any

from idc_pricing_app.api.to_commands import CommandReader
from idc_pricing_app.market.commands import CancelOrder, CancelRequest
from idc_pricing_app.market.requests.cancel import cancel_request
from idc_pricing_app.market.requests.change import change_request
from idc_pricing_app.market.requests.standing_orders import cancel_order, place_order
from idc_pricing_app.market.requests.submit import submit_request
from idc_pricing_app.market.selling.way_of_selling import WayOfSelling
from idc_pricing_app.model.errors import InputError
from idc_pricing_app.model.refusals import Conflict
from idc_pricing_app.model.scope import OPERATOR, Scope

from .auditor import VLANS, Auditor

TENANTS = ("acme", "zeta")
_HOW_OFTEN = {"bid": 10, "transfer": 2, "cancel": 3, "resize": 3, "extend": 2, "shorten": 1, "order": 1}


class Tenants:
    def __init__(self, chance: random.Random, *, has_ports: bool, has_terms: bool) -> None:
        self._has_ports = has_ports
        self._chance = chance
        self._ports = itertools.count(1000)
        self._how_often = {**_HOW_OFTEN, "term": 6 * has_terms}
        self._first_kind = "term" if has_terms else "bid"
        self.orders: list[str] = []
        self.terms: list[str] = []

    def trade(self, selling: WayOfSelling, now: float, requests: list[Any], auditor: Auditor) -> None:
        chance = self._chance
        clock = selling.context.clock
        reader = CommandReader(selling, now)
        live = [request for request in requests if request["state"] in ("pending", "active")]
        (kind,) = chance.choices(*zip(*self._how_often.items())) if live else [self._first_kind]
        src, dst = chance.sample("abcd", 2)
        demand = [[chance.uniform(20, 400), chance.choice([1, 3, 4, 6, 9, 13])]]
        port = next(self._ports)
        name = f"r{port}"
        body: dict[str, Any] = {
            "id": name,
            "src": src,
            "dst": dst,
            "routes": chance.choice([1, 1, 2]),
            "match": {"dst_port": port},
        }
        tenant = OPERATOR
        if self._has_ports and kind != "transfer" and chance.random() < 0.4:
            tenant = chance.choice(TENANTS)
            ends = [{"port": f"{tenant}-{site}", "vlan": chance.choice(VLANS)} for site in (src, dst)]
            body.update(match=None, circuit=dict(zip(("src", "dst"), ends)))
        elif self._has_ports and chance.random() < 0.3:
            body.update(match={"dst_port": port, "ipv6_dst": f"fd00:{dst}::1"})
        with contextlib.suppress(Conflict, InputError), selling.context.database.write() as tx:
            if kind == "bid":
                body.update(demand=demand, slots=chance.randint(1, 5))
                submit_request(selling, tx, reader.submit_request(tenant, body), now)
            elif kind == "term":
                body.update(rate=chance.choice([1, 3, 4]), price=1e11, duration=f"{chance.randint(1, 3)} months")
                submit_request(selling, tx, reader.submit_request(tenant, body), now)
                self.terms.append(name)
            elif kind == "transfer":
                volume = chance.uniform(2, 12) * clock.slot_seconds / 8000
                body.update(gigabytes=volume, deadline=clock.first_open(now) + 4, budget=1e6, max_rate=6)
                submit_request(selling, tx, reader.submit_request(tenant, body), now)
            elif kind == "order":
                body.update(demand=demand, duration=2)
                place_order(selling, tx, reader.place_order(tenant, body), now)
                self.orders.append(name)
            elif kind == "cancel":
                name = chance.choice(live)["id"]
                cancel_request(selling, tx, CancelRequest(Scope(), name), now)
                auditor.cancelled_at.setdefault(name, now)
            else:
                request = chance.choice(live)
                end = request["end"] + (chance.randint(1, 2) if kind == "extend" else -1)
                fields = {"demand": demand} if kind == "resize" else {"end": end}
                if request["id"] in self.terms and kind == "resize":
                    fields = {"rate": demand[0][1]}
                change_request(selling, tx, reader.change_request(Scope(), request["id"], fields), now)
                auditor.changed.add(request["id"])
            auditor.seen[kind] += 1

    def end_term(self, selling: WayOfSelling, now: float, auditor: Auditor) -> None:
        name = self.terms.pop()
        with selling.context.database.write() as tx:
            cancel_request(selling, tx, CancelRequest(Scope(), name), now)
        auditor.cancelled_at.setdefault(name, now)

    def cancel_order(self, selling: WayOfSelling, now: float) -> None:
        with selling.context.database.write() as tx:
            cancel_order(selling, tx, CancelOrder(Scope(), self.orders.pop()), now)
