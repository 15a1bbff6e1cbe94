"""What the store knows of a tenant. Its name stays there for good, since its invoices do."""

from __future__ import annotations

from enum import Enum
from typing import Any, NamedTuple


class TenantState(str, Enum):
    ACTIVE = "active"
    SUSPENDED = "suspended"
    """It keeps what it has bought, and can buy no more."""
    CLOSED = "closed"


class StoredTenant(NamedTuple):
    name: str
    state: TenantState
    in_config: bool
    """Whether the config lists it. Then ``keys`` has only its tokens and its address, for when it is removed."""
    keys: dict[str, Any]
    """As the config spells them."""


class StoredToken(NamedTuple):
    """One that was issued, or one of the config's that was revoked."""

    hash: str
    tenant: str
    made_at: float | None = None
    revoked: bool = False
