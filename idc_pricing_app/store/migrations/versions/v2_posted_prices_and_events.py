"""Format 2: posted prices and events."""

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"


def upgrade() -> None:
    op.create_table(
        "postings",
        sa.Column("slot", sa.BigInteger(), primary_key=True, autoincrement=False),
        sa.Column("made_at", sa.Double(), nullable=False),
        sa.Column("tariff", sa.LargeBinary(), nullable=False),
    )
    op.create_table(
        "observations",
        sa.Column("slot", sa.BigInteger(), primary_key=True, autoincrement=False),
        sa.Column("rows", sa.LargeBinary(), nullable=False),
    )
    op.create_table(
        "learnt",
        sa.Column("number", sa.Integer(), primary_key=True, autoincrement=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
    )
    op.add_column("clearings", sa.Column("forecast", sa.Double()))
    op.add_column("contracts", sa.Column("cancel_fee", sa.Double()))
    op.create_index("contracts_by_sale", "contracts", ["made_at"])
    op.create_index("ledger_by_kind", "ledger", ["kind", "made_at"])
    op.create_table(
        "events",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), primary_key=True),
        sa.Column("tenant", sa.Text(), nullable=False),
        sa.Column("request", sa.Text()),
        sa.Column("type", sa.Text(), nullable=False),
        sa.Column("made_at", sa.Double(), nullable=False),
        sa.Column("data", sa.JSON(), nullable=False),
    )
    op.create_index("events_by_tenant", "events", ["tenant", "number"])
