"""Format 3."""

import sqlalchemy as sa
from alembic import op

revision = "3"
down_revision = "2"


def upgrade() -> None:
    op.add_column("contracts", sa.Column("cause", sa.Text()))
    op.execute("UPDATE contracts SET cause = 'fault' WHERE problem IS NOT NULL")
    op.execute(
        "UPDATE contracts SET cause = 'out-of-touch' WHERE substr(problem, length(problem) - 18) = 'it is not connected'"
    )
