"""Planning maintenance on a link. Its contracts move at once, so that no later sale can take their detours' room."""

from __future__ import annotations

from typing import Any

from ...model.contract import Contract
from ...model.errors import InputError
from ...model.events import EventType, Notice
from ...model.refusals import NotFound, TooMany
from ...model.scope import Scope
from ...model.topology import Maintenance
from ...store import contracts, events, facts
from ...store.database import Transaction
from ..commands import CallOffMaintenance, PlanMaintenance
from ..context import Context
from ..selling.way_of_selling import WayOfSelling
from .move import move_contracts
from .rules import rerouting

MAX_WINDOWS = 1000


def plan_maintenance(selling: WayOfSelling, tx: Transaction, command: PlanMaintenance, now: float) -> dict[str, Any]:
    """Close a link in some slots. The answer lists the requests that have no detour, and their tenants are told."""
    context = selling.context
    topology = context.settings.topology
    a = topology.site(command.a, "a")
    b = topology.site(command.b, "b")
    if (a, b) not in topology.link_index and (b, a) not in topology.link_index:
        raise InputError(f"no link joins {a} and {b}", "b")
    if command.end < command.start:
        raise InputError("is before the start", "end")
    if command.end < context.clock.slot(now):
        raise InputError("has passed", "end")
    others = _not_over(context, tx, now)
    for other in others:
        if (other.a, other.b, other.start, other.end) == (a, b, command.start, command.end):
            return _document(context, tx, other, Scope(), now)
    if len(others) >= MAX_WINDOWS:
        raise TooMany(f"{MAX_WINDOWS:,} maintenance windows are planned already, which is the limit")

    window = Maintenance(facts.count_up(tx, "maintenance_ids"), a, b, command.start, command.end)
    facts.set_maintenance(tx, [*others, window])
    move_contracts(context, tx, now)
    told = {"a": a, "b": b, **context.clock.span(window.start, window.end)}
    cut_off = sorted({contract.request for contract in _cut_off(context, tx, window, now)})
    events.add(tx, [Notice(request, EventType.NO_DETOUR, told) for request in cut_off], now)
    return _document(context, tx, window, Scope(), now)


def call_off_maintenance(
    selling: WayOfSelling, tx: Transaction, command: CallOffMaintenance, now: float
) -> dict[str, Any]:
    """Drop a window, or end it early. Its contracts move back."""
    windows = {window.id: window for window in facts.maintenance(tx)}
    if command.id not in windows:
        raise NotFound(f"there is no maintenance window {command.id}")
    document = _document(selling.context, tx, windows.pop(command.id), Scope(), now)
    facts.set_maintenance(tx, windows.values())
    move_contracts(selling.context, tx, now)
    return document


def list_maintenance(context: Context, scope: Scope, now: float) -> list[dict[str, Any]]:
    """Return the windows that are not over, each with the requests that have no detour."""
    with context.database.read() as tx:
        windows = sorted(_not_over(context, tx, now), key=lambda window: window.start)
        return [_document(context, tx, window, scope, now) for window in windows]


def _not_over(context: Context, tx: Transaction, now: float) -> list[Maintenance]:
    return [window for window in facts.maintenance(tx) if window.end >= context.clock.slot(now)]


def _cut_off(context: Context, tx: Transaction, window: Maintenance, now: float) -> list[Contract]:
    without_the_link = context.settings.topology.without([(window.a, window.b)])
    first = max(window.start, context.clock.slot(now))
    return [
        contract
        for contract in contracts.in_slots(tx, first, window.end + 1 - first)
        if contract.ends > now and not rerouting.carried(contract.detour or contract.paths, without_the_link)
    ]


def _document(context: Context, tx: Transaction, window: Maintenance, scope: Scope, now: float) -> dict[str, Any]:
    cut_off = [contract.number for contract in _cut_off(context, tx, window, now)]
    owners = sorted(set(contracts.owners(tx, cut_off).values()))
    return {
        **window._asdict(),
        **context.clock.span(window.start, window.end),
        "no_detour": [{"tenant": tenant, "request": name} for tenant, name in owners if scope.admits(tenant)],
    }
