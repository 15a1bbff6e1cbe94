"""Moving contracts off failed links, and back when they are repaired. The price never changes."""

from __future__ import annotations

from collections.abc import Iterable

import sqlalchemy as sql

from ..model.errors import InputError
from ..model.load import Load, Paths
from ..model.requests import MAX_ROUTES
from ..pricing.capacity import SLACK
from ..store.database import count_up, set_fact
from ..store.schema import contracts, requests
from . import contracts as book
from .context import Context


def reroute(context: Context, down: Iterable[tuple[str, str]], now: float) -> None:
    """Record which pairs are down, and give each contract that crosses one a detour, oldest first."""
    with context.database.write() as connection:
        set_fact(connection, "down", sorted(down))
        network, slot = context.network(connection), context.clock.slot(now)
        query = sql.select(
            *contracts.c["number", "start_slot", "end_slot", "rate_mbps", "paths", "detour"], requests.c.terms
        )
        query = query.join_from(contracts, requests).where(book.alive, contracts.c.ends > now)
        rows = connection.execute(query.order_by(contracts.c.number)).all()
        sold = book.load(
            context, connection, network, slot, max((row.end_slot for row in rows), default=slot) + 1 - slot
        )
        moves = []
        for row in rows:
            paths, detour = (book.paths_from(row.paths), None if row.detour is None else book.paths_from(row.detour))
            home = all(network.carries(route) for route, _ in paths)
            if (home and detour is None) or (not home and detour and network.carries(detour[0][0])):
                continue
            span = max(row.start_slot, slot), row.end_slot
            sold.add(book.held(paths, detour), *span, -row.rate_mbps)
            wanted = None if home else _detour(context, sold, paths, span, row.rate_mbps, row.terms.get("max_hops"))
            sold.add(book.held(paths, wanted), *span, row.rate_mbps)
            if wanted != detour:
                moves.append({"row": row.number, "detour": wanted})
        if moves:
            change = contracts.update().where(contracts.c.number == sql.bindparam("row"))
            connection.execute(change.values(revision=count_up(connection, "revision")), moves)


def _detour(
    context: Context, sold: Load, paths: Paths, span: tuple[int, int], rate: float, max_hops: int | None
) -> Paths:
    """Return the shortest route with room in all the slots, or nothing."""
    network, home = sold.topology, paths[0][0]
    try:
        routes = network.routes(network.site(home[0]), network.site(home[-1]), MAX_ROUTES, max_hops)
    except InputError:
        return ()
    room = sold.room(span[0], span[1] + 1 - span[0], context.rules.utilization).min(axis=0)
    return next((((route, 1.0),) for route in routes if room[network.links_of(route)].min() * SLACK >= rate), ())
