"""Between a request and its fields, as files, REST bodies and the store all spell them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from .demand import demand_from, demand_terms
from .errors import InputError, require_whole
from .requests import MAX_SLOT, Request, Transfer

_COMMON_FIELDS = ("id", "src", "dst", "start", "routes", "max_hops", "arrives")
_RATE_FIELDS = ("utility", "weight", "alpha", "demand", "end", "slots", "split", "two_way")
_TRANSFER_FIELDS = ("gigabytes", "deadline", "budget", "max_rate")


def request_from(terms: Mapping[str, Any]) -> Request | Transfer:
    """Return what some fields describe. A field that is None counts as absent."""
    if terms.get("gigabytes") is None:
        return rate_request_from(terms)
    given = _given(terms)
    _refuse(given, _RATE_FIELDS, "a transfer, which has gigabytes")
    for field in ("deadline", "budget"):
        if field not in given:
            raise InputError("is missing, and a transfer needs it", field)
    return Transfer(**_only(given, _COMMON_FIELDS + _TRANSFER_FIELDS))


def rate_request_from(terms: Mapping[str, Any]) -> Request:
    given = _given(terms)
    _refuse(given, ("budget", "max_rate"), "a request without gigabytes")
    end = last_slot_of(given.get("start", 0), given.get("end"), given.get("slots"))
    demand = demand_from(given.get("utility"), given.get("weight"), given.get("alpha"), given.get("demand"))
    return Request(**_only(given, (*_COMMON_FIELDS, "deadline", "split", "two_way")), demand=demand, end=end)


def last_slot_of(start: int, end: int | None, slots: int | None) -> int | None:
    """Return the last slot that an end or a length gives. If both are given they must agree."""
    if slots is None:
        return end
    require_whole("slots", slots, 1, MAX_SLOT)
    last = start + slots - 1
    if end not in (None, last):
        raise InputError(f"ends in slot {last}, but end is {end}; give one of them", "slots")
    return last


def _given(terms: Mapping[str, Any]) -> dict[str, Any]:
    given = {field: value for field, value in terms.items() if value is not None}
    for field in ("src", "dst"):
        if field not in given:
            raise InputError("is missing", field)
    return given


def _only(given: Mapping[str, Any], fields: Iterable[str]) -> dict[str, Any]:
    return {field: given[field] for field in fields if field in given}


def _refuse(given: Mapping[str, Any], fields: Iterable[str], kind: str) -> None:
    for field in fields:
        if field in given:
            raise InputError(f"does not belong in {kind}", field)


def terms_of(request: Request | Transfer) -> dict[str, Any]:
    """Return the fields that describe a request, which must not have a private demand function."""
    terms = {field: value for field, value in vars(request).items() if value is not None}
    terms.pop("arrives", None)
    if isinstance(request, Request):
        del terms["demand"]
        if not request.two_way:
            del terms["two_way"]
        terms.update(demand_terms(request.demand))
        terms["end"] = request.last
        terms["slots"] = request.slots
    return terms
