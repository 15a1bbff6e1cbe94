"""The lines of the ledger as an invoice shows them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from ....model.clock import Clock, iso
from ....model.contract import Contract, Usage, total_received
from ....model.ledger_line import LedgerLine, LineKind, Reason, Subject
from ....model.money import Currency
from ....model.trade_unit import rounded_amount
from .paid import charge_behind

_ITEMS = {
    LineKind.CHARGE: "Bandwidth",
    LineKind.REFUND: "Refund for what was given back",
    LineKind.CREDIT: "Credit for time not served",
}


def itemize(
    lines: Sequence[tuple[LedgerLine, Subject]],
    counted: Iterable[tuple[Contract, Usage]],
    currency: Currency,
    clock: Clock,
) -> list[dict[str, Any]]:
    """Return some lines, each given with its request, in order of time. A reversal follows its charge.

    The running total is what is rounded, so the amounts add up to the amount due.
    """
    subjects = {line.request: subject for line, subject in lines}
    ledger = [line for line, _ in lines]
    usage_by_line = _usage_by_line(ledger, counted)
    shown = []
    running_micros = 0
    for line in _in_order(ledger):
        minor_before = currency.minor(running_micros)
        running_micros += line.signed_micros
        subject = subjects[line.request]
        shown.append(
            {
                "line": line.number,
                "kind": line.kind.value,
                "reason": line.reason.value,
                "reverses": line.reverses,
                "made_at": iso(line.made_at),
                "request": subject.id,
                "reference": subject.reference,
                "circuit": bool(subject.is_circuit),
                "contract": line.contract,
                "src": line.src,
                "dst": line.dst,
                "description": _description(line, subject),
                **clock.span(line.start_slot, line.end_slot),
                "rate": line.quantity,
                "quantity": line.quantity if line.kind is LineKind.CHARGE else -line.quantity,
                "unit_price": line.unit_price,
                "bytes_delivered": sum(usage.bytes_delivered for usage in usage_by_line[line.number]),
                "received_bytes": total_received(usage.received_bytes for usage in usage_by_line[line.number]),
                "amount_minor": currency.minor(running_micros) - minor_before,
            }
        )
    return shown


def _description(line: LedgerLine, subject: Subject) -> str:
    if line.reason is Reason.MANUAL:
        return f"Credit: {line.note}"
    ends = f"circuit between {line.src} and {line.dst}" if subject.is_circuit else f"{line.src} to {line.dst}"
    description = f"{_ITEMS[line.kind]}: {ends}, request {subject.id}"
    if line.terms is not None and line.terms.months:
        description += f", at {rounded_amount(line.unit_price / line.terms.months):,f} per Mbit/s and month"
    return description


def _in_order(lines: Sequence[LedgerLine]) -> list[LedgerLine]:
    by_number = {line.number: line for line in lines}

    def place(line: LedgerLine) -> tuple[Any, ...]:
        charge = by_number.get(line.reverses, line)  # a late reversal's charge is on an earlier invoice
        return charge.start_slot, charge.contract or 0, charge.number, line.number

    return sorted(lines, key=place)


def _usage_by_line(
    lines: Sequence[LedgerLine], counted: Iterable[tuple[Contract, Usage]]
) -> dict[int | None, list[Usage]]:
    by_request = defaultdict(list)
    for line in lines:
        by_request[line.request].append(line)
    found: dict[int | None, list[Usage]] = defaultdict(list)
    for contract, usage in counted:
        charge = charge_behind(contract, by_request[contract.request])
        if charge is not None:
            found[charge.number].append(usage)
    return found
