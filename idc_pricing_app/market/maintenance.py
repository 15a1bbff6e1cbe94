"""Planning maintenance on a link. Its contracts move at once, so that no later sale can take their detours' room."""

from __future__ import annotations

from typing import Any

from ..model.errors import InputError
from ..model.events import NO_DETOUR
from ..model.refusals import NotFound, TooMany
from ..model.topology import Maintenance
from ..store import contracts, events, facts
from ..store.database import Transaction
from .context import Context
from .reroute_contracts import move_contracts
from .rules import rerouting

MAX_WINDOWS = 1000


def plan(context: Context, a: str, b: str, start: int, end: int, now: float) -> dict[str, Any]:
    """Close a link in some slots. The answer lists the requests that have no detour, and their tenants are told."""
    topology, slot = context.settings.topology, context.clock.slot(now)
    a, b = topology.site(a, "a"), topology.site(b, "b")
    if not {(a, b), (b, a)} & topology.link_index.keys():
        raise InputError(f"no link joins {a} and {b}", "b")
    if end < max(start, slot):
        raise InputError("is before the start" if end < start else "has passed", "end")
    with context.database.write() as tx:
        if len(others := [window for window in facts.maintenance(tx) if window.end >= slot]) >= MAX_WINDOWS:
            raise TooMany(f"{MAX_WINDOWS:,} maintenance windows are planned already, which is the limit")
        if same := [window for window in others if window[1:] == (a, b, start, end)]:  # so a retry is safe
            return _document(context, tx, same[0], now)[0]
        window = Maintenance(facts.count_up(tx, "maintenance_ids"), a, b, start, end)
        facts.set_maintenance(tx, [*others, window])
        move_contracts(context, tx, now)
        document, cut_off = _document(context, tx, window, now)
        told = {key: document[key] for key in ("a", "b", "starts_at", "ends_at")}
        events.add(tx, [(number, NO_DETOUR, told) for number in cut_off], now)
        return document


def planned(context: Context, tenant: str | None, now: float) -> list[dict[str, Any]]:
    """Return the windows that are not over, with the requests of one tenant, or of all, that have no detour."""
    with context.database.read() as tx:
        windows = [window for window in facts.maintenance(tx) if window.end >= context.clock.slot(now)]
        return [_document(context, tx, window, now, tenant)[0] for window in sorted(windows, key=lambda w: w.start)]


def call_off(context: Context, number: int, now: float) -> dict[str, Any]:
    """Drop a window, or end it early. Its contracts move back."""
    with context.database.write() as tx:
        windows = {window.id: window for window in facts.maintenance(tx)}
        if (window := windows.pop(number, None)) is None:
            raise NotFound(f"there is no maintenance window {number}")
        document = _document(context, tx, window, now)[0]
        facts.set_maintenance(tx, windows.values())
        move_contracts(context, tx, now)
        return document


def _document(
    context: Context, tx: Transaction, window: Maintenance, now: float, tenant: str | None = None
) -> tuple[dict[str, Any], list[int]]:
    """Return a window as callers see it, and the numbers of the requests that it cuts off."""
    clock, closed = context.clock, context.settings.topology.without([(window.a, window.b)])
    first = max(window.start, clock.slot(now))
    cut_off = {
        c.request: c.number
        for c in contracts.in_slots(tx, first, window.end + 1 - first)
        if c.ends > now and not rerouting.carried(c.detour or c.paths, closed)
    }
    owners = sorted(contracts.owners(tx, list(cut_off.values())).values())
    return {
        **window._asdict(),
        **clock.span(window.start, window.end),
        "no_detour": [{"tenant": own, "request": name} for own, name in owners if tenant in (None, own)],
    }, sorted(cut_off)
