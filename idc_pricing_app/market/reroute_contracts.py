"""Moving contracts off failed links, and back when they are repaired."""

from __future__ import annotations

from collections.abc import Iterable

from ..store import contracts, facts
from .context import Context
from .rules import rerouting


def reroute(context: Context, down: Iterable[tuple[str, str]], now: float) -> None:
    """Record which pairs are down, and give each contract that crosses one a detour, oldest first."""
    with context.database.write() as tx:
        facts.set_links_down(tx, down)
        network, slot = context.network(tx), context.clock.slot(now)
        moving = [contract for contract in contracts.not_ended(tx, now) if rerouting.misplaced(contract, network)]
        if moving:
            sold = context.load(tx, slot, max(contract.end_slot for contract in moving) + 1 - slot)
            max_hops = contracts.max_hops(tx, [contract.number for contract in moving])
            moves = rerouting.detours(moving, max_hops, sold, context.rules.utilization)
            contracts.update(tx, {number: {"detour": detour} for number, detour in moves.items()})
