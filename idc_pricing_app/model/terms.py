"""The fields of a request, as files, REST bodies and the store all spell them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .demand import AlphaFair, Table, demand_from
from .errors import InputError, require_whole
from .requests import MAX_SLOT, Request, Transfer


def request_from(terms: Mapping[str, Any]) -> Request | Transfer:
    """Return what some fields describe. A field that is None counts as absent."""
    given = {field: value for field, value in terms.items() if value is not None}
    for field in ("src", "dst"):
        if field not in given:
            raise InputError("is missing", field)
    common = {f: given[f] for f in ("id", "src", "dst", "start", "routes", "max_hops", "arrives") if f in given}
    if "gigabytes" in given:
        _refuse(
            given, ("utility", "weight", "alpha", "demand", "end", "slots", "split"), "a transfer, which has gigabytes"
        )
        for field in ("deadline", "budget"):
            if field not in given:
                raise InputError("is missing, and a transfer needs it", field)
        return Transfer(
            **common, **{f: given[f] for f in ("gigabytes", "deadline", "budget", "max_rate") if f in given}
        )
    _refuse(given, ("budget", "max_rate"), "a request without gigabytes")
    end = given.get("end")
    if "slots" in given:
        require_whole("slots", given["slots"], 1, MAX_SLOT)
        last = given.get("start", 0) + given["slots"] - 1
        if end not in (None, last):
            raise InputError(f"ends in slot {last}, but end is {end}; give one of them", "slots")
        end = last
    demand = demand_from(*(given.get(field) for field in ("utility", "weight", "alpha", "demand")))
    return Request(**common, demand=demand, end=end, deadline=given.get("deadline"), split=given.get("split", True))


def _refuse(given: Mapping[str, Any], fields: tuple[str, ...], kind: str) -> None:
    for field in fields:
        if field in given:
            raise InputError(f"does not belong in {kind}", field)


def terms_of(request: Request | Transfer) -> dict[str, Any]:
    """Return the fields that describe a request, which must not have a private demand function."""
    terms = {field: value for field, value in vars(request).items() if value is not None and field != "arrives"}
    demand = terms.pop("demand", None)
    if isinstance(demand, Table):
        terms["demand"] = [list(step) for step in demand.steps]
    elif demand is not None:
        terms.update(utility="alpha-fair" if isinstance(demand, AlphaFair) else "exponential", **vars(demand))
    return terms
