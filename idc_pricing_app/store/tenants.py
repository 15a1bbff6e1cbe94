"""Queries on tenants and their tokens. Every change raises one version, so that readers know when to read again."""

from __future__ import annotations

import sqlalchemy as sql

from ..model.tenant import StoredTenant, StoredToken
from . import facts
from .database import Transaction
from .schema import tenants, tokens


def version(tx: Transaction) -> int:
    return facts.get(tx, "tenants", 0)


def all_tenants(tx: Transaction) -> list[StoredTenant]:
    return [StoredTenant._make(row) for row in tx.execute(sql.select(tenants).order_by(tenants.c.name))]


def all_tokens(tx: Transaction) -> list[StoredToken]:
    return [StoredToken._make(row) for row in tx.execute(sql.select(tokens).order_by(tokens.c.made_at))]


def save(tx: Transaction, tenant: StoredTenant) -> None:
    tx.execute(tenants.delete().where(tenants.c.name == tenant.name))
    tx.execute(tenants.insert(), tenant._asdict())
    facts.count_up(tx, "tenants")


def save_token(tx: Transaction, token: StoredToken) -> None:
    tx.execute(tokens.delete().where(tokens.c.hash == token.hash))
    tx.execute(tokens.insert(), token._asdict())
    facts.count_up(tx, "tenants")
