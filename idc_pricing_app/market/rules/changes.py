"""What a change makes of a contract. It applies to whole contracts, so one is first split where the change begins.

Each part has a meter of its own, so no meter is ever modified, which would zero its counters.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ...model.clock import Clock
from ...model.contract import Contract
from ...model.money import Entry, charge_micros
from . import billing


def _costing(contract: Contract, micros: int, rate_mbps: float) -> Contract:
    return contract._replace(rate_mbps=rate_mbps, unit_price=micros / 1e6 / rate_mbps)


def split(contract: Contract, slot: int, share: float, clock: Clock, *, begun: bool) -> tuple[Contract, Contract]:
    """Return the part before a slot and the part from it on, which gets a ``share`` of the charge."""
    whole, rate = billing.charge(contract).micros, contract.rate_mbps
    later, carried = round(whole * share), round(contract.carried_micros * share)
    head = _costing(contract, whole - later, rate)._replace(
        end_slot=slot - 1, ends=clock.begins(slot), carried_micros=contract.carried_micros - carried
    )
    tail = _costing(contract, later, rate)._replace(
        start_slot=slot,
        begins=clock.begins(slot),
        continued=True,
        carried_mbps=rate if begun else contract.carried_mbps,
        carried_micros=later if begun else carried,
    )
    return head, tail


def raised(contract: Contract, added_mbps: float, unit_price: float) -> Contract:
    micros = billing.charge(contract).micros + charge_micros(unit_price, added_mbps)
    return _costing(contract, micros, contract.rate_mbps + added_mbps)


def lowered(contract: Contract, rate_mbps: float) -> tuple[Contract, Entry]:
    """Return a contract that has not begun at a lower rate, and its refund. The refundable part goes first."""
    whole, refundable = billing.charge(contract).micros, contract.rate_mbps - contract.carried_mbps
    share = min((contract.rate_mbps - rate_mbps) / refundable, 1) if refundable > 0 else 0
    back = int((whole - contract.carried_micros) * share)
    kept = _costing(contract, whole - back, rate_mbps)._replace(carried_mbps=min(contract.carried_mbps, rate_mbps))
    return kept, billing.refund_of(contract, back)


def beyond(steps: Iterable[Sequence[float]], rate_mbps: float) -> list[list[float]]:
    """Return the part of a table's demand that is above some rate."""
    return [[price, max(rate - rate_mbps, 0.0)] for price, rate in steps]


def up_to(steps: Iterable[Sequence[float]], rate_mbps: float) -> list[list[float]]:
    return [[price, min(rate, rate_mbps)] for price, rate in steps]


def at_rate(steps: Sequence[Sequence[float]], rate_mbps: float) -> list[list[float]]:
    """Return a table with the same limits, whose largest step is some rate."""
    largest = max(rate for _, rate in steps)
    return [[price, rate_mbps if rate == largest else min(rate, rate_mbps)] for price, rate in steps]
