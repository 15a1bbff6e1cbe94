"""What is particular to a SQLite file."""

from __future__ import annotations

import sqlite3
import time
from functools import partial
from typing import Any, Callable, TypeVar

import sqlalchemy as sql
from sqlalchemy import event, exc

ANY_FAULT = sqlite3.Error
FAULTS_OF_THE_CODE = (sqlite3.IntegrityError, sqlite3.ProgrammingError, sqlite3.DataError)
_BUSY_SECONDS = 5  # a write waits so long for a lock
_SQLITE_BUSY = 5
_Result = TypeVar("_Result")


def open_engine(url: sql.URL) -> sql.Engine:
    engine = sql.create_engine(url, max_overflow=-1, connect_args={"timeout": 0.002, "isolation_level": None})

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
            patiently(partial(connection.execute, f"PRAGMA {pragma}"))

    return engine


def patiently(statement: Callable[[], _Result]) -> _Result:
    """Wait for SQLite's lock here, where green threads can run meanwhile, and not inside SQLite."""
    give_up_at = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            return statement()
        except (sqlite3.OperationalError, exc.OperationalError) as error:
            if not _is_locked(error) or time.monotonic() > give_up_at:
                raise
            time.sleep(0.005)


def _is_locked(error: Exception) -> bool:
    cause = getattr(error, "orig", error)
    code = getattr(cause, "sqlite_errorcode", None)
    if code is None:  # before Python 3.11, the driver gives only SQLite's own fixed message
        return str(cause) == "database is locked"
    return code & 0xFF == _SQLITE_BUSY
