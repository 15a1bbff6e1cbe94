"""What the routes share."""

import time
from collections.abc import Mapping
from typing import Any, Optional

from flask import current_app
from flask_openapi3 import APIBlueprint

from ...files import times, units
from ...files.request_fields import WITH_UNITS, FieldReader, without_synonyms
from ..problems import MEDIA_TYPE
from ..service import Service

_PROBLEM = {"content": {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}}

v1 = APIBlueprint(
    "v1",
    __name__,
    url_prefix="/v1",
    abp_security=[{"bearer": []}, {}],
    abp_responses={status: dict(_PROBLEM) for status in (400, 401, 403, 404, 409, 413, 415, 422, 429, 503, 504)},
    operation_id_callback=lambda *, name, **_: name,
)


def service() -> Service:
    return current_app.extensions["idc-pricing"]


def first_open() -> int:
    """Return the first slot that takes requests, without waiting for the store."""
    context = service().context
    return max(context.clock.first_open(time.time()), service().prices.outlook.slot + (not context.posts_prices))


def with_units_read(fields: Mapping[str, Any]) -> dict[str, Any]:
    reader = FieldReader(units.Money(service().context.market.currency), now=time.time())
    return {f: reader.read(f, value) if f in WITH_UNITS and value is not None else value for f, value in fields.items()}


def in_slots(fields: Mapping[str, Any], first: Optional[int] = None) -> dict[str, Any]:
    """Return some fields with slots for their times. ``first`` is the start where they give none."""
    return times.in_slots(fields, service().context.clock, time.time(), first_open() if first is None else first)


def terms(fields: Mapping[str, Any], first: Optional[int] = None) -> dict[str, Any]:
    """Return a body's fields as the market takes them."""
    return in_slots(without_synonyms(with_units_read(fields)), first)
