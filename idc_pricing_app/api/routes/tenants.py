"""Tenants, their tokens, and credits."""

from typing import Any

from flask import g, url_for

from ...market.accounts import tenants
from ...market.accounts.access import scope_of
from ...market.billing.goodwill import give_credit
from ...market.commands import AddTenant, ChangeTenant, IssueToken, RevokeToken
from ...model.events import EventType
from ...model.tenant import TenantState
from ...model.tokens import hash_token, new_token, token_id
from .. import account_models as models
from ..authentication import require_operator
from .blueprint import service, v1
from .writes import write


def _with_token(answer: dict[str, Any], token: str) -> dict[str, Any]:
    """The token is never stored, so the answer to a repeated call, which is the first one's, has none."""
    is_new = answer["token_id"] == token_id(hash_token(token))
    return {**answer, "token": token if is_new else None}


@v1.post("/tenants", responses={201: models.NewTenant})
def add_tenant(body: models.TenantBody) -> Any:
    """For the operator: add a tenant. The answer has its first token, which is not shown again"""
    require_operator()
    token = new_token()
    keys = body.model_dump(exclude={"name"}, exclude_none=True, warnings=False)
    command = AddTenant(body.name, keys, hash_token(token))
    added = write(tenants.add_tenant, lambda _: command, EventType.TENANT_ADDED, body)
    return _with_token(added, token), 201, {"Location": url_for(".get_tenant", name=body.name)}


@v1.get("/tenants", responses={200: models.Tenants})
def list_tenants() -> dict[str, Any]:
    """Your own account, or for the operator every tenant"""
    return {"tenants": tenants.list_tenants(service().context, scope_of(g.caller))}


@v1.get("/tenants/<path:name>", responses={200: models.Tenant})
def get_tenant(path: models.TenantPath) -> dict[str, Any]:
    """One tenant"""
    return tenants.show_tenant(service().context, scope_of(g.caller), path.name)


@v1.patch("/tenants/<path:name>", responses={200: models.Tenant})
def change_tenant(path: models.TenantPath, body: models.TenantChangeBody) -> dict[str, Any]:
    """For the operator: suspend, close or reopen a tenant, or change its keys. Null removes a key"""
    require_operator()
    keys = body.model_dump(exclude={"state"}, exclude_unset=True, warnings=False)
    command = ChangeTenant(path.name, TenantState(body.state) if body.state else None, keys)
    return write(tenants.change_tenant, lambda _: command, EventType.TENANT_CHANGED, body)


@v1.delete("/tenants/<path:name>", responses={200: models.Tenant})
def close_tenant(path: models.TenantPath) -> dict[str, Any]:
    """For the operator: close a tenant. Its requests are cancelled, its tokens revoked, and its invoices kept"""
    require_operator()
    command = ChangeTenant(path.name, TenantState.CLOSED, {})
    return write(tenants.change_tenant, lambda _: command, EventType.TENANT_CHANGED)


@v1.post("/tenants/<path:name>/tokens", responses={201: models.NewToken})
def issue_token(path: models.TenantPath) -> Any:
    """For the operator: give a tenant another token. It is not shown again"""
    require_operator()
    token = new_token()
    issued = write(tenants.issue_token, lambda _: IssueToken(path.name, hash_token(token)), EventType.TOKEN_ISSUED)
    return _with_token(issued, token), 201


@v1.delete("/tenants/<path:name>/tokens/<id>", responses={200: models.TokenName})
def revoke_token(path: models.TokenPath) -> dict[str, Any]:
    """For the operator: revoke a tenant's token, even one that the config lists"""
    require_operator()
    return write(tenants.revoke_token, lambda _: RevokeToken(path.name, path.id), EventType.TOKEN_REVOKED)


@v1.post("/credits", responses={201: models.Credit})
def create_credit(body: models.CreditBody) -> Any:
    """For the operator: credit a tenant. The reason is shown on its invoice"""
    require_operator()
    return write(give_credit, lambda reader: reader.give_credit(dict(body)), EventType.CREDIT_GIVEN, body), 201
