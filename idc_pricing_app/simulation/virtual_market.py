"""The real market, store and ledger on a virtual clock, with no switches."""

from __future__ import annotations

import contextlib
import math
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Callable

import numpy as np

from ..config.loading import OPERATOR, Settings
from ..market import clear_slot, submit_request
from ..market.context import Context
from ..market.invoices import invoices
from ..market.price_cache import PriceCache
from ..market.revise_tariff import revise_tariff
from ..market.settle_contracts import record_usage
from ..model.arrays import Floats
from ..model.errors import InputError
from ..model.refusals import Conflict
from ..model.requests import MAX_SLOT, Request, Transfer
from ..model.tariff import Tariff
from ..model.terms import terms_of
from ..store import contracts
from ..store.lease import Lease

Entries = Sequence["Request | Transfer"]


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


def first_option(entry: Request | Transfer, slot_seconds: float) -> Request | Transfer:
    """Return a request held to its shortest route and earliest slots."""
    if isinstance(entry, Request):
        return replace(entry, routes=1, deadline=None)
    slots = math.ceil(entry.gigabytes * 8000 / slot_seconds / entry.max_rate - 1e-9) if entry.max_rate else 1
    return replace(entry, routes=1, deadline=min(entry.deadline, entry.start + max(slots, 1) - 1))


class VirtualMarket:
    """Plays requests whose slot 0 is the clock's slot ``zero``. Entries with one id are a customer's attempts."""

    def __init__(self, context: Context, zero: int) -> None:
        self.context, self._zero, self._prices = context, zero, PriceCache(context)
        self.made: dict[int, Request | Transfer] = {}
        self.refused: list[str] = []
        self._served: set[str] = set()
        self._count = 0

    def play_slot(self, slot: int, arrivals: Entries, tariff: Tariff | None = None) -> None:
        """Make some requests during a slot, and then price the next, or sell it at a given tariff."""
        context, slot = self.context, self._zero + slot
        now = context.clock.begins(slot)
        self._submit(arrivals, now)
        clear_slot.close(context, slot + 1)
        if tariff:
            clear_slot.sell_at(context, slot + 1, now, "a flat price", tariff)
        elif context.posts_prices:
            revise_tariff(context, slot + 1, lambda: now)
        else:
            clear_slot.clear(context, slot + 1, lambda: now)
        if not context.posts_prices:
            self._prices.refresh()
        self.settle(now)

    def _submit(self, arrivals: Entries, now: float) -> None:
        with self.context.database.write() as tx:
            for entry in (entry for entry in arrivals if entry.id not in self._served):
                terms, self._count = terms_of(entry), self._count + 1
                terms.update({f: terms[f] + self._zero for f in ("start", "end", "deadline") if f in terms})
                terms.update(id=f"simulated-{self._count}", match={"dst_port": 1 + self._count % 65535})
                try:
                    record = submit_request.enter(self.context, self._prices, tx, OPERATOR, terms, now)
                except Conflict as refusal:
                    if "conflicts_with" in refusal.extra:
                        raise
                    self.refused.append(entry.id)
                    continue
                except InputError as error:
                    raise InputError(f"request {entry.id}: {error}") from None
                self.made[record.number] = entry
                if record.status == "sold":
                    self._served.add(entry.id)

    def settle(self, now: float) -> None:
        """Stand in for switches that served every contract to its end."""
        with self.context.database.read() as tx:
            served = {c.number: usage._replace(served_until=c.ends) for c, usage in contracts.ended(tx, now)}
        record_usage(self.context, served, served.keys(), now)

    def outcome(self, slots: int) -> Outcome:
        bought, sales, gigabytes = defaultdict[str, float](float), [], 0.0
        with self.context.database.read() as tx:
            load, sold = self.context.load(tx, self._zero, slots).rates, contracts.in_slots(tx, 0, MAX_SLOT)
        for contract in sorted(sold):
            entry, volume = self.made[contract.request], contract.rate_mbps * (contract.ends - contract.begins) / 8000
            start, end = contract.start_slot - self._zero, contract.end_slot - self._zero
            share = volume / entry.gigabytes if isinstance(entry, Transfer) else contract.rate_mbps
            bought[entry.id] += share if end <= entry.latest else np.nan
            gigabytes += volume
            sales.append(
                {
                    "id": entry.id,
                    "unit_price": contract.unit_price,
                    "rate": contract.rate_mbps,
                    "start": start,
                    "end": end,
                }
            )
        revenue = sum(invoice["total"] for invoice in invoices(self.context, None, None, "month", 10**6, None))
        refused = [name for name in dict.fromkeys(self.refused) if name not in bought]
        return Outcome(float(revenue), load, dict(bought), sales, gigabytes, sum(c.rationed for c in sold), refused)


@contextlib.contextmanager
def leading(settings: Settings) -> Iterator[Context]:
    """Open a store, and lead it for a while."""
    context = Context(settings)
    context.open()
    lease = Lease(context.database)
    lease.renew()
    try:
        yield context
    finally:
        lease.release()
        context.database.close()


def simulate(
    settings: Settings,
    entries: Entries,
    notice: int,
    flat: Callable[[int], Tariff] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Outcome:
    """Run a market in which each request comes in its slot ``arrives``, or ``notice`` slots before its start.

    ``flat`` gives a tariff to sell at in place of the market's own. Its argument is the clock's
    number for the requests' slot 0.
    """
    config, arrivals = settings.config.model_copy(deep=True), defaultdict(list)
    market, slots = config.market, max(entry.latest for entry in entries) + 1
    market.mode = "clearing" if flat else market.mode
    posted = market.mode == "posted"
    for entry in entries:
        # A bid's notice is counted to its clearing, which is in the slot before its start.
        usual = entry.start - (max(notice, 1) if posted else notice + 1)
        arrivals[usual if entry.arrives is None else entry.arrives].append(entry)
    reach = max(entry.latest - slot for slot, own in arrivals.items() for entry in own)
    if posted:  # neither the horizon nor the first slot may depend on requests that buy nothing
        market.horizon_slots, first = max(market.horizon_slots, reach), -notice - 2
    else:
        market.horizon_slots = max(reach, notice + max(entry.latest - entry.start for entry in entries) + 1)
        first = min(arrivals) - 1
    config.limits.duration_slots, config.limits.table_steps, config.limits.open_size = slots, 10_000, 10**9
    zero = market.clock.slots_a_day * (notice // market.clock.slots_a_day + 2)
    tariff, span = flat(zero) if flat else None, range(first, max(arrivals) + 1 if posted else slots - 1)
    with tempfile.TemporaryDirectory() as folder:
        config.database = str(Path(folder) / "simulation.db")
        with leading(replace(settings, config=config)) as context:
            virtual = VirtualMarket(context, zero)
            for done, slot in enumerate(span, 1):
                virtual.play_slot(slot, arrivals[slot], tariff)
                if progress:
                    progress(done / len(span))
            return virtual.outcome(slots)
