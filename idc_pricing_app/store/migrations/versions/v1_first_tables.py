"""Format 1: the first tables."""

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "clearings",
        sa.Column("slot", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("made_at", sa.Double(), nullable=False),
        sa.Column("seconds", sa.Double(), nullable=False),
        sa.Column("scheme", sa.Text(), nullable=False),
        sa.Column("requests", sa.Integer(), nullable=False),
        sa.Column("bids", sa.Integer(), nullable=False),
        sa.Column("contracts", sa.Integer(), nullable=False),
        sa.Column("revenue", sa.Double(), nullable=False),
        sa.Column("upper_bound", sa.Double(), nullable=True),
        sa.Column("fallback", sa.Boolean(), nullable=False),
        sa.Column("note", sa.Text(), nullable=True),
        sa.Column("tariff", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("slot"),
    )
    op.create_table(
        "facts",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("value", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("key"),
    )
    op.create_table(
        "outlook",
        sa.Column("slot", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("tariff", sa.LargeBinary(), nullable=False),
        sa.Column("bids", sa.JSON(), nullable=False),
        sa.Column("shadow_prices", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("slot"),
    )
    op.create_table(
        "requests",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("tenant", sa.Text(), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("src", sa.Text(), nullable=False),
        sa.Column("dst", sa.Text(), nullable=False),
        sa.Column("first_slot", sa.BigInteger(), nullable=False),
        sa.Column("last_slot", sa.BigInteger(), nullable=False),
        sa.Column("terms", sa.JSON(), nullable=False),
        sa.Column("match", sa.JSON(), nullable=False),
        sa.Column("src_port", sa.Integer(), nullable=True),
        sa.Column("dst_port", sa.Integer(), nullable=True),
        sa.Column("size", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("made_at", sa.Double(), nullable=False),
        sa.Column("unit_price", sa.Double(), nullable=True),
        sa.Column("note", sa.Text(), nullable=True),
        sa.Column("idempotency_key", sa.Text(), nullable=True),
        sa.Column("fingerprint", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("number"),
        sa.UniqueConstraint("id", "tenant", name="one_id_a_tenant"),
        sa.UniqueConstraint("tenant", "idempotency_key", name="one_key_a_tenant"),
    )
    op.create_index("requests_by_end", "requests", ["status", "last_slot"], unique=False)
    op.create_index("requests_in_order", "requests", ["tenant", "number"], unique=False)
    op.create_index("requests_by_sites", "requests", ["src", "dst", "last_slot"], unique=False)
    op.create_index("requests_by_status", "requests", ["status", "first_slot"], unique=False)
    op.create_index("requests_by_tenant", "requests", ["tenant", "last_slot"], unique=False)
    op.create_table(
        "contracts",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("request", sa.BigInteger(), nullable=False),
        sa.Column("start_slot", sa.BigInteger(), nullable=False),
        sa.Column("end_slot", sa.BigInteger(), nullable=False),
        sa.Column("paths", sa.JSON(), nullable=False),
        sa.Column("detour", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("rate_mbps", sa.Double(), nullable=False),
        sa.Column("unit_price", sa.Double(), nullable=False),
        sa.Column("rationed", sa.Boolean(), nullable=False),
        sa.Column("made_at", sa.Double(), nullable=False),
        sa.Column("begins", sa.Double(), nullable=False),
        sa.Column("ends", sa.Double(), nullable=False),
        sa.Column("day", sa.Text(), nullable=False),
        sa.Column("meter", sa.Integer(), nullable=False),
        sa.Column("reply_meter", sa.Integer(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("settled", sa.Boolean(), nullable=False),
        sa.Column("served_until", sa.Double(), nullable=False),
        sa.Column("unserved_seconds", sa.Double(), nullable=False),
        sa.Column("bytes_delivered", sa.BigInteger(), nullable=False),
        sa.Column("bytes_dropped", sa.BigInteger(), nullable=False),
        sa.Column("meter_bytes", sa.BigInteger(), nullable=False),
        sa.Column("meter_dropped", sa.BigInteger(), nullable=False),
        sa.Column("meter_age", sa.Double(), nullable=False),
        sa.Column("measured_mbps", sa.Double(), nullable=False),
        sa.Column("problem", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["request"], ["requests.number"]),
        sa.PrimaryKeyConstraint("number"),
        sa.UniqueConstraint("request", "start_slot", name="sold_once"),
    )
    op.create_index("contracts_by_day", "contracts", ["day"], unique=False)
    op.create_index("contracts_by_end", "contracts", ["end_slot"], unique=False)
    op.create_index("contracts_by_revision", "contracts", ["settled", "revision"], unique=False)
    op.create_table(
        "ledger",
        sa.Column("contract", sa.BigInteger(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("micros", sa.BigInteger(), nullable=False),
        sa.Column("made_at", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["contract"], ["contracts.number"]),
        sa.PrimaryKeyConstraint("contract", "kind"),
    )
    # Writers queue on this row, so it must exist before the first of them does.
    facts = sa.table("facts", sa.column("key"), sa.column("value", sa.JSON))
    op.bulk_insert(facts, [{"key": "epoch", "value": {"is": 0}}])
