"""What a purchase is charged."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ....model.booking import Booking
from ....model.contract import Contract
from ....model.ledger_line import LedgerLine, LineKind, Reason, SaleTerms
from ....model.money import MICROS, charge_micros
from ....model.refusals import AuditFailed


class Purchase(NamedTuple):
    """A booking that is sold to the request with some number."""

    request: int
    tenant: str
    booking: Booking
    terms: SaleTerms
    reason: Reason = Reason.PURCHASE
    rationed: bool = False


def uneven(slot_prices: Sequence[float]) -> tuple[float, ...] | None:
    """Return some slots' prices as a charge keeps them."""
    if max(slot_prices) - min(slot_prices) <= 1e-12 * max(slot_prices):
        return None
    return tuple(slot_prices)


def charge(purchase: Purchase, contract: Contract, now: float) -> LedgerLine:
    """Return the line for a purchase that a contract carries. It is due whether or not the tenant then sends."""
    booking = purchase.booking
    return LedgerLine(
        kind=LineKind.CHARGE,
        reason=purchase.reason,
        tenant=purchase.tenant,
        request=purchase.request,
        contract=contract.number,
        src=contract.src,
        dst=contract.dst,
        day=contract.day,
        made_at=now,
        start_slot=booking.start,
        end_slot=booking.end,
        quantity=booking.rate,
        unit_price=booking.unit_price,
        micros=charge_micros(booking.unit_price, booking.rate),
        terms=purchase.terms,
    )


def check_multiplies_out(line: LedgerLine) -> None:
    due_micros = line.quantity * line.unit_price * MICROS
    if not abs(line.micros - due_micros) <= 1 + 1e-12 * due_micros:
        raise AuditFailed(f"the ledger has {line.micros / MICROS:g} for a {line.kind.value} of {due_micros / MICROS:g}")
