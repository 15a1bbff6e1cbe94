"""The tables as they are now. A change here needs a new file in ``migrations/versions``."""

from __future__ import annotations

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
    false,
)

from ..model.contract import Cause
from ..model.events import EventType
from ..model.ledger_line import LineKind, Reason
from ..model.request_record import Addition, Status
from ..model.tenant import TenantState
from .enum_text import EnumText

metadata = MetaData()
Serial = BigInteger().with_variant(Integer(), "sqlite")  # SQLite counts up only in an INTEGER key


facts = Table("facts", metadata, Column("key", Text, primary_key=True), Column("value", JSON, nullable=False))

requests = Table(
    "requests",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("tenant", Text, nullable=False),
    Column("id", Text, nullable=False),
    Column("status", EnumText(Status), nullable=False),
    Column("src", Text, nullable=False),
    Column("dst", Text, nullable=False),
    # The slots in which it may claim packets: all its options at first, and once sold, the one it took.
    Column("first_slot", BigInteger, nullable=False),
    Column("last_slot", BigInteger, nullable=False),
    Column("terms", JSON, nullable=False),
    Column("match", JSON, nullable=False),
    Column("src_port", Integer),
    Column("dst_port", Integer),
    Column("circuit_src", Text),  # these two are the names of a circuit's ports
    Column("circuit_dst", Text),
    Column("size", BigInteger, nullable=False, server_default="0"),  # the links and slots of all its options
    Column("made_at", Double, nullable=False),
    Column("unit_price", Double),
    Column("note", Text),
    UniqueConstraint("id", "tenant", name="one_id_a_tenant"),
    Index("requests_by_status", "status", "first_slot"),
    Index("requests_by_end", "status", "last_slot"),
    Index("requests_in_order", "tenant", "number"),
    Index("requests_by_sites", "src", "dst", "last_slot"),
    Index("requests_by_dst_port", "src", "dst", "dst_port", "last_slot"),
    Index("requests_by_src_port", "src", "dst", "src_port", "last_slot"),
    Index("requests_by_tenant", "tenant", "status", "last_slot"),
    Index("requests_by_circuit_src", "circuit_src", "last_slot"),
    Index("requests_by_circuit_dst", "circuit_dst", "last_slot"),
)

contracts = Table(
    "contracts",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("request", BigInteger, ForeignKey("requests.number"), nullable=False),
    Column("start_slot", BigInteger, nullable=False),
    Column("end_slot", BigInteger, nullable=False),
    Column("paths", JSON, nullable=False),
    Column("detour", JSON(none_as_null=True)),
    Column("rate_mbps", Double, nullable=False),
    Column("unit_price", Double, nullable=False),
    Column("rationed", Boolean, nullable=False),
    Column("made_at", Double, nullable=False),
    Column("begins", Double, nullable=False),
    Column("ends", Double, nullable=False),  # cancelling brings it forward
    Column("day", Text, nullable=False),
    Column("meter", Integer, nullable=False),
    Column("reply_meter", Integer, nullable=False),
    Column("revision", BigInteger, nullable=False),
    Column("settled", Boolean, nullable=False),
    Column("served_until", Double, nullable=False),
    Column("unserved_seconds", Double, nullable=False),
    Column("bytes_delivered", BigInteger, nullable=False),
    Column("bytes_dropped", BigInteger, nullable=False),
    Column("meter_bytes", BigInteger, nullable=False),
    Column("meter_dropped", BigInteger, nullable=False),
    Column("meter_age", Double),
    Column("measured_mbps", Double, nullable=False),
    Column("problem", Text),
    Column("cause", EnumText(Cause)),
    Column("stranded", Boolean, nullable=False, server_default=false()),
    Column("arrival_meter", Integer, nullable=False, server_default="0"),
    Column("received_bytes", BigInteger),
    Column("arrival_bytes", BigInteger, nullable=False, server_default="0"),
    Column("arrival_age", Double),
    Column("reply_arrival_meter", Integer),
    Column("way_back", JSON(none_as_null=True)),
    Column("term", Boolean, nullable=False, server_default=false()),
    Column("far", Boolean, nullable=False, server_default=false()),
    Index("contracts_by_start", "settled", "far", "start_slot"),
    Index("contracts_by_request", "request", "start_slot"),
    Index("contracts_by_revision", "settled", "revision"),
    Index("contracts_by_end", "end_slot"),
    Index("contracts_by_day", "day"),
)

pending_changes = Table(
    "pending_changes",
    metadata,
    Column("number", BigInteger, primary_key=True, autoincrement=False),
    Column("request", BigInteger, ForeignKey("requests.number"), nullable=False),
    Column("addition", EnumText(Addition), nullable=False),
    Column("first_slot", BigInteger, nullable=False),
    Column("last_slot", BigInteger, nullable=False),
    Column("size", BigInteger, nullable=False),
    Column("bid", JSON, nullable=False),
    Column("wanted", JSON, nullable=False),
    Index("pending_changes_by_request", "request"),
)

orders = Table(
    "orders",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("tenant", Text, nullable=False),
    Column("id", Text, nullable=False),
    Column("terms", JSON, nullable=False),
    Column("schedule", JSON, nullable=False),
    Column("next_start", BigInteger),
    Column("next_end", BigInteger),
    Column("note", Text),
    UniqueConstraint("id", "tenant", name="one_order_id_a_tenant"),
    Index("orders_by_turn", "next_end"),
)

ledger_lines = Table(
    "ledger_lines",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("kind", EnumText(LineKind), nullable=False),
    Column("reason", EnumText(Reason), nullable=False),
    Column("tenant", Text, nullable=False),
    Column("request", BigInteger, ForeignKey("requests.number")),  # a manual credit has none of these four
    Column("contract", BigInteger, ForeignKey("contracts.number")),
    Column("src", Text),
    Column("dst", Text),
    Column("day", Text, nullable=False),
    Column("made_at", Double, nullable=False),
    Column("start_slot", BigInteger, nullable=False),
    Column("end_slot", BigInteger, nullable=False),
    Column("quantity", Double, nullable=False),
    Column("unit_price", Double, nullable=False),
    Column("micros", BigInteger, nullable=False),
    Column("terms", JSON(none_as_null=True)),
    Column("reverses", BigInteger),
    Column("note", Text),
    Index("ledger_lines_by_request", "request"),
    Index("ledger_lines_by_invoice", "tenant", "day", "kind", "micros"),
    Index("ledger_lines_by_kind", "kind", "made_at"),
)

invoices = Table(  # a draft has only its name; the rest is stored when it turns final
    "invoices",
    metadata,
    Column("period", Text, primary_key=True),  # a day or a month
    Column("tenant", Text, primary_key=True),
    Column("final", Boolean, nullable=False),
    Column("to_announce", Boolean, nullable=False),
    Column("seller", Text),
    Column("currency", JSON(none_as_null=True)),
    Column("totals", JSON(none_as_null=True)),  # whole numbers, which may pass 64 bits
    Column("lines", LargeBinary),
    Column("heading", JSON(none_as_null=True)),
    Index("invoices_by_tenant", "tenant", "period"),
    Index("invoices_by_state", "final", "to_announce"),
)

first_answers = Table(
    "first_answers",
    metadata,
    Column("tenant", Text, primary_key=True),
    Column("call", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    Column("fingerprint", Text, nullable=False),
    Column("answer", LargeBinary),
    Column("request", BigInteger),  # before format 3 only the request was kept, and not the answer
)

clearings = Table(
    "clearings",
    metadata,
    Column("slot", BigInteger, primary_key=True, autoincrement=False),  # so no slot is cleared twice
    Column("made_at", Double, nullable=False),
    Column("seconds", Double, nullable=False),
    Column("scheme", Text, nullable=False),
    Column("requests", Integer, nullable=False),
    Column("bids", Integer, nullable=False),  # the requests that wanted this slot
    Column("contracts", Integer, nullable=False),
    Column("revenue", Double, nullable=False),
    Column("upper_bound", Double),
    Column("fallback", Boolean, nullable=False),
    Column("note", Text),
    Column("tariff", LargeBinary, nullable=False),
    Column("forecast", Double),
)

outlook = Table(
    "outlook",
    metadata,
    Column("slot", BigInteger, primary_key=True, autoincrement=False),  # one row: the last clearing's
    Column("tariff", LargeBinary, nullable=False),
    Column("bids", JSON, nullable=False),
    Column("shadow_prices", JSON, nullable=False),
)

postings = Table(
    "postings",
    metadata,
    Column("slot", BigInteger, primary_key=True, autoincrement=False),  # it holds for purchases from this slot on
    Column("made_at", Double, nullable=False),
    Column("tariff", LargeBinary, nullable=False),
)

observations = Table(
    "observations",
    metadata,
    Column("slot", BigInteger, primary_key=True, autoincrement=False),
    Column("rows", LargeBinary, nullable=False),
)

learnt = Table(
    "learnt",
    metadata,
    Column("number", Integer, primary_key=True, autoincrement=False),  # one row
    Column("data", LargeBinary, nullable=False),
)

events = Table(
    "events",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("tenant", Text, nullable=False),
    Column("request", Text),
    Column("type", EnumText(EventType), nullable=False),
    Column("made_at", Double, nullable=False),
    Column("data", JSON, nullable=False),
    Index("events_by_tenant", "tenant", "number"),
)

tenants = Table(
    "tenants",
    metadata,
    Column("name", Text, primary_key=True),
    Column("state", EnumText(TenantState), nullable=False),
    Column("in_config", Boolean, nullable=False),
    Column("keys", JSON, nullable=False),
)

tokens = Table(
    "tokens",
    metadata,
    Column("hash", Text, primary_key=True),
    Column("tenant", Text, nullable=False),
    Column("made_at", Double),
    Column("revoked", Boolean, nullable=False),
)

samples = Table(
    "samples",
    metadata,
    Column("contract", BigInteger, primary_key=True, autoincrement=False),
    Column("at", Double, primary_key=True),
    Column("kept_until", Double, nullable=False),
    Column("bytes_delivered", BigInteger, nullable=False),
    Column("bytes_dropped", BigInteger, nullable=False),
    Column("received_bytes", BigInteger),
    Column("way_back", JSON(none_as_null=True)),
    Index("samples_by_expiry", "kept_until"),
)

call_counts = Table(
    "call_counts",
    metadata,
    Column("tenant", Text, primary_key=True),
    Column("busy_until", Double, nullable=False),
)
