"""The winners of a clearing that cannot have what they won."""

from __future__ import annotations

from collections.abc import Mapping

from ....model.refusals import Conflict
from ....model.request_record import Addition, PendingChange
from ....pricing import Plan
from ....store import requests
from ....store.database import Transaction
from ...billing.spending import Spending
from ...context import Context
from ...contracts import resize
from ...contracts.port_room import PortRoom
from .raises import parts_of_raise
from .rules import bids


def refused_winners(
    context: Context,
    tx: Transaction,
    plan: Plan,
    bidders: Mapping[str, bids.Bidder],
    won: Mapping[str, bids.Win],
    now: float,
) -> dict[str, str]:
    """Return why each is refused: it passes a cap or a port's speed, or is a raise that its route cannot carry.

    The oldest are paid for first.
    """
    spending = Spending(context, tx)
    ports = PortRoom(context, tx)
    refused = {}
    on_other_routes = {}
    for bid_id, win in won.items():
        bidder = bidders[bid_id]
        traffic = requests.numbered(tx, bidder.request).match if isinstance(bidder, PendingChange) else bidder.match
        try:
            ports.require(traffic, win.booking)
            if isinstance(bidder, PendingChange) and bidder.addition is Addition.RAISE:
                parts = parts_of_raise(context, tx, plan, bidder, win.booking, now)
                spending.take_on(bidder.tenant, [(part.contract.day, part.booking) for part in parts])
                if any(part.booking.paths != win.booking.paths for part in parts):
                    on_other_routes[bid_id] = [part.booking for part in parts]
            else:
                spending.take(bidder.tenant, [win.booking])
            ports.hold(traffic, win.booking)
        except Conflict as refusal:
            refused[bid_id] = str(refusal)
    if not on_other_routes:
        return refused

    room = context.room(tx, plan.market.first, plan.market.first + plan.market.slots - 1)
    placed = won.keys() - refused.keys() - on_other_routes.keys()
    room = room.less(won[bid_id].booking for bid_id in placed)
    for bid_id, additions in on_other_routes.items():
        try:
            resize.require_room_beside(room, additions)
            room = room.less(additions)
        except Conflict as refusal:
            refused[bid_id] = str(refusal)
    return refused
