"""Moving contracts off links that have failed, lost capacity or are under maintenance, and back when they can."""

from __future__ import annotations

import numpy as np

from ...model.contract import Contract
from ...model.events import EventType, Notice
from ...model.wiring import LinkFailures
from ...store import contracts, events, facts
from ...store.database import Transaction
from ..context import Context
from .rules import rerouting


def reroute(context: Context, failures: LinkFailures, now: float) -> bool:
    """Record what has failed, and move the contracts that no longer fit.

    Return whether capacity is still short, so that a new slot or contract may call for more moves.
    """
    with context.database.write() as tx:
        facts.set_link_failures(tx, failures)
        return move_contracts(context, tx, now)


def move_contracts(context: Context, tx: Transaction, now: float) -> bool:
    network = context.network(tx)
    slot = context.clock.slot(now)
    live = contracts.movable(tx, now, [window for window in network.maintenance if window.end >= slot])
    last_slot = max((contract.end_slot for contract in live), default=slot)
    room = context.room(tx, slot, last_slot)
    # One that is far ahead waits with its move until it comes near. Today's failure may be mended by then.
    evicted = rerouting.evicted([contract for contract in live if not contract.far], network, slot)
    shunned = facts.link_failures(tx).shunned
    maintenance_ahead = any(window.end >= slot for window in network.maintenance)

    def may_move(contract: Contract) -> bool:
        if contract.number in evicted or contract.number in shunned or contract.displaced:
            return True
        return maintenance_ahead and rerouting.meets_maintenance(contract, network, slot)

    candidates = [contract for contract in live if may_move(contract)]
    max_hops = contracts.max_hops(tx, [contract.number for contract in candidates])
    moved = rerouting.moves(candidates, evicted, max_hops, room, slot, shunned)
    contracts.save(tx, moved)
    _announce(tx, moved, now)
    peaks = np.array([room.held.on(link).most(slot, last_slot) for link in network.links])
    return bool(candidates or maintenance_ahead or network.down or rerouting.overfull(peaks, network).any())


def _announce(tx: Transaction, moved: list[Contract], now: float) -> None:
    """A request whose parts all move to one route is told once."""
    routes = dict.fromkeys((one.request, one.paths_now[0][0]) for one in moved if not one.stranded)
    events.add(tx, [Notice(request, EventType.REROUTED, {"route": route}) for request, route in routes], now)
