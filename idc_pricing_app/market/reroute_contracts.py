"""Moving contracts off links that have failed, lost capacity or are under maintenance, and back when they can."""

from __future__ import annotations

from ..model.events import REROUTED
from ..model.wiring import LinkFailures
from ..store import contracts, events, facts
from ..store.database import Transaction
from .context import Context
from .rules import rerouting


def reroute(context: Context, failures: LinkFailures, now: float) -> bool:
    """Record what has failed, and move the contracts that no longer fit.

    Return whether capacity is still short, so that a new slot or contract may call for more moves.
    """
    with context.database.write() as tx:
        facts.set_link_failures(tx, failures)
        return move_contracts(context, tx, now)


def move_contracts(context: Context, tx: Transaction, now: float) -> bool:
    network, slot, live = context.network(tx), context.clock.slot(now), contracts.not_ended(tx, now)
    sold = context.load(tx, slot, max((contract.end_slot for contract in live), default=slot) + 1 - slot)
    displaced = rerouting.displaced(live, network, slot)
    planned = any(window.end >= slot for window in network.maintenance)
    moving = [
        c
        for c in live
        if c.number in displaced or c.detour is not None or (planned and rerouting.meets_maintenance(c, network, slot))
    ]
    max_hops = contracts.max_hops(tx, [contract.number for contract in moving])
    moves = rerouting.detours(moving, displaced, max_hops, sold, context.rules.utilization)
    contracts.update(tx, {number: {"detour": detour} for number, detour in moves.items()})
    routes = [(c.request, c.paths if moves[c.number] is None else moves[c.number]) for c in moving if c.number in moves]
    moved = {(request, paths[0][0]): None for request, paths in routes if paths}
    events.add(tx, [(request, REROUTED, {"route": route}) for request, route in moved], now)
    return bool(moving or planned or network.down or rerouting.overfull(sold.rates, network).any())
