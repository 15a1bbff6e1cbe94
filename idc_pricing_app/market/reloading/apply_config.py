"""Bringing the store in line with the config, whenever a controller takes the lead or reloads."""

from __future__ import annotations

from typing import Any

from ...model.tenant import StoredTenant, TenantState
from ...store import facts, tenants
from ...store.database import Transaction
from ..context import Context
from ..contracts.make import bring_near
from ..contracts.move import move_contracts
from ..selling.way_of_selling import WayOfSelling
from .follow import follow_addresses


def apply_config(selling: WayOfSelling, tx: Transaction, now: float) -> dict[str, Any]:
    """Make open requests follow the config, and end those that cannot. Return what was ``touched``, and how."""
    context = selling.context
    facts.put(tx, "currency", context.currency.code)
    facts.put(tx, "config", context.settings.fingerprints)
    _note_tenants(context, tx)
    touched = follow_addresses(selling, tx, now)
    selling.forget_tariffs()
    bring_near(context, tx, context.first_open(tx, now))
    move_contracts(context, tx, now)
    return {"touched": touched}


def _note_tenants(context: Context, tx: Transaction) -> None:
    """Store the names of the config's tenants, and close those that it no longer lists."""
    directory = context.directory(tx)
    for name, tenant in directory.tenants.items():
        stored = directory.stored.get(name)
        if tenant.in_config:
            state = stored.state if stored and stored.in_config else TenantState.ACTIVE
            wanted = StoredTenant(
                name, state, in_config=True, keys=tenant.keys.model_dump(include={"tokens", "address"})
            )
        elif stored and stored.in_config:
            wanted = stored._replace(state=TenantState.CLOSED, in_config=False)
            for token in tenant.tokens:
                tenants.save_token(tx, token._replace(revoked=True))
        else:
            continue
        if wanted != stored:
            tenants.save(tx, wanted)
