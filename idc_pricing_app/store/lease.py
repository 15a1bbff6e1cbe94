"""Who leads: the holder of an advisory lock on PostgreSQL, or of a file lock beside SQLite."""

from __future__ import annotations

import contextlib
import fcntl
import time
from typing import IO

import sqlalchemy as sql
from sqlalchemy import Connection, exc

from ..model.refusals import Unavailable
from . import facts
from .database import LEADER_LOCK, Database, Fence
from .postgres import SPARED

# Every write locks the epoch's row, and a locked row's xmax is the transaction that holds it.
_END_OPEN_WRITE = """
SELECT pg_terminate_backend(pid) FROM pg_stat_activity, facts
WHERE key = 'epoch' AND backend_xid = facts.xmax AND usename = current_user
"""


class Lease:
    """Sets and clears the database's fence. On PostgreSQL it lapses ``seconds`` after the last ``renew``."""

    def __init__(self, database: Database, seconds: float = 3.5, url: str | None = None) -> None:
        self._database = database
        self._seconds = seconds
        self._url = url
        self._session: Connection | None = None
        self._file: IO[str] | None = None

    @property
    def held(self) -> bool:
        return self._database.fence is not None

    def hand_to(self, database: Database) -> None:
        """Let another handle on the same store write in place of this one."""
        fence = self._database.fence
        self._database.fence = None
        self._database = database
        database.fence = fence

    def renew(self) -> bool:
        """Keep the lead, or try for it. Return whether this controller has it."""
        database = self._database
        try:
            session = None
            if database.postgres:
                held, session = self._hold_advisory()
            else:
                held = self._hold_file()
            if held and database.fence is None:
                with database.exclusive() as connection:
                    # Switches remember the highest epoch that they saw, even from another database.
                    last_epoch = facts.epoch(connection)
                    epoch = max(last_epoch + 1, int(time.time() * 1000))
                    facts.put(connection, "epoch", epoch)
                    facts.put(connection, "leader", self._url)
                database.fence = Fence(epoch, session, follows=last_epoch)
        except (exc.SQLAlchemyError, Unavailable, OSError):
            self.release()
        return self.held

    def _hold_advisory(self) -> tuple[bool, int | None]:
        if self._session is None:
            self._session = self._database.engine.connect().execution_options(isolation_level="AUTOCOMMIT")
            self._session.info[SPARED] = True
            if (self._session.dialect.server_version_info or ()) >= (14,):
                # The server ends the session of a leader that is frozen or cut off, which frees the lock.
                self._session.exec_driver_sql(f"SET idle_session_timeout = '{self._seconds * 1000:.0f}ms'")
        lock = sql.true() if self._database.fence else sql.func.pg_try_advisory_lock(LEADER_LOCK)
        held, session = self._session.execute(sql.select(lock, sql.func.pg_backend_pid())).one()
        if held and self._database.fence is None:
            self._session.exec_driver_sql(_END_OPEN_WRITE)  # a former leader may have frozen in the middle of one
        return bool(held), session

    def _hold_file(self) -> bool:
        if self._file is None:
            self._file = open(f"{self._database.url.database}.lock", "a")  # noqa: SIM115 - held while leading
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def release(self) -> None:
        self._database.fence = None
        if self._session is not None:
            with contextlib.suppress(exc.SQLAlchemyError):
                self._session.invalidate()  # back in the pool, it would keep the lock
                self._session.close()
        if self._file is not None:
            self._file.close()
        self._session = self._file = None
