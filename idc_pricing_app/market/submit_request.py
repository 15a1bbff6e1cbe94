"""Taking requests and cancelling them."""

from __future__ import annotations

import hashlib
import json
import secrets
from collections.abc import Mapping
from typing import Any

import sqlalchemy as sql
from sqlalchemy import Connection

from ..config.loading import OPERATOR
from ..model.bundles import MAX_ENTRIES
from ..model.demand import Table
from ..model.errors import InputError
from ..model.market import Market
from ..model.match import Match, common
from ..model.refusals import Conflict, Forbidden, TooMany
from ..model.requests import MAX_RATE_MBPS, Request, Transfer, endpoints
from ..model.terms import request_from
from ..pricing import SCHEMES, registry
from ..pricing.offer import Misfit
from ..pricing.transfers.schedule import Refusal, Schedule, schedule
from ..store.schema import CANCELLED, PENDING, SOLD, requests
from . import contracts, settle_contracts
from .context import Context
from .price_cache import PriceCache
from .views import find

_SMALL = 100  # links and slots: requests this small have the other half of what a clearing can hold


class Desk:
    def __init__(self, context: Context, prices: PriceCache) -> None:
        self._context, self._prices = context, prices

    def submit(self, tenant: str, body: Mapping[str, Any], now: float, key: str | None = None) -> int:
        """Commit a request and return its number. A repeat with the same ``key`` returns the first one's."""
        if body.get("gigabytes") is not None:
            # Working out a refusal can take a while, so a transfer is first tried without the write lock.
            with self._context.database.read() as connection:
                self.enter(connection, tenant, body, now, key, trial=True)
        with self._context.database.write() as connection:
            return self.enter(connection, tenant, body, now, key)

    def enter(
        self,
        connection: Connection,
        tenant: str,
        body: Mapping[str, Any],
        now: float,
        key: str | None = None,
        *,
        trial: bool = False,
    ) -> int:
        """Do what ``submit`` does, within the caller's transaction. A ``trial`` stops short of writing."""
        context, mine = self._context, requests.c.tenant == tenant
        fingerprint = hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest() if key else None
        if key and (
            earlier := connection.execute(sql.select(requests).where(mine, requests.c.idempotency_key == key)).first()
        ):
            if earlier.fingerprint != fingerprint:
                raise InputError(f"was used for request {earlier.id}, which has another body", "Idempotency-Key")
            return earlier.number

        first_open = context.first_open(connection, now)
        terms = {"id": secrets.token_hex(6), "start": first_open}
        terms.update({field: value for field, value in body.items() if value is not None and field != "match"})
        request = request_from(terms)
        src, dst = endpoints(context.settings.topology, request)
        match = self._match(tenant, src, dst, body.get("match") or {})
        terms.update(src=src, dst=dst)
        if isinstance(request, Request) and match.src_port and match.dst_port:
            terms["split"] = False  # one flow cannot be spread and stay in order
        last = self._check(connection, request, first_open)
        if connection.execute(sql.select(requests.c.id).where(mine, requests.c.id == request.id)).first():
            raise Conflict(f"id: a request called {request.id} exists already", field="id", conflicts_with=request.id)
        size = 0 if isinstance(request, Transfer) else self._size(request, src, dst)
        self._check_open(connection, tenant, size, now)

        first, plan = request.start, None
        if isinstance(request, Transfer):
            plan = self._schedule(connection, request, first_open)
            first, last = plan.legs[0].start, plan.legs[-1].end
        _check_claim(connection, tenant, src, dst, first, last, match)
        if trial:
            return 0
        row = {
            "tenant": tenant,
            "id": request.id,
            "status": SOLD if plan else PENDING,
            "src": src,
            "dst": dst,
            "first_slot": first,
            "last_slot": last,
            "terms": terms,
            "match": match,
            "src_port": match.src_port,
            "dst_port": match.dst_port,
            "size": size,
            "made_at": now,
            "idempotency_key": key,
            "fingerprint": fingerprint,
        }
        number = connection.execute(requests.insert(), row).inserted_primary_key[0]  # type: ignore[index]
        if plan:
            contracts.make(context, connection, [contracts.Sold(number, leg) for leg in plan.legs], now)
        return number

    def _check(self, connection: Connection, request: Request | Transfer, first_open: int) -> int:
        """Hold a request to the limits and the scheme. Return the last slot that it could use."""
        context, limits = self._context, self._context.settings.config.limits
        last = request.deadline if isinstance(request, Transfer) else request.last + request.slack
        if request.start < first_open:
            raise InputError(f"slot {request.start} is closed; the first open slot is {first_open}", "start")
        if last >= (beyond := first_open + context.market.horizon_slots):
            field = "start" if request.start >= beyond else "deadline" if request.deadline else "slots"
            raise InputError(f"slot {last} is past the horizon, which ends with slot {beyond - 1}", field)
        scheme = context.market.scheme
        if isinstance(request, Transfer):
            if not SCHEMES[scheme].takes_options:
                raise Misfit(f"this market runs {scheme}, which takes fixed requests only", "gigabytes")
            return last
        if request.last - request.start >= limits.duration_slots:
            raise InputError(f"a request may last {limits.duration_slots} slots at most", "slots")
        table = isinstance(request.demand, Table)
        if isinstance(request.demand, Table) and len(request.demand.steps) > limits.table_steps:
            raise InputError(f"a table may have {limits.table_steps} steps at most", "demand")
        if request.demand(context.rules.min_price) > MAX_RATE_MBPS:
            problem = f"asks for over {MAX_RATE_MBPS:,.0f} Mbit/s at the floor price, more than a meter can hold"
            raise InputError(problem, "demand" if table else "weight")
        if not SCHEMES[scheme].takes_options:
            others = self._pending_shapes(connection, request) if hasattr(registry.load(scheme), "check") else []
            registry.check(Market(context.settings.topology, [request, *others], context.rules), scheme)
        return last

    def _pending_shapes(self, connection: Connection, like: Request) -> list[Request]:
        """Return stand-ins for the open requests, so that none is let in that would make the scheme fail."""
        query = sql.select(*requests.c["src", "dst", "first_slot", "last_slot"]).where(requests.c.status == PENDING)
        rows = enumerate(connection.execute(query.distinct()))
        return [Request(f"{like.id}\0{n}", src, dst, like.demand, start, end) for n, (src, dst, start, end) in rows]

    def _size(self, request: Request, src: str, dst: str) -> int:
        """Return the links and slots of all a request's options, which is what it adds to every clearing."""
        routes = self._context.settings.topology.routes(src, dst, request.routes, request.max_hops)
        size = sum(len(route) - 1 for route in routes) * (request.slack + 1) * (request.last + 1 - request.start)
        if size > (most := self._context.settings.config.limits.open_size):
            raise InputError(f"its options cover {size:,} links and slots, over the limit of {most:,}", "deadline")
        return size

    def _check_open(self, connection: Connection, tenant: str, size: int, now: float) -> None:
        limits, column = self._context.settings.config.limits, requests.c
        pending_size = sql.func.coalesce(sql.func.sum(sql.case((column.status == PENDING, column.size), else_=0)), 0)
        if tenant != OPERATOR:
            query = sql.select(sql.func.count(), pending_size).where(
                column.tenant == tenant,
                column.last_slot >= self._context.clock.slot(now),
                column.status.in_((PENDING, SOLD)),
            )
            count, taken = connection.execute(query).one()
            if count >= limits.open_requests:
                raise TooMany(f"a tenant may have {limits.open_requests:,} open requests at most; cancel one, or wait")
            if taken + size > limits.open_size:
                raise TooMany(f"your open requests' options may cover {limits.open_size:,} links and slots at most")
        if size > _SMALL:
            taken = connection.execute(sql.select(pending_size).where(column.status == PENDING)).scalar_one()
            if taken + size > MAX_ENTRIES // 2:
                raise TooMany("the market is too full for a request with so many options; allow fewer, or wait")

    def _match(self, tenant: str, src: str, dst: str, given: Mapping[str, Any]) -> Match:
        settings, prefixes = self._context.settings, {}
        for field, site in (("ipv4_src", src), ("ipv4_dst", dst)):
            prefixes[field] = there = settings.wiring.sites[site].prefixes
            if (wanted := given.get(field)) is not None:
                prefixes[field] = (wanted,)
                if common(there, [wanted]) != (wanted,):
                    raise InputError(f"{wanted} is not within {site}: {', '.join(there)}", f"match.{field}")
        if tenant != OPERATOR:
            own = common(prefixes["ipv4_src"], settings.config.tenants[tenant].prefixes)
            if not own or (given.get("ipv4_src") and own != prefixes["ipv4_src"]):
                claimed = ", ".join(prefixes["ipv4_src"])
                raise Forbidden(f"match.ipv4_src: {claimed} is not within your prefixes", field="match.ipv4_src")
            prefixes["ipv4_src"] = own
        return Match(prefixes["ipv4_src"], prefixes["ipv4_dst"], *map(given.get, Match._fields[2:]))

    def _schedule(self, connection: Connection, transfer: Transfer, first_open: int) -> Schedule:
        context, network = self._context, self._context.network(connection)
        last = first_open + context.market.horizon_slots - 1
        slots = last + 1 - transfer.start
        prices = self._prices.firm_prices(connection, transfer.start, slots)
        sold = contracts.load(context, connection, network, transfer.start, slots)
        found = schedule(transfer, network, context.rules, prices, sold, context.clock.slot_seconds, last)
        if isinstance(found, Refusal):
            offers = {field: value for field, value in found._asdict().items() if field != "reason"}
            raise Conflict(f"the transfer is refused: {found}", **offers)
        return found

    def cancel(self, caller: str, request_id: str, now: float, tenant: str | None = None) -> int:
        """Cancel a request and return its number. Cancelling twice is the same as once."""
        with self._context.database.write() as connection:
            row = find(connection, caller, request_id, tenant)
            if row.status == CANCELLED:
                return row.number
            if row.status != PENDING and (row.status != SOLD or row.last_slot < self._context.clock.slot(now)):
                raise Conflict(f"request {request_id} is over, so there is nothing to cancel")
            connection.execute(requests.update().where(requests.c.number == row.number).values(status=CANCELLED))
            # A clearing has priced others round a transfer's capacity, so that stays paid for once its slot closes.
            context, transfer = self._context, "gigabytes" in row.terms
            refund_from = context.first_open(connection, now) if transfer else context.clock.slot(now) + 1
            settle_contracts.cut_short(connection, row.number, now, refund_from)
            return row.number


def _check_claim(connection: Connection, tenant: str, src: str, dst: str, first: int, last: int, match: Match) -> None:
    """Refuse a match that could take a packet which another request claims in one of the same slots."""
    column = requests.c
    query = sql.select(*column["tenant", "id", "match", "status"]).where(
        column.src == src, column.dst == dst, column.last_slot >= first, column.first_slot <= last
    )
    for port, wanted in ((column.src_port, match.src_port), (column.dst_port, match.dst_port)):
        if wanted:
            query = query.where(sql.or_(port.is_(None), port == wanted))
    for other in sorted(connection.execute(query.add_columns(column.number)), key=lambda row: row.number):
        if other.status in (PENDING, SOLD) and match.overlaps(contracts.match_from(other.match)):
            name = other.id if tenant in (OPERATOR, other.tenant) else None
            raise Conflict(
                f"match: {f'request {name}' if name else 'a request of somebody else'} claims some of the same "
                "packets in the same slots; give each its own addresses or ports",
                field="match",
                conflicts_with=name,
            )
