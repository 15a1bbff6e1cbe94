"""Taking a request: admit it, and keep it for a clearing or sell it at once."""

from __future__ import annotations

import hashlib
import json
import secrets
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ..config.loading import OPERATOR
from ..model.errors import InputError
from ..model.match import Match
from ..model.refusals import Conflict
from ..model.request_record import PENDING, PRICED_OUT, SOLD, RequestRecord
from ..model.requests import Request, Transfer, endpoints
from ..model.terms import request_from
from ..pricing.transfers.schedule import Leg
from ..store import requests
from ..store.database import Transaction
from . import purchase
from .announce import announce_outcomes
from .context import Context
from .make_contracts import make_contracts
from .price_cache import PriceCache
from .rules import admission
from .rules.contracts import Sold
from .spending import Spending
from .views import Views


class IdempotencyKey(NamedTuple):
    """A caller's key, and the body as it was sent. A start such as ``10m`` is a later slot when it is sent again."""

    text: str
    sent: Mapping[str, Any]


def submit(
    context: Context,
    prices: PriceCache,
    tenant: str,
    body: Mapping[str, Any],
    now: float,
    key: IdempotencyKey | None = None,
) -> dict[str, Any]:
    """Commit a request and return it as callers see it. A repeat with the same ``key`` returns the first one."""
    if body.get("gigabytes") is not None:
        # Working out a refusal can take a while, so a transfer is first tried without the write lock.
        with context.database.read() as tx:
            _decide(context, prices, tx, tenant, body, now, key)
    with context.database.write() as tx:  # the answer is read before the commit, so that an error means not stored
        return Views(context, prices).numbered(tx, enter(context, prices, tx, tenant, body, now, key).number, now)


def enter(
    context: Context,
    prices: PriceCache,
    tx: Transaction,
    tenant: str,
    body: Mapping[str, Any],
    now: float,
    key: IdempotencyKey | None = None,
) -> RequestRecord:
    """Do what ``submit`` does, within the caller's transaction."""
    record, legs = _decide(context, prices, tx, tenant, body, now, key)
    if record.number:
        return record
    record = record._replace(number=requests.add(tx, record))
    if record.status != PENDING:
        announce_outcomes(tx, {record.number: record._asdict()}, now)
    make_contracts(context, tx, [Sold(record.number, leg) for leg in legs], now)
    return record


def admit(
    context: Context,
    tx: Transaction,
    tenant: str,
    request: Request | Transfer,
    terms: dict[str, Any],
    match: Match,
    now: float,
    replacing: RequestRecord | None = None,
) -> RequestRecord:
    """Return the pending record for a request that is within the limits, beside all others but one that it replaces."""
    settings, (src, dst) = context.settings, (terms["src"], terms["dst"])
    admission.check_terms(settings, request, context.first_open(tx, now))
    admission.check_scheme(settings, request, lambda: requests.pending_shapes(tx))
    size = 0
    if isinstance(request, Request):
        size = admission.size_of(settings, request, src, dst)
        admission.check_maintenance(context.network(tx), request, src, dst)
    added = size - (replacing.size if replacing and replacing.status == PENDING else 0)
    if tenant != OPERATOR:
        count, taken = requests.open_count_and_size(tx, tenant, context.clock.slot(now))
        admission.check_tenant_totals(settings.config.limits, count - bool(replacing), taken + added)
    if size > admission.SMALL and not context.posts_prices:
        admission.check_market_size(requests.pending_size(tx) + added)
    return RequestRecord(tenant, request.id, PENDING, src, dst, request.start, request.latest, terms, match, now, size)


def _fingerprint(body: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()


def _decide(
    context: Context,
    prices: PriceCache,
    tx: Transaction,
    tenant: str,
    body: Mapping[str, Any],
    now: float,
    key: IdempotencyKey | None,
) -> tuple[RequestRecord, list[Leg]]:
    """Return the request to store and what it buys at once. A repeat comes back with its number."""
    if key and (earlier := requests.with_idempotency_key(tx, tenant, key.text)):
        if earlier.fingerprint not in (_fingerprint(key.sent), _fingerprint(body)):  # format 1 kept the second
            raise InputError(f"was used for request {earlier.id}, which has another body", "Idempotency-Key")
        return earlier, []

    settings, first_open = context.settings, context.first_open(tx, now)
    terms = {"id": secrets.token_hex(6), "start": first_open}
    terms.update({field: value for field, value in body.items() if value is not None and field != "match"})
    request = request_from(terms)
    src, dst = endpoints(settings.topology, request)
    match = admission.allowed_match(settings, tenant, src, dst, body.get("match") or {})
    terms.update(src=src, dst=dst)
    if isinstance(request, Request) and match.src_port and match.dst_port:
        terms["split"] = False  # one flow cannot be spread and stay in order
        request = replace(request, split=False)
    record = admit(context, tx, tenant, request, terms, match, now)
    if requests.named(tx, request.id, tenant):
        raise Conflict(f"id: a request called {request.id} exists already", field="id", conflicts_with=request.id)
    legs = []
    if isinstance(request, Transfer):
        legs = purchase.transfer_legs(context, prices, tx, request, now)
    elif context.posts_prices:
        legs = [purchase.rate_at_posted_prices(context, tx, request, now)]
        record = record._replace(unit_price=legs[0].unit_price)
    if legs:
        record = record._replace(
            status=SOLD if legs[0].rate else PRICED_OUT, first_slot=legs[0].start, last_slot=legs[-1].end
        )
    if record.status != PRICED_OUT:
        whole = bool(legs) and not settings.topology.cables and all(len(leg.paths) == 1 for leg in legs)
        record = record._replace(
            note=None if whole else admission.many_flows_warning(settings.topology, request, src, dst)
        )
        admission.check_claim(record, requests.claiming(tx, record))
        if legs:
            Spending(context, tx).take(tenant, legs)
        else:
            Spending(context, tx).require_some(tenant, request.latest)
    if key:
        record = record._replace(idempotency_key=key.text, fingerprint=_fingerprint(key.sent))
    return record, [leg for leg in legs if leg.rate]
