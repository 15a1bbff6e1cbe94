"""Whose things a caller may see and change. Ids are each tenant's own."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

from ...model.refusals import Conflict, Forbidden, NotFound
from ...model.request_record import RequestRecord
from ...model.scope import OPERATOR, Scope
from ...store import requests
from ...store.database import Transaction

_Found = TypeVar("_Found")


def scope_of(caller: str, named_tenant: str | None = None) -> Scope:
    if caller == OPERATOR:
        return Scope(named=named_tenant)
    return Scope(caller, named_tenant)


def buyer_for(caller: str, named_tenant: str | None) -> str:
    """Return who a purchase is for. Only the operator may name somebody else."""
    if named_tenant is None or named_tenant == caller:
        return caller
    if caller != OPERATOR:
        raise Forbidden("tenant: only the operator may buy for another", field="tenant")
    return named_tenant


def the_one(found: Sequence[_Found], kind: str, name: str) -> _Found:
    """Return the only request or order of some id. The operator may have to say whose it is."""
    if not found:
        raise NotFound(f"there is no {kind} {name}")
    if len(found) > 1:
        article = "an" if kind == "order" else "a"
        raise Conflict(f"several tenants have {article} {kind} {name}; say whose, with tenant", field="tenant")
    return found[0]


def find_request(tx: Transaction, scope: Scope, request_id: str) -> RequestRecord:
    return the_one(requests.named(tx, request_id, scope), "request", request_id)
