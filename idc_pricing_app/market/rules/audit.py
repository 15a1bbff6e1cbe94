"""What must hold before a clearing or a sale commits. Each check is worked out apart from the code that it checks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...model.contract import Contract
from ...model.load import Load
from ...model.refusals import AuditFailed
from ...model.tariff import Tariff
from ...pricing import Plan, audit
from ...pricing.transfers.schedule import Leg

_ROUNDING = 1e-6


def check_fairness(plan: Plan) -> None:
    if violations := audit(plan):
        raise AuditFailed(f"{len(violations):,} prices are unfair; the first {violations[0].detail}")


def check_posted_price(leg: Leg, tariff: Tariff) -> None:
    listed = sum(share * tariff.by_slot(route, leg.start, leg.end + 1 - leg.start).sum() for route, share in leg.paths)
    if not abs(leg.unit_price - listed) <= _ROUNDING * listed:
        raise AuditFailed(f"a sale pays {leg.unit_price:g} where the tariff says {listed:g}")


def check_capacity(before: Load, after: Load, utilization: float) -> None:
    """A link that was overfull already may stay so, but nothing more may be sold on it."""
    limit = np.maximum(after.topology.capacities * utilization, before.rates)
    if len(over := np.argwhere(~(after.rates <= limit * (1 + _ROUNDING) + _ROUNDING))):
        slot, link = over[0].tolist()
        raise AuditFailed(f"{'-'.join(after.topology.links[link])} would be oversold in slot {after.first + slot}")


def check_charges(contracts: Sequence[Contract], entered: Mapping[int, Mapping[str, int]]) -> None:
    for contract in contracts:
        micros, due = sum(entered[contract.number].values()), contract.unit_price * contract.rate_mbps * 1e6
        if not abs(micros - due) <= 1 + 1e-12 * due:
            raise AuditFailed(f"the ledger has {micros / 1e6:g} for a contract of {due / 1e6:g}")
