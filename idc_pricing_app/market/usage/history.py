"""Sampling running contracts, and showing what a request, a tenant or a link has carried."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...model.clock import DAY_SECONDS, iso
from ...model.contract import Contract, Usage
from ...model.errors import InputError
from ...model.load import shares_by_link
from ...model.scope import Scope
from ...model.topology import Link
from ...store import contracts, samples
from ...store.database import Transaction
from ...store.samples import Sample
from ..accounts.access import find_request
from ..context import Context
from .rules import rates, thinning

Document = dict[str, Any]


class Window(NamedTuple):
    """Unix times, and the seconds between samples. What is None has its default."""

    since: float | None = None
    until: float | None = None
    step: float | None = None


def sample_if_due(context: Context, tx: Transaction, now: float) -> None:
    kept_until = thinning.kept_until(now, samples.last_taken(tx), thinning.interval_seconds(context.settings))
    if kept_until is not None:
        samples.take(tx, now, kept_until)


def of_request(context: Context, scope: Scope, request_id: str, window: Window, now: float) -> Document:
    """By default it covers the request's time so far."""
    with context.database.read() as tx:
        record = find_request(tx, scope, request_id)
        own = [sold for sold in contracts.of_requests(tx, [record.number])[record.number] if sold[0].stands]
        begin = min((contract.begins for contract, _ in own), default=now)
        end = max((contract.ends for contract, _ in own), default=now)
        return _document(context, tx, own, None, _filled_in(window, begin, end, now), now)


def of_tenants(context: Context, scope: Scope, link: Link | None, window: Window, now: float) -> Document:
    """Sum the requests in a scope, or what they were sold on one link. By default it covers the last day."""
    end = min(window.until or now, now)
    window = _filled_in(window, end - DAY_SECONDS, end, now)
    assert window.since is not None
    with context.database.read() as tx:
        found = contracts.counted_in(tx, scope, context.clock.slot(window.since), context.clock.slot(end))
        if link is not None:
            found = [(contract, usage) for contract, usage in found if link in shares_by_link(contract.paths)]
        return _document(context, tx, found, link, window, now)


def _filled_in(window: Window, begin: float, end: float, now: float) -> Window:
    if window.since is not None and window.until is not None and window.until <= window.since:
        raise InputError("must be after since", "until")
    since = begin if window.since is None else window.since
    return Window(since, min(end if window.until is None else window.until, now), window.step)


def _document(
    context: Context,
    tx: Transaction,
    sold: Sequence[tuple[Contract, Usage]],
    link: Link | None,
    window: Window,
    now: float,
) -> Document:
    begin, end, step = window
    assert begin is not None and end is not None
    end = max(begin, end)
    step = step or rates.usual_step(end - begin, thinning.interval_seconds(context.settings))
    document: Document = {"starts_at": iso(begin), "ends_at": iso(end), "step_seconds": step, "samples": []}
    if end - begin < 0.001:
        return document
    times = rates.edges(begin, end, step)
    # The sample before the first time, and the one after the last, may be a day away.
    margin = DAY_SECONDS if now - begin > DAY_SECONDS else thinning.HOUR_SECONDS
    taken = samples.of_contracts(tx, [contract.number for contract, _ in sold], begin - margin, end + margin)
    summed = np.zeros((len(rates.Totals._fields) - 1, len(times) - 1))
    for contract, usage in sold:
        latest = Sample(min(now, contract.ends), usage.bytes_delivered, usage.bytes_dropped, *_received(usage))
        earlier = [sample for sample in taken[contract.number] if contract.begins < sample.at < latest.at]
        for share, is_way_back in _directions(contract, link) if latest.at > contract.begins else ():
            totals = [_totals(contract, sample, is_way_back) for sample in (*earlier, latest)]
            summed += share * rates.megabits([rates.Totals(contract.begins), *totals], times)
    document["samples"] = rates.samples_document(times, summed)
    return document


def _received(usage: Usage) -> tuple[int | None, Usage | None]:
    return usage.received_bytes, usage.way_back


def _directions(contract: Contract, link: Link | None) -> Iterator[tuple[float, bool]]:
    """Yield the share that counts of each of a contract's directions, and whether that is a circuit's way back."""
    for is_way_back in (False, True) if contract.is_circuit else (False,):
        source = contract.dst if is_way_back else contract.src
        paths = tuple(path for path in contract.paths if not contract.is_circuit or path[0][0] == source)
        yield 1.0 if link is None else shares_by_link(paths).get(link, 0.0), is_way_back


def _totals(contract: Contract, sample: Sample, is_way_back: bool) -> rates.Totals:
    """A circuit's counts include its way back. What a release did not count at the far end is taken to have arrived."""
    received = sample.bytes_delivered if sample.received_bytes is None else sample.received_bytes
    both_ways = np.array([sample.bytes_delivered, sample.bytes_dropped, received])
    back = sample.way_back or Usage(0)
    way_back = np.array([back.bytes_delivered, back.bytes_dropped, back.received_bytes or 0])
    counts = way_back if is_way_back else both_ways - way_back
    return rates.Totals.of_bytes(sample.at, contract.rate_mbps * (sample.at - contract.begins), *counts.tolist())
