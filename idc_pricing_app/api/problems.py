"""Every error as an RFC 9457 problem document."""

from __future__ import annotations

import difflib
import json
import logging
from functools import cache
from http import HTTPStatus
from typing import Any

from flask import Response, current_app, g, request
from pydantic import ValidationError
from werkzeug.exceptions import BadRequest, HTTPException, RequestEntityTooLarge, UnsupportedMediaType

from ..model import refusals
from ..model.errors import InputError, suggest
from .account_models import WebhookBody
from .inputs import MatchBody

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
_PARTS: dict[str, Any] = {"match": MatchBody, "webhook": WebhookBody}
_STATUS = {
    refusals.Forbidden: 403,
    refusals.NotFound: 404,
    refusals.Conflict: 409,
    refusals.TooMany: 429,
    refusals.Uncertain: 504,
    refusals.Unavailable: 503,
}


def document(status: int, detail: str) -> dict[str, Any]:
    return {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail}


def too_large(most_bytes: int) -> str:
    return f"a body may have {most_bytes:,} bytes at most"


def problem(status: int, detail: str, **extra: Any) -> Response:
    response = Response(json.dumps({**document(status, detail), **extra}), status, mimetype=MEDIA_TYPE)
    if status in (503, 504):
        response.headers["Retry-After"] = "1"
    return response


def from_error(error: Exception) -> Response:
    if isinstance(error, InputError):
        return problem(422, str(error), field=error.field)
    if isinstance(error, refusals.Refused):
        status = next(status for kind, status in _STATUS.items() if isinstance(error, kind))
        if isinstance(error, refusals.StoreUnavailable) and g.get("actor") is None:
            return problem(status, error.summary)
        return problem(status, str(error), **error.extra)
    if isinstance(error, HTTPException):
        response = problem(error.code or 500, error.description or error.name)
        response.headers.extend((name, value) for name, value in error.get_headers() if name != "Content-Type")
        return response
    log.exception("%s %r failed", request.method, request.path)
    return problem(500, "the controller failed on this call; its log has the cause")


def _model(part: str) -> Any:
    """Return the model of the route's query or body, if it takes one."""
    return getattr(current_app.view_functions.get(request.endpoint or ""), "__annotations__", {}).get(part)


def from_validation(error: ValidationError) -> Response:
    found = []
    for entry in error.errors()[:20]:
        field = ".".join(part for part in entry["loc"] if isinstance(part, str))[:80]
        message = entry["msg"]
        if entry["type"] == "extra_forbidden":
            known = _PARTS.get(str(entry["loc"][0]) if entry["loc"][1:] else "", _model("body")).model_fields
            message = f"is not a field; {suggest(str(entry['loc'][-1])[:80], known)}"
        message = message.removeprefix("Value error, ")
        found.append((field or "body", message[0].lower() + message[1:]))
    return problem(422, "; ".join(f"{field}: {message}" for field, message in found), field=found[0][0])


@cache
def _fields_of(model: Any) -> tuple[str, ...]:
    return tuple(model.model_fields)


def refuse_misspelt_filters() -> None:
    """Refuse a query parameter that is nearly one of the route's. Others, such as a cache's, are passed over."""
    model = _model("query")
    known = _fields_of(model) if model else ()
    for name in request.args.keys() - known:
        close = difflib.get_close_matches(name[:80].casefold(), known, 1, 0.65)
        if close:
            raise InputError(f"is not a filter; did you mean {close[0]!r}?", name[:80])


def refuse_by_length(most_bytes: int) -> None:
    if (request.content_length or 0) > most_bytes:
        raise RequestEntityTooLarge(too_large(most_bytes))


def require_json_body(most_bytes: int) -> None:
    """Refuse a body that is not one JSON object of a sane size."""
    if request.method not in ("POST", "PATCH") or not _model("body"):
        return
    if len(request.get_data()) > most_bytes:  # a chunked one has no length to be refused by
        raise RequestEntityTooLarge(too_large(most_bytes))
    if not request.is_json:
        raise UnsupportedMediaType("send JSON, with Content-Type: application/json")
    try:
        body = json.loads(request.get_data())
    except (ValueError, RecursionError) as error:
        raise BadRequest(f"the body is not JSON: {error!s:.200}") from None
    if not isinstance(body, dict):
        raise InputError("must be a JSON object", "body")
