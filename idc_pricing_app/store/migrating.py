"""Bringing a store's tables up to date."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import sqlalchemy as sql
from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.util import CommandError

from ..model.errors import InputError

MIGRATIONS = Path(__file__).with_name("migrations")
_MIGRATION_LOCK = 0x1DC0


def upgrade(connection: sql.Connection, scripts: Path, **given: Any) -> None:
    """SQLite changes a table by copying it and dropping the old one, which its foreign keys forbid.

    So they must be off on this connection, and are checked here before the commit.
    """
    is_postgres = connection.dialect.name == "postgresql"
    if is_postgres:
        connection.exec_driver_sql("SET LOCAL lock_timeout = 0")  # the other controller may be migrating
        connection.execute(sql.select(sql.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
    config = Config()
    config.set_main_option("script_location", str(scripts).replace("%", "%%"))
    config.attributes.update(connection=connection, **given)
    before = MigrationContext.configure(connection).get_current_revision()
    try:
        command.upgrade(config, "head")
    except CommandError as error:
        raise InputError(f"was written by a later release or another program ({error})", "database") from None
    changed = MigrationContext.configure(connection).get_current_revision() != before
    if changed and not is_postgres:
        orphan = connection.exec_driver_sql("PRAGMA foreign_key_check").first()
        if orphan:
            raise InputError(f"cannot be migrated: a row of {orphan[0]} refers to none in {orphan[2]}", "database")
