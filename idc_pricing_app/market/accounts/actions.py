"""What the operator does is kept as events, each with who did it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ...model.events import EventType
from ...model.scope import OPERATOR
from ...store import events
from ...store.database import Transaction

_OF_A_REQUEST = {"request": "id"}
_OF_AN_ORDER = {"order": "id"}
_OF_A_TOKEN = {"token_id": "token_id"}
_OF_MAINTENANCE = {"maintenance": "id", "a": "a", "b": "b"}
# What each event takes from the call's answer: its own name for a field, and the answer's.
_TOLD = {
    EventType.OPERATOR_BOUGHT: _OF_A_REQUEST,
    EventType.OPERATOR_CHANGED: _OF_A_REQUEST,
    EventType.OPERATOR_CANCELLED: _OF_A_REQUEST,
    EventType.OPERATOR_ORDERED: _OF_AN_ORDER,
    EventType.OPERATOR_ENDED_ORDER: _OF_AN_ORDER,
    EventType.TENANT_ADDED: _OF_A_TOKEN,
    EventType.TENANT_CHANGED: {"state": "state"},
    EventType.TOKEN_ISSUED: _OF_A_TOKEN,
    EventType.TOKEN_REVOKED: _OF_A_TOKEN,
    EventType.CREDIT_GIVEN: {"amount": "amount", "reason": "reason", "number": "invoice"},
    EventType.MAINTENANCE_PLANNED: _OF_MAINTENANCE,
    EventType.MAINTENANCE_CALLED_OFF: _OF_MAINTENANCE,
    EventType.CONFIG_RELOADED: {},
}


def note_action(tx: Transaction, action: EventType, by: str, answer: Mapping[str, Any], now: float) -> None:
    """The event is that of the tenant whom it concerns. What the operator buys for itself is no such action."""
    tenant = answer.get("tenant") or answer.get("name")
    if tenant != OPERATOR:
        told = {field: answer[source] for field, source in _TOLD[action].items()}
        events.add_for_tenant(tx, tenant or OPERATOR, action, {"by": by, **told}, now)
