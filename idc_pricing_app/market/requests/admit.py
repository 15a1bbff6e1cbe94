"""Letting in a request, or the part of a change that is to be bought."""

from __future__ import annotations

from ...model.months import lasts_a_month
from ...model.requests import Request, Transfer
from ...model.scope import OPERATOR
from ...store import pending_changes, requests
from ...store.database import Transaction
from ..selling.way_of_selling import WayOfSelling
from .rules import admission


def check_terms(selling: WayOfSelling, asked: Request | Transfer, first_open: int) -> None:
    """Hold a request to the open slots and to the limits on one request."""
    settings = selling.context.settings
    admission.check_open(settings, asked, first_open)
    selling.check_reach(asked, asked.start, first_open)
    if isinstance(asked, Request):
        admission.check_steps(settings.config.limits, asked.demand)


def admit(
    selling: WayOfSelling, tx: Transaction, tenant: str, asked: Request | Transfer, now: float, replaced_size: int = 0
) -> int:
    """Return the size of what is asked for, if it is within the limits. It may take the place of a bid of some size."""
    context = selling.context
    settings = context.settings
    check_terms(selling, asked, context.first_open(tx, now))
    size = 0
    if isinstance(asked, Request):
        size = admission.size_of(settings, asked)
        if not lasts_a_month(context.clock, asked.start, asked.last):
            admission.check_maintenance(context.network(tx), asked)
    selling.admit(tx, asked, size, replaced_size)
    if tenant != OPERATOR:
        taken = requests.size_pending(tx, tenant, context.clock.slot(now))
        taken += pending_changes.size(tx, tenant)
        admission.check_open_size(settings.config.limits, taken + size - replaced_size)
    return size
