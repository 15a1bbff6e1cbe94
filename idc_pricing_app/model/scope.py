"""Whose requests, orders, events and invoices a query may see."""

from __future__ import annotations

from typing import NamedTuple

OPERATOR = "operator"


class Scope(NamedTuple):
    """Both limits hold, so a tenant that asks for another's things finds none. ``Scope()`` is everyone's."""

    caller: str | None = None
    """The tenant that asks. None for the operator."""
    named: str | None = None
    """The tenant that the query names, if it names one."""

    @property
    def limits(self) -> list[str]:
        return [tenant for tenant in self if tenant is not None]

    def admits(self, tenant: str) -> bool:
        return all(tenant == limit for limit in self.limits)
