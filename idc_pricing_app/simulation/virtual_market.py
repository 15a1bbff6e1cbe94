"""The real market, store and ledger on a virtual clock, with no switches."""

from __future__ import annotations

import contextlib
import math
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Callable

import numpy as np

from ..config.loading import Settings
from ..market.billing.invoices import list_invoices
from ..market.commands import SubmitRequest
from ..market.contracts.settle import record_usage
from ..market.requests.cancel import revoke
from ..market.requests.submit import enter
from ..market.selling import slots
from ..market.selling.clearing.clear_slot import sell_at
from ..market.selling.clearing.way import Clearing
from ..market.selling.way_of_selling import WayOfSelling
from ..market.selling.ways import open_market, way_for
from ..model.arrays import Floats
from ..model.demand import MAX_STEPS
from ..model.errors import InputError
from ..model.match import WantedMatch
from ..model.refusals import AlreadyTaken, Conflict
from ..model.request_record import Status
from ..model.requests import MAX_SLOT, Request, Transfer
from ..model.scope import OPERATOR, Scope
from ..model.tariff import Tariff
from ..pricing.seller.at_list import Estimate
from ..store import contracts, requests
from ..store.database import Transaction
from ..store.lease import Lease
from .timetable import Timetable, Workload, clock_zero, moved

_PORTS = 65535


@dataclass(frozen=True)
class Outcome:
    revenue: float
    load: Floats
    """By slot, from 0, and link."""
    bought: dict[str, float]
    """For each request that bought: its rate, or for a transfer the share of its volume that came in time."""
    sales: list[dict[str, Any]]
    """One for each contract."""
    gigabytes: float
    rationed: int
    refused: list[str]
    at_list: Estimate | None = None
    """What the seller estimates that its list would have earned."""


def first_option(asked: Request | Transfer, slot_seconds: float) -> Request | Transfer:
    """Return a request held to its shortest route and earliest slots."""
    if isinstance(asked, Request):
        return replace(asked, routes=1, deadline=None)
    least_slots = 1
    if asked.max_rate:
        least_slots = max(math.ceil(asked.gigabytes * 8000 / slot_seconds / asked.max_rate - 1e-9), 1)
    return replace(asked, routes=1, deadline=min(asked.deadline, asked.start + least_slots - 1))


class VirtualMarket:
    """Plays requests whose slot 0 is the clock's slot ``zero``. Those with one id are a customer's attempts."""

    def __init__(self, selling: WayOfSelling, zero: int) -> None:
        self.selling = selling
        self.context = selling.context
        self.made: dict[int, Request | Transfer] = {}
        self.refused: list[str] = []
        self._zero = zero
        self._last_attempt: dict[str, int] = {}
        self._count = 0

    def play_slot(self, slot: int, arrivals: Workload, tariff: Tariff | None = None) -> None:
        """Make some requests during a slot, and then price the next, or clear it at a given tariff."""
        now = self.context.clock.begins(self._zero + slot)
        next_slot = self._zero + slot + 1
        self._submit(arrivals, now)
        slots.close(self.context, next_slot)
        if tariff is None:
            self.selling.price_slot(next_slot, lambda: now)
        else:
            sell_at(self.selling, next_slot, now, "a flat price", tariff)
        self.selling.prices.refresh()
        self.settle(now)

    def _submit(self, arrivals: Workload, now: float) -> None:
        with self.context.database.write() as tx:
            for asked in arrivals:
                if self._has_bought(tx, asked.id, now):
                    continue
                self._count += 1
                renamed = moved(asked, f"simulated-{self._count}", self._zero)
                command = SubmitRequest(OPERATOR, renamed, WantedMatch(dst_port=1 + self._count % _PORTS))
                try:
                    record = enter(self.selling, tx, command, now)
                except AlreadyTaken:
                    raise  # the ports have come round, which is no answer of the market's
                except Conflict:
                    self.refused.append(asked.id)
                    continue
                except InputError as error:
                    raise InputError(f"request {asked.id}: {error}") from None
                self.made[record.number] = asked
                self._last_attempt[asked.id] = record.number

    def _has_bought(self, tx: Transaction, customer: str, now: float) -> bool:
        """An attempt that still waits for its clearing is withdrawn, to make way for the next."""
        if customer not in self._last_attempt:
            return False
        record = requests.numbered(tx, self._last_attempt[customer])
        if record.status is Status.PENDING:
            revoke(self.context, tx, record, "a later attempt takes its place", now)
        return record.status is Status.SOLD

    def settle(self, now: float) -> None:
        """Stand in for switches that served every contract to its end."""
        with self.context.database.read() as tx:
            ended = contracts.ended(tx, now)
        served = {contract.number: usage._replace(served_until=contract.ends) for contract, usage in ended}
        record_usage(self.context, served, served.keys(), now)

    def outcome(self, slot_count: int) -> Outcome:
        with self.context.database.read() as tx:
            load = self.context.load(tx, self._zero, slot_count).rates
            sold = sorted(contracts.in_slots(tx, 0, MAX_SLOT))
        bought: dict[str, float] = defaultdict(float)
        sales = []
        gigabytes = 0.0
        for contract in sold:
            asked = self.made[contract.request]
            start = contract.start_slot - self._zero
            end = contract.end_slot - self._zero
            volume = contract.rate_mbps * (contract.ends - contract.begins) / 8000
            gigabytes += volume
            if end > asked.latest:
                bought[asked.id] = np.nan
            elif isinstance(asked, Transfer):
                bought[asked.id] += volume / asked.gigabytes
            else:
                bought[asked.id] = contract.rate_mbps  # a term has it in each of its months
            sale = {"id": asked.id, "unit_price": contract.unit_price, "rate": contract.rate_mbps}
            sales.append({**sale, "start": start, "end": end})
        return Outcome(
            revenue=float(sum(invoice["total"] for invoice in list_invoices(self.context, Scope(), 10**6))),
            load=load,
            bought=dict(bought),
            sales=sales,
            gigabytes=gigabytes,
            rationed=sum(contract.rationed for contract in sold),
            refused=[name for name in dict.fromkeys(self.refused) if name not in bought],
        )


@contextlib.contextmanager
def leading(settings: Settings) -> Iterator[WayOfSelling]:
    """Open a store, and lead it for a while."""
    selling = open_market(settings)
    lease = Lease(selling.context.database)
    lease.renew()
    try:
        yield selling
    finally:
        lease.release()
        selling.context.database.close()


def simulate(
    settings: Settings,
    workload: Workload,
    notice: int,
    flat: Callable[[int], Tariff] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Outcome:
    """Run a market in which each request comes in its slot ``arrives``, or ``notice`` slots before its start.

    ``flat`` gives a tariff to clear at in place of the market's own. Its argument is the clock's
    number for the requests' slot 0.
    """
    config = settings.config.model_copy(deep=True)
    if flat is not None:
        config.market.mode = Clearing.name  # type: ignore[assignment]
    settings = replace(settings, config=config)
    timetable = Timetable.of(way_for(settings), workload, notice)
    config.market.horizon_slots = max(config.market.horizon_slots, timetable.reach)
    config.limits.duration_slots = timetable.last_slot + 1
    config.limits.table_steps = MAX_STEPS
    config.limits.open_size = 10**9
    zero = clock_zero(config.market.clock.slots_a_day, notice)
    tariff = None if flat is None else flat(zero)
    with tempfile.TemporaryDirectory() as folder:
        config.database = str(Path(folder) / "simulation.db")
        with leading(settings) as selling:
            virtual = VirtualMarket(selling, zero)
            for done, slot in enumerate(timetable.played, 1):
                virtual.play_slot(slot, timetable.arrivals[slot], tariff)
                if progress:
                    progress(done / len(timetable.played))
            return virtual.outcome(timetable.last_slot + 1)
