"""The real market, store and ledger on a virtual clock, with no switches."""

from __future__ import annotations

import math
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Callable

import numpy as np

from ..config.loading import OPERATOR, Settings
from ..market import clear_slot, settle_contracts, submit_request
from ..market.context import Context
from ..market.invoices import invoices
from ..market.price_cache import PriceCache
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
    gigabytes: float
    rationed: int


def first_option(entry: Request | Transfer, slot_seconds: float) -> Request | Transfer:
    """Return a request held to its shortest route and earliest slots."""
    if isinstance(entry, Request):
        return replace(entry, routes=1, deadline=None)
    slots = math.ceil(entry.gigabytes * 8000 / slot_seconds / entry.max_rate - 1e-9) if entry.max_rate else 1
    return replace(entry, routes=1, deadline=min(entry.deadline, entry.start + max(slots, 1) - 1))


def simulate(
    settings: Settings,
    entries: Entries,
    notice: int,
    posted: Callable[[int], Tariff] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Outcome:
    """Run a market in which each request comes ``notice`` slots before its start.

    The configured scheme clears every slot, unless ``posted`` gives a tariff to sell at. Its
    argument is the clock's number for the requests' slot 0.
    """
    first, slots = min(entry.start for entry in entries), max(entry.latest for entry in entries) + 1
    config, arrivals = settings.config.model_copy(deep=True), defaultdict(list)
    config.market.horizon_slots = notice + max(entry.latest - entry.start for entry in entries) + 1
    config.limits.duration_slots, config.limits.table_steps = slots, 10_000
    config.limits.open_size = 10**9
    day = config.market.clock.slots_a_day
    zero = day * (notice // day + 2)
    for number, entry in enumerate(entries):
        arrivals[zero + entry.start - notice].append((number, entry))
    tariff = posted(zero) if posted else None
    with tempfile.TemporaryDirectory() as folder:
        config.database = str(Path(folder) / "simulation.db")
        context = Context(replace(settings, config=config))
        context.open()
        lease = Lease(context.database)
        lease.renew()
        prices, span = PriceCache(context), range(zero + first - notice - 1, zero + slots)
        for done, slot in enumerate(span):
            now = context.clock.begins(slot - 1)
            _submit(context, prices, arrivals[slot], zero, now)
            clear_slot.close(context, slot)
            if tariff:
                clear_slot.sell_at(context, slot, now, "a posted tariff", tariff)
            else:
                clear_slot.clear(context, slot, lambda now=now: now)  # type: ignore[misc]
            prices.refresh()
            _settle(context, now)
            if progress:
                progress((done + 1) / len(span))
        outcome = _outcome(context, entries, zero, slots)
        lease.release()
        context.database.close()
    return outcome


def _submit(context: Context, prices: PriceCache, arrivals: list[tuple[int, Any]], zero: int, now: float) -> None:
    with context.database.write() as tx:
        for number, entry in arrivals:
            terms = terms_of(entry)
            terms.update({field: terms[field] + zero for field in ("start", "end", "deadline") if field in terms})
            terms["match"] = {"dst_port": 1 + number % 65535}
            try:
                submit_request.enter(context, prices, tx, OPERATOR, terms, now)
            except Conflict:
                if not isinstance(entry, Transfer):  # one of those may be refused
                    raise
            except InputError as error:
                raise InputError(f"request {entry.id}: {error}") from None


def _settle(context: Context, now: float) -> None:
    """Stand in for switches that served every contract to its end."""
    with context.database.read() as tx:
        alive = contracts.changed_since(tx, 0)
    served = {c.number: usage._replace(served_until=c.ends) for c, usage in alive if c.ends <= now}
    settle_contracts.record_usage(context, served, served.keys(), now)


def _outcome(context: Context, entries: Entries, zero: int, slots: int) -> Outcome:
    by_id, bought = {entry.id: entry for entry in entries}, defaultdict[str, float](float)
    gigabytes, rationed = 0.0, 0
    with context.database.read() as tx:
        load, sold = context.load(tx, zero, slots).rates, contracts.in_slots(tx, 0, MAX_SLOT)
        owners = contracts.owners(tx, [contract.number for contract in sold])
    for contract in sorted(sold):
        entry = by_id[owners[contract.number][1]]
        volume = contract.rate_mbps * (contract.ends - contract.begins) / 8000
        if contract.end_slot - zero <= entry.latest:
            bought[entry.id] += volume / entry.gigabytes if isinstance(entry, Transfer) else contract.rate_mbps
        else:
            bought[entry.id] += np.nan
        gigabytes, rationed = gigabytes + volume, rationed + contract.rationed
    revenue = sum(invoice["total"] for invoice in invoices(context, 0, None, None, "month", 10**6, None))
    return Outcome(float(revenue), load, dict(bought), gigabytes, rationed)
