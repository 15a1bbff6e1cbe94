"""How every write is made: its body becomes a command, which is handled once for each Idempotency-Key."""

import hashlib
import json
import time
from typing import Any, Callable, Optional, TypeVar

from flask import g, request
from flask_openapi3.models import Parameter
from pydantic import BaseModel

from ...market.accounts.actions import note_action
from ...market.accounts.retries import Answer, IdempotencyKey, first_answer, once
from ...market.selling.way_of_selling import WayOfSelling
from ...model.errors import InputError
from ...model.events import EventType
from ...model.refusals import Conflict, Forbidden, NotFound, TooMany
from ...store.database import Transaction
from ..to_commands import CommandReader
from .blueprint import service

_Command = TypeVar("_Command")
_HEADER = "Idempotency-Key"
_LONGEST_KEY = 200
_REFUSALS = (InputError, Conflict, Forbidden, NotFound, TooMany)

_KEY_PARAMETER = Parameter.model_validate(
    {
        "name": _HEADER,
        "in": "header",
        "description": "A repeat with the same key and body gets the first answer, and does nothing",
        "schema": {"type": "string", "maxLength": _LONGEST_KEY},
    }
)


def document_the_key(paths: dict[str, Any]) -> None:
    """Add the header to every write in the OpenAPI document."""
    for methods in paths.values():
        for write_operation in (methods.post, methods.patch, methods.delete):
            if write_operation is not None:
                write_operation.parameters = [*(write_operation.parameters or ()), _KEY_PARAMETER]


def sent_fields(body: Optional[BaseModel]) -> dict[str, Any]:
    """Fields that an earlier release lacked are there only if they were sent, so a retry still finds its answer."""
    fields = dict(body or {})
    if "match" in fields:
        match = dict(fields["match"] or {})
        fields["match"] = {name: value for name, value in match.items() if value or not name.startswith("ipv6")}
    for name in ("circuit", "webhook", "reference"):
        value = fields.pop(name, None)
        if value is not None:
            fields[name] = value.model_dump() if isinstance(value, BaseModel) else value
    return fields


def write(
    handle: Callable[[WayOfSelling, Transaction, _Command, float], Answer],
    read: Callable[[CommandReader], _Command],
    action: EventType,
    body: Optional[BaseModel] = None,
) -> Answer:
    """``action`` is the event that records the call, if the operator makes it."""
    selling = service().selling
    reader = CommandReader(selling, time.time())
    key = idempotency_key(body)
    try:
        command = read(reader)
    except _REFUSALS:
        # A repeat may no longer read, as when its until has passed.
        with selling.context.database.read() as tx:
            answer = first_answer(selling, tx, key, time.time())
        if answer is None:
            raise
        return answer
    now = time.time()
    actor = g.actor

    def handle_and_record(tx: Transaction) -> Answer:
        answer = handle(selling, tx, command, now)
        if actor is not None:
            note_action(tx, action, actor, answer, now)
        return answer

    return once(selling, key, now, handle_and_record)


def idempotency_key(body: Optional[BaseModel] = None) -> Optional[IdempotencyKey]:
    text = request.headers.get(_HEADER)
    if not text:
        return None
    if len(text) > _LONGEST_KEY or not text.isprintable():
        raise InputError(f"must be at most {_LONGEST_KEY} printable characters", _HEADER)
    fields = sent_fields(body)
    sent = {name: value for name, value in fields.items() if value is not None}
    if request.method != "POST" or request.args.get("tenant"):
        sent["tenant"] = request.args.get("tenant")

    def as_format_1_kept_it() -> list[str]:
        try:
            return [fingerprint(CommandReader(service().selling, time.time()).in_slots(fields))]
        except InputError:
            return []

    call = f"{request.method} {request.path}"
    return IdempotencyKey(g.caller, call, text, fingerprint(sent), as_format_1_kept_it)


def fingerprint(fields: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(fields, sort_keys=True).encode()).hexdigest()
