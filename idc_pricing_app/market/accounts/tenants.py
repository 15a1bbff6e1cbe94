"""Adding, changing and closing tenants, and issuing and revoking their tokens."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any
from urllib.parse import urlsplit

from pydantic import ValidationError

from ...config.schema import TenantKeys
from ...model.clock import iso
from ...model.errors import InputError
from ...model.refusals import AlreadyTaken, Conflict, NotFound, TooMany
from ...model.request_record import Status
from ...model.scope import OPERATOR, Scope
from ...model.tenant import StoredTenant, StoredToken, TenantState
from ...model.tokens import token_id
from ...store import pending_changes, requests, tenants
from ...store.database import Transaction
from ..commands import AddTenant, ChangeTenant, IssueToken, RevokeToken
from ..context import Context
from ..reloading.follow import follow_addresses
from ..requests.amend import give_up
from ..requests.cancel import cancel, revoke
from ..selling.way_of_selling import WayOfSelling
from .rules.directory import Tenant

MAX_TOKENS = 20  # of one tenant

Document = dict[str, Any]


def list_tenants(context: Context, scope: Scope) -> list[Document]:
    with context.database.read() as tx:
        return [_document(tenant) for tenant in context.directory(tx).tenants.values() if scope.admits(tenant.name)]


def show_tenant(context: Context, scope: Scope, name: str) -> Document:
    with context.database.read() as tx:
        return _document(_find(context, tx, name, scope))


def _find(context: Context, tx: Transaction, name: str, scope: Scope = Scope()) -> Tenant:  # noqa: B008
    tenant = context.directory(tx).tenants.get(name)
    if tenant is None or not scope.admits(name):
        raise NotFound(f"there is no tenant {name}")
    return tenant


def add_tenant(selling: WayOfSelling, tx: Transaction, command: AddTenant, now: float) -> Document:
    context = selling.context
    if command.name.casefold() == OPERATOR:
        raise InputError("is the operator's own name; choose another", "name")
    for other in context.directory(tx).tenants.values():
        if other.name.casefold() == command.name.casefold():
            detail = f"name: a tenant called {other.name} exists already"
            if other.state is TenantState.CLOSED:
                detail += ". It is closed, and its name stays with its invoices; choose another name, or reopen it"
            raise AlreadyTaken(detail, field="name", conflicts_with=other.name)
    keys = dict(command.keys)
    token_hashes = [command.token_hash, *_checked(context, tx, command.name, keys).tokens]
    keys.pop("tokens", None)
    tenants.save(tx, StoredTenant(command.name, TenantState.ACTIVE, in_config=False, keys=keys))
    for token_hash in token_hashes:
        issue_token(selling, tx, IssueToken(command.name, token_hash), now)
    follow_addresses(selling, tx, now, only=command.name)
    return {**_document(_find(context, tx, command.name)), "token_id": token_id(command.token_hash)}


def _checked(context: Context, tx: Transaction, name: str, keys: Mapping[str, Any]) -> TenantKeys:
    own_keys = {key: value for key, value in keys.items() if key != "ports"}
    try:
        read = TenantKeys.model_validate(own_keys, context={"market": {"currency": context.currency.code}})
    except ValidationError as error:
        first = error.errors()[0]
        field = ".".join(part for part in first["loc"] if isinstance(part, str))
        raise InputError(first["msg"].removeprefix("Value error, "), field) from None
    context.directory(tx).check_keys(name, read, keys.get("ports", ()))
    return read


def change_tenant(selling: WayOfSelling, tx: Transaction, command: ChangeTenant, now: float) -> Document:
    """Closing cancels its open requests as if it had, and revokes its tokens."""
    context = selling.context
    tenant = _find(context, tx, command.name)
    if command.keys and tenant.in_config:
        raise Conflict(f"{tenant.name} is in the config; change its {next(iter(command.keys))} there, and reload")
    unlisted = StoredTenant(tenant.name, tenant.state, tenant.in_config, {"tokens": tenant.keys.tokens})
    stored = context.directory(tx).stored.get(tenant.name, unlisted)
    keys = {key: value for key, value in {**stored.keys, **command.keys}.items() if value is not None}
    state = command.state or tenant.state
    if state is not TenantState.CLOSED and tenant.in_config:
        context.directory(tx).check_keys(tenant.name, tenant.keys, ())
    elif state is not TenantState.CLOSED:
        _checked(context, tx, tenant.name, keys)
    if state is TenantState.SUSPENDED:
        _withdraw_bids(context, tx, tenant.name, now)
    if state is TenantState.CLOSED:
        for record in requests.not_over(tx, context.clock.slot(now), [tenant.name]):
            cancel(context, tx, record, now)
        for token in tenant.tokens:
            tenants.save_token(tx, token._replace(revoked=True))
    tenants.save(tx, StoredTenant(tenant.name, state, tenant.in_config, keys))
    follow_addresses(selling, tx, now, only=tenant.name)
    return _document(_find(context, tx, tenant.name))


def _withdraw_bids(context: Context, tx: Transaction, tenant: str, now: float) -> None:
    """Drop what waits for a clearing."""
    why = "its tenant was suspended"
    for change in pending_changes.waiting(tx):
        if change.tenant == tenant:
            give_up(tx, change, why, now)
    for record in requests.not_over(tx, context.clock.slot(now), [tenant]):
        if record.status is Status.PENDING:
            revoke(context, tx, record, why, now)


def issue_token(selling: WayOfSelling, tx: Transaction, command: IssueToken, now: float) -> Document:
    context = selling.context
    tenant = _find(context, tx, command.tenant)
    if tenant.state is TenantState.CLOSED:
        raise Conflict(f"{tenant.name} is closed; reopen it first")
    if len(tenant.tokens) >= MAX_TOKENS:
        raise TooMany(f"a tenant may have {MAX_TOKENS} tokens at most; revoke one")
    if command.token_hash in context.directory(tx).tokens or command.token_hash in context.settings.operators:
        raise InputError("one of them is, or was, somebody else's", "tokens")
    tenants.save_token(tx, StoredToken(command.token_hash, tenant.name, made_at=now))
    return {"tenant": tenant.name, "token_id": token_id(command.token_hash)}


def revoke_token(selling: WayOfSelling, tx: Transaction, command: RevokeToken, now: float) -> Document:
    """Revoking twice is the same as once."""
    tenant = _find(selling.context, tx, command.tenant)
    for token in selling.context.directory(tx).tokens.values():
        if token.tenant == tenant.name and token_id(token.hash) == command.token_id:
            tenants.save_token(tx, token._replace(revoked=True))
            return {"tenant": tenant.name, "token_id": command.token_id}
    raise NotFound(f"{tenant.name} has no token {command.token_id}")


def _document(tenant: Tenant) -> Document:
    keys = tenant.keys
    return {
        "name": tenant.name,
        "state": tenant.state.value,
        "in_config": tenant.in_config,
        "prefixes": keys.prefixes,
        "ports": list(tenant.ports),
        "monthly_cap": keys.monthly_cap,
        "address": keys.address,
        "webhook_host": urlsplit(keys.webhook.url).hostname if keys.webhook else None,  # the rest may hold a secret
        "tokens": [
            {"id": token_id(token.hash), "made_at": None if token.made_at is None else iso(token.made_at)}
            for token in tenant.tokens
        ],
    }
