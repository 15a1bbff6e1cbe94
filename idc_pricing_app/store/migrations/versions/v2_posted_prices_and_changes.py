"""Format 2: posted prices, events, changes to contracts, standing orders, and invoices' running totals."""

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"

_SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_SETTLED = """
SELECT c.day, r.tenant, 1, {}, {}, {}, c.bytes_delivered, c.bytes_dropped
FROM contracts c JOIN requests r ON r.number = c.request WHERE c.settled
""".format(
    *(
        f"COALESCE((SELECT micros FROM ledger WHERE contract = c.number AND kind = '{kind}'), 0)"
        for kind in ("charge", "refund", "credit")
    )
)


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
    op.add_column("requests", sa.Column("adds_to", sa.BigInteger()))
    with op.batch_alter_table("contracts") as table:
        table.add_column(sa.Column("cancel_fee", sa.Double()))
        table.add_column(sa.Column("continued", sa.Boolean(), nullable=False, server_default=sa.false()))
        table.add_column(sa.Column("carried_mbps", sa.Double(), nullable=False, server_default="0"))
        table.add_column(sa.Column("carried_micros", sa.BigInteger(), nullable=False, server_default="0"))
        table.drop_constraint("sold_once", type_="unique")  # slots that were given back can be bought again
    op.create_index("contracts_by_request", "contracts", ["request", "start_slot"])
    op.create_index("contracts_by_sale", "contracts", ["made_at"])
    op.create_index("ledger_by_kind", "ledger", ["kind", "made_at"])
    op.create_table(
        "events",
        sa.Column("number", _SERIAL, primary_key=True),
        sa.Column("tenant", sa.Text(), nullable=False),
        sa.Column("request", sa.Text()),
        sa.Column("type", sa.Text(), nullable=False),
        sa.Column("made_at", sa.Double(), nullable=False),
        sa.Column("data", sa.JSON(), nullable=False),
    )
    op.create_index("events_by_tenant", "events", ["tenant", "number"])
    op.create_table(
        "raises",
        sa.Column("number", _SERIAL, primary_key=True),
        sa.Column("contract", sa.BigInteger(), sa.ForeignKey("contracts.number"), nullable=False),
        sa.Column("made_at", sa.Double(), nullable=False),
        sa.Column("rate_mbps", sa.Double(), nullable=False),
        sa.Column("unit_price", sa.Double(), nullable=False),
    )
    op.create_index("raises_by_sale", "raises", ["made_at"])
    op.create_table(
        "orders",
        sa.Column("number", _SERIAL, primary_key=True),
        sa.Column("tenant", sa.Text(), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("terms", sa.JSON(), nullable=False),
        sa.Column("schedule", sa.JSON(), nullable=False),
        sa.Column("next_start", sa.BigInteger()),
        sa.Column("next_end", sa.BigInteger()),
        sa.Column("note", sa.Text()),
        sa.UniqueConstraint("id", "tenant", name="one_order_id_a_tenant"),
    )
    op.create_index("orders_by_turn", "orders", ["next_end"])
    totals = op.create_table(
        "settled_totals",
        sa.Column("period", sa.Text(), primary_key=True),
        sa.Column("tenant", sa.Text(), primary_key=True),
        sa.Column("figures", sa.JSON(), nullable=False),
    )
    op.create_index("settled_totals_by_tenant", "settled_totals", ["tenant", "period"])
    sums: dict[tuple[str, str], list[int]] = {}
    for day, tenant, *figures in op.get_bind().exec_driver_sql(_SETTLED):
        for key in ((day, tenant), (day[:7], tenant)):
            sums[key] = [so_far + more for so_far, more in zip(sums.get(key, [0] * 6), figures)]
    op.bulk_insert(totals, [{"period": key[0], "tenant": key[1], "figures": own} for key, own in sums.items()])
