"""Format 3: a ledger of lines, stored invoices, pending changes, first answers, terms, tenants and usage samples.

Format 2 kept one balance for each contract and kind. Each becomes one line with the same amount, so no total changes.
An invoice that was final is stored just as format 2 showed it.
"""

from __future__ import annotations

import itertools
import json
import zlib
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timezone
from fractions import Fraction
from typing import Any

import sqlalchemy as sa
from alembic import context, op

from idc_pricing_app.files.units import currency

revision = "3"
down_revision = "2"

_SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_JSON_OR_NULL = sa.JSON(none_as_null=True)
_MONTH = len("2030-01")
_ITEMS = {"charge": "Bandwidth", "refund": "Refund for what was given back", "credit": "Credit for time not served"}
_CONTRACTS = """
SELECT c.number, c.request, c.start_slot, c.end_slot, c.rate_mbps, c.unit_price, c.made_at, c.begins, c.ends, c.day,
    c.settled, c.bytes_delivered, c.bytes_dropped, c.cancel_fee, c.continued, c.carried_micros,
    r.tenant, r.id, r.src, r.dst, r.size, r.status,
    COALESCE(charge.micros, 0) AS charge, COALESCE(refund.micros, 0) AS refund, COALESCE(credit.micros, 0) AS credit,
    refund.made_at AS refunded_at, credit.made_at AS credited_at
FROM contracts c JOIN requests r ON r.number = c.request
LEFT JOIN ledger charge ON charge.contract = c.number AND charge.kind = 'charge'
LEFT JOIN ledger refund ON refund.contract = c.number AND refund.kind = 'refund'
LEFT JOIN ledger credit ON credit.contract = c.number AND credit.kind = 'credit'
ORDER BY r.tenant, c.day, c.start_slot, c.number
"""


def upgrade() -> None:
    _move_money(_create_ledger_lines(), _create_invoices())
    _move_pending_changes()
    _move_keys()
    _type_contracts_states()
    _count_arrivals()
    _make_room_for_circuits()
    _make_room_for_terms()
    _create_tenants()
    _create_samples()
    _make_sales_fast()
    for table in ("ledger", "raises", "settled_totals"):
        op.drop_table(table)
    op.execute("DELETE FROM facts WHERE key = 'invoices_announced'")


def _fact(key: str, default: Any) -> Any:
    facts = sa.table("facts", sa.column("key", sa.Text()), sa.column("value", sa.JSON()))
    stored = op.get_bind().execute(sa.select(facts.c.value).where(facts.c.key == key)).scalar()
    return default if stored is None else stored["is"]


def _iso(time: float) -> str:
    return datetime.fromtimestamp(time, timezone.utc).isoformat().replace("+00:00", "Z")


def _create_ledger_lines() -> sa.Table:
    table = op.create_table(
        "ledger_lines",
        sa.Column("number", _SERIAL, primary_key=True),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("tenant", sa.Text(), nullable=False),
        sa.Column("request", sa.BigInteger(), sa.ForeignKey("requests.number")),
        sa.Column("contract", sa.BigInteger(), sa.ForeignKey("contracts.number")),
        sa.Column("src", sa.Text()),
        sa.Column("dst", sa.Text()),
        sa.Column("day", sa.Text(), nullable=False),
        sa.Column("made_at", sa.Double(), nullable=False),
        sa.Column("start_slot", sa.BigInteger(), nullable=False),
        sa.Column("end_slot", sa.BigInteger(), nullable=False),
        sa.Column("quantity", sa.Double(), nullable=False),
        sa.Column("unit_price", sa.Double(), nullable=False),
        sa.Column("micros", sa.BigInteger(), nullable=False),
        sa.Column("terms", _JSON_OR_NULL),
        sa.Column("reverses", sa.BigInteger()),
        sa.Column("note", sa.Text()),
    )
    op.create_index("ledger_lines_by_request", "ledger_lines", ["request"])
    op.create_index("ledger_lines_by_invoice", "ledger_lines", ["tenant", "day", "kind", "micros"])
    op.create_index("ledger_lines_by_kind", "ledger_lines", ["kind", "made_at"])
    return table


def _create_invoices() -> sa.Table:
    table = op.create_table(
        "invoices",
        sa.Column("period", sa.Text(), primary_key=True),
        sa.Column("tenant", sa.Text(), primary_key=True),
        sa.Column("final", sa.Boolean(), nullable=False),
        sa.Column("to_announce", sa.Boolean(), nullable=False),
        sa.Column("seller", sa.Text()),
        sa.Column("currency", _JSON_OR_NULL),
        sa.Column("totals", _JSON_OR_NULL),
        sa.Column("lines", sa.LargeBinary()),
        sa.Column("heading", _JSON_OR_NULL),
    )
    op.create_index("invoices_by_tenant", "invoices", ["tenant", "period"])
    op.create_index("invoices_by_state", "invoices", ["final", "to_announce"])
    return table


class _Format2:
    """What a store says of its slots, its currency and its invoices."""

    def __init__(self) -> None:
        self.slot_seconds = _fact("slot_seconds", 300)
        configured = context.config.attributes
        self.seller = configured["seller"]
        self.currency_code = _fact("currency", configured["currency"])
        self.digits = currency(self.currency_code).digits
        last_closed_slot = _fact("closed", -1)
        day_of_open_slots = _iso(max(last_closed_slot - 1, 0) * self.slot_seconds)[:10]
        self.first_open_day = max(day_of_open_slots, _fact("kept_final", ""))
        self.announced_before, self.also_announced = _fact("invoices_announced", [self.first_open_day[:_MONTH], []])

    def minor(self, micros: int) -> int:
        return round(Fraction(micros * 10**self.digits, 10**6))


def _move_money(ledger_lines: sa.Table, invoices: sa.Table) -> None:
    """Go through the contracts, one tenant's month at a time."""
    old = _Format2()
    connection = op.get_bind()
    numbers = itertools.count(1)
    paid_until: dict[tuple[int, int], float] = {}
    contracts = connection.execute(sa.text(_CONTRACTS))
    for (tenant, month), group in itertools.groupby(contracts, key=lambda row: (row.tenant, row.day[:_MONTH])):
        by_period = defaultdict(list)
        lines = []
        for contract in group:
            own = _lines(contract, _paid_mbps(contract, paid_until), numbers, old)
            lines += own
            by_period[month].append((contract, own))
            by_period[contract.day].append((contract, own))
        connection.execute(ledger_lines.insert(), lines)
        rows = [_invoice(period, tenant, entries, old) for period, entries in by_period.items()]
        connection.execute(invoices.insert(), rows)
    if connection.dialect.name == "postgresql":
        op.execute(f"SELECT setval(pg_get_serial_sequence('ledger_lines', 'number'), {next(numbers)}, false)")


def _paid_mbps(contract: Any, paid_until: dict[tuple[int, int], float]) -> float:
    """Return the rate that a contract's charge was for, which format 2 overwrote when the rate was lowered.

    ``paid_until`` holds that rate for each request's earlier parts, by the slot after their end.
    """
    mbps = contract.rate_mbps
    lowered_micros = contract.charge - contract.unit_price * mbps * 10**6
    if contract.unit_price and lowered_micros > 2 + 1e-9 * contract.charge:  # before its start
        mbps = float(f"{contract.charge / 10**6 / contract.unit_price:.12g}")
    elif contract.carried_micros and not contract.refund:  # it carries on the rate of a part that had begun
        mbps = max(mbps, paid_until.get((contract.request, contract.start_slot), 0.0))
    if contract.ends > contract.begins:
        paid_until[contract.request, contract.end_slot + 1] = contract.rate_mbps if contract.refund else mbps
    return mbps


def _lines(contract: Any, paid_mbps: float, numbers: Iterator[int], old: _Format2) -> list[dict[str, Any]]:
    """Return a contract's charge, and then its credit and its refund if it has them."""
    unit_price = contract.unit_price
    if paid_mbps != contract.rate_mbps:
        unit_price = contract.charge / 10**6 / paid_mbps
    charge = {
        "number": next(numbers),
        "kind": "charge",
        "reason": "continuation" if contract.continued else "purchase",
        "tenant": contract.tenant,
        "request": contract.request,
        "contract": contract.number,
        "src": contract.src,
        "dst": contract.dst,
        "day": contract.day,
        "made_at": contract.made_at,
        "start_slot": contract.start_slot,
        "end_slot": contract.end_slot,
        "quantity": paid_mbps,
        "unit_price": unit_price,
        "micros": contract.charge,
        "terms": _sale_terms(contract, old),
        "reverses": None,
    }

    def reversal(kind: str, reason: str, micros: int, quantity: float, made_at: float) -> dict[str, Any]:
        own = {"kind": kind, "reason": reason, "micros": micros, "quantity": quantity, "made_at": made_at}
        own.update(number=next(numbers), unit_price=micros / 10**6 / quantity, terms=None, reverses=charge["number"])
        return {**charge, **own}

    lines = [charge]
    if contract.credit:
        unserved_mbps = paid_mbps * contract.credit / max(contract.charge, contract.credit)
        lines.append(reversal("credit", "not-served", contract.credit, unserved_mbps, contract.credited_at))
    if contract.refund and contract.ends > contract.begins:
        lowered_mbps = paid_mbps - contract.rate_mbps
        if lowered_mbps <= 0:  # too little was given back to show in the charge
            lowered_mbps = paid_mbps * contract.refund / max(contract.charge, contract.refund)
        lines.append(reversal("refund", "lowered", contract.refund, lowered_mbps, contract.refunded_at))
    elif contract.refund:
        reason = "cancelled" if contract.status == "cancelled" else "shortened"
        lines.append(reversal("refund", reason, contract.refund, paid_mbps, contract.refunded_at))
    return lines


def _sale_terms(contract: Any, old: _Format2) -> list[Any]:
    """Return the way of selling, the cancel fee, the time before which it is refundable, and no prices by slot."""
    refundable_before = contract.begins
    if contract.carried_micros:
        refundable_before = contract.made_at
    if contract.cancel_fee is not None:
        return ["posted", contract.cancel_fee, refundable_before, None]
    is_transfer = contract.size == 0
    if is_transfer:
        refundable_before -= min(old.slot_seconds / 5, 60)  # the usual time between a slot's closing and its start
    return ["clearing", 0.0, refundable_before, None]


def _invoice(period: str, tenant: str, entries: list[tuple[Any, list[Any]]], old: _Format2) -> dict[str, Any]:
    row: dict[str, Any] = dict.fromkeys(("seller", "currency", "totals", "lines"))
    row.update(period=period, tenant=tenant, final=False, to_announce=False)
    contracts = [contract for contract, _ in entries]
    if period >= old.first_open_day[: len(period)] or not all(contract.settled for contract in contracts):
        return row
    summed = ("charge", "refund", "credit", "bytes_delivered", "bytes_dropped")
    announced = period < old.announced_before or [period, tenant] in old.also_announced
    row.update(
        final=True,
        seller=old.seller,
        to_announce=len(period) == _MONTH and not announced,
        currency=[old.currency_code, old.digits],
        totals=[len(contracts), *(sum(getattr(contract, name) for contract in contracts) for name in summed), None],
        lines=zlib.compress(json.dumps(list(_shown_lines(entries, old))).encode(), 1),
    )
    return row


def _shown_lines(entries: list[tuple[Any, list[Any]]], old: _Format2) -> Iterator[dict[str, Any]]:
    """Yield the lines with the rate and unit price of their contracts, as format 2 showed them."""
    running_micros = 0
    for contract, lines in sorted(entries, key=lambda entry: (entry[0].start_slot, entry[0].number)):
        for line in lines:
            is_charge = line["kind"] == "charge"
            before = old.minor(running_micros)
            signed_micros = line["micros"] if is_charge else -line["micros"]
            running_micros += signed_micros
            yield {
                "line": line["number"],
                "kind": line["kind"],
                "reason": line["reason"],
                "reverses": line["reverses"],
                "made_at": _iso(line["made_at"]),
                "request": contract.id,
                "contract": contract.number,
                "src": contract.src,
                "dst": contract.dst,
                "description": f"{_ITEMS[line['kind']]}: {contract.src} to {contract.dst}, request {contract.id}",
                "starts_at": _iso(contract.start_slot * old.slot_seconds),
                "ends_at": _iso((contract.end_slot + 1) * old.slot_seconds),
                "rate": contract.rate_mbps,
                "quantity": signed_micros / 10**6 / contract.unit_price if contract.unit_price else contract.rate_mbps,
                "unit_price": contract.unit_price,
                "bytes_delivered": contract.bytes_delivered if is_charge else 0,
                "received_bytes": None,
                "amount_minor": old.minor(running_micros) - before,
            }


def _move_pending_changes() -> None:
    """Each was a request of its own, whose id was its parent's with one slash for a raise and two for an extension."""
    table = op.create_table(
        "pending_changes",
        sa.Column("number", sa.BigInteger(), primary_key=True, autoincrement=False),
        sa.Column("request", sa.BigInteger(), sa.ForeignKey("requests.number"), nullable=False),
        sa.Column("addition", sa.Text(), nullable=False),
        sa.Column("first_slot", sa.BigInteger(), nullable=False),
        sa.Column("last_slot", sa.BigInteger(), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("bid", sa.JSON(), nullable=False),
        sa.Column("wanted", sa.JSON(), nullable=False),
    )
    op.create_index("pending_changes_by_request", "pending_changes", ["request"])
    query = sa.text(
        "SELECT id, adds_to, first_slot, last_slot, size, terms FROM requests "
        "WHERE adds_to IS NOT NULL AND status = 'pending' ORDER BY number"
    )
    rows = []
    for number, old in enumerate(op.get_bind().execute(query.columns(terms=sa.JSON())).all(), 1):
        bid = {**old.terms, "id": old.id.rstrip("/")}
        wanted = bid.pop("change")
        rows.append(
            {
                "number": number,
                "request": old.adds_to,
                "addition": "extension" if old.id.endswith("//") else "raise",
                "first_slot": old.first_slot,
                "last_slot": old.last_slot,
                "size": old.size,
                "bid": bid,
                "wanted": wanted,
            }
        )
    op.bulk_insert(table, rows)
    facts = sa.table("facts", sa.column("key", sa.Text()), sa.column("value", sa.JSON()))
    op.bulk_insert(facts, [{"key": "pending_changes", "value": {"is": len(rows)}}])
    op.execute("DELETE FROM requests WHERE adds_to IS NOT NULL")


def _move_keys() -> None:
    op.create_table(
        "first_answers",
        sa.Column("tenant", sa.Text(), primary_key=True),
        sa.Column("call", sa.Text(), primary_key=True),
        sa.Column("key", sa.Text(), primary_key=True),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("answer", sa.LargeBinary()),
        sa.Column("request", sa.BigInteger()),
    )
    op.execute(
        'INSERT INTO first_answers (tenant, "call", "key", fingerprint, request) '
        "SELECT tenant, 'POST /v1/requests', idempotency_key, fingerprint, number FROM requests "
        "WHERE idempotency_key IS NOT NULL"
    )
    with op.batch_alter_table("requests") as table:
        table.drop_constraint("one_key_a_tenant", type_="unique")
        for column in ("idempotency_key", "fingerprint", "adds_to"):
            table.drop_column(column)


def _type_contracts_states() -> None:
    """An empty detour meant that there was no route, and only a problem's words gave its cause."""
    op.drop_index("contracts_by_sale", "contracts")
    with op.batch_alter_table("contracts") as table:
        table.add_column(sa.Column("cause", sa.Text()))
        table.add_column(sa.Column("stranded", sa.Boolean(), nullable=False, server_default=sa.false()))
        for column in ("cancel_fee", "continued", "carried_mbps", "carried_micros"):
            table.drop_column(column)
    op.execute("UPDATE contracts SET stranded = TRUE, detour = NULL WHERE CAST(detour AS TEXT) = '[]'")
    op.execute("UPDATE contracts SET cause = 'fault' WHERE problem IS NOT NULL")
    op.execute("UPDATE contracts SET cause = 'out-of-touch' WHERE problem LIKE '%it is not connected'")


def _count_arrivals() -> None:
    """A contract that is not settled gets a meter at its last switch, and is counted there from now on."""
    with op.batch_alter_table("contracts") as table:
        table.add_column(sa.Column("arrival_meter", sa.Integer(), nullable=False, server_default="0"))
        table.add_column(sa.Column("received_bytes", sa.BigInteger()))
        table.add_column(sa.Column("arrival_bytes", sa.BigInteger(), nullable=False, server_default="0"))
        table.add_column(sa.Column("arrival_age", sa.Double()))
        table.alter_column("meter_age", existing_type=sa.Double(), nullable=True)
    op.execute("UPDATE contracts SET meter_age = NULL WHERE meter_age = 0 AND NOT settled")
    # Its reply meter is unique at that switch, and so is the same number above all that were ever used.
    meters_used = int(_fact("meters", 0))
    op.execute(
        f"UPDATE contracts SET received_bytes = 0, arrival_meter = reply_meter + {meters_used} WHERE NOT settled"
    )
    facts = sa.table("facts", sa.column("key", sa.Text()), sa.column("value", sa.JSON()))
    op.execute(facts.update().where(facts.c.key == "meters").values(value={"is": 2 * meters_used}))


def _make_room_for_circuits() -> None:
    for column in ("circuit_src", "circuit_dst"):
        op.add_column("requests", sa.Column(column, sa.Text()))
        op.create_index(f"requests_by_{column}", "requests", [column, "last_slot"])
    op.add_column("contracts", sa.Column("reply_arrival_meter", sa.Integer()))
    op.add_column("contracts", sa.Column("way_back", sa.JSON(none_as_null=True)))


def _make_room_for_terms() -> None:
    for column in ("term", "far"):
        op.add_column("contracts", sa.Column(column, sa.Boolean(), nullable=False, server_default=sa.false()))
    op.create_index("contracts_by_start", "contracts", ["settled", "far", "start_slot"])


def _create_tenants() -> None:
    """Every name that has bought is kept. The first config then closes those that it does not list."""
    tenants = op.create_table(
        "tenants",
        sa.Column("name", sa.Text(), primary_key=True),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("in_config", sa.Boolean(), nullable=False),
        sa.Column("keys", sa.JSON(), nullable=False),
    )
    names = op.get_bind().execute(sa.text("SELECT DISTINCT tenant FROM requests WHERE tenant <> 'operator'")).scalars()
    op.bulk_insert(tenants, [{"name": name, "state": "active", "in_config": True, "keys": {}} for name in names])
    op.create_table(
        "tokens",
        sa.Column("hash", sa.Text(), primary_key=True),
        sa.Column("tenant", sa.Text(), nullable=False),
        sa.Column("made_at", sa.Double()),
        sa.Column("revoked", sa.Boolean(), nullable=False),
    )


def _create_samples() -> None:
    op.create_table(
        "samples",
        sa.Column("contract", sa.BigInteger(), primary_key=True, autoincrement=False),
        sa.Column("at", sa.Double(), primary_key=True),
        sa.Column("kept_until", sa.Double(), nullable=False),
        sa.Column("bytes_delivered", sa.BigInteger(), nullable=False),
        sa.Column("bytes_dropped", sa.BigInteger(), nullable=False),
        sa.Column("received_bytes", sa.BigInteger()),
        sa.Column("way_back", _JSON_OR_NULL),
    )
    op.create_index("samples_by_expiry", "samples", ["kept_until"])


def _make_sales_fast() -> None:
    for port in ("src_port", "dst_port"):
        op.create_index(f"requests_by_{port}", "requests", ["src", "dst", port, "last_slot"])
    op.drop_index("requests_by_tenant", "requests")
    op.create_index("requests_by_tenant", "requests", ["tenant", "status", "last_slot"])
    op.create_table(
        "call_counts",
        sa.Column("tenant", sa.Text(), primary_key=True),
        sa.Column("busy_until", sa.Double(), nullable=False),
    )
