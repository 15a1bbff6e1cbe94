"""Connections and transactions. Writes are serial, durable, and fenced by the leader's epoch."""

from __future__ import annotations

import contextlib
import sqlite3
import threading
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, Callable, NamedTuple

import sqlalchemy as sql
from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.util import CommandError
from sqlalchemy import Connection, event, exc

from ..model.errors import InputError
from ..model.refusals import Unavailable, Uncertain
from . import facts, schema

MIGRATIONS = Path(__file__).with_name("migrations")
_MIGRATION_LOCK = 0x1DC0
_BUSY_SECONDS = 5  # a write waits so long for a lock
# Behind a lock that is held for longer than this only a few wait, so threads are left for reads.
_STUCK_SECONDS = 0.4
_MOST_STUCK = 4
_SQLITE_BUSY = 5

_LOCK_EPOCH = sql.select(schema.facts.c.key).where(schema.facts.c.key == "epoch").with_for_update()
_HOLDS_LEADER_LOCK = sql.text("SELECT 1 FROM pg_locks WHERE locktype = 'advisory' AND granted AND pid = :pid")

Transaction = Connection


class Fence(NamedTuple):
    """A leader's right to write: its epoch, and on PostgreSQL the session that holds the lock."""

    epoch: int
    session: int | None = None
    follows: int | None = None
    """The epoch before it."""


class Database:
    def __init__(self, url: str) -> None:
        """Open a SQLite file by path or URL, or PostgreSQL by URL."""
        try:
            self.url = sql.make_url(url) if "://" in url else sql.URL.create("sqlite", database=url)
        except (exc.ArgumentError, ValueError):
            raise InputError("is neither a file nor a URL such as postgresql://host/name", "database") from None
        self.postgres = self.url.get_backend_name() in ("postgres", "postgresql")
        self.fence: Fence | None = None
        self.failed_commits = 0
        """Nobody knows what such a commit has left in the store, so caches must start afresh after each."""
        self.write_failure: str | None = None
        """Why the last write failed, if it did."""
        self._writing = threading.Lock()
        self._stuck = threading.BoundedSemaphore(_MOST_STUCK)
        self._locked_out_since: float | None = None
        if self.postgres:
            self.engine = self._postgres()
        elif self.url.get_backend_name() == "sqlite" and self.url.database not in (None, "", ":memory:"):
            self.engine = self._sqlite()
        else:
            raise InputError("must be a SQLite file or a postgresql:// URL", "database")

    def _postgres(self) -> sql.Engine:
        # A frozen controller must not hold a row lock for ever, nor a lost server block a caller.
        arguments = {
            "connect_timeout": 3,
            "tcp_user_timeout": 5000,
            "options": f"-c lock_timeout={_BUSY_SECONDS - 1}s {self.url.query.get('options', '')} "
            "-c idle_in_transaction_session_timeout=30s",
        }
        try:
            url = self.url.set(drivername="postgresql+psycopg")
            return sql.create_engine(url, pool_pre_ping=True, max_overflow=25, connect_args=arguments)
        except ImportError:
            raise InputError('PostgreSQL needs its driver: pip install ".[postgres]"', "database") from None

    def _sqlite(self) -> sql.Engine:
        engine = sql.create_engine(self.url, max_overflow=-1, connect_args={"timeout": 0.002, "isolation_level": None})

        @event.listens_for(engine, "connect")
        def configure(connection: Any, _: Any) -> None:
            for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
                _patiently(partial(connection.execute, f"PRAGMA {pragma}"))

        return engine

    @contextlib.contextmanager
    def _transaction(self, sqlite_begin: str, *, foreign_keys: bool = True, **options: Any) -> Iterator[Connection]:
        committing = False
        try:
            with self.engine.connect() as connection:
                connection.info.update(facts={}, wrote=False, if_undone=[])
                if self.postgres:
                    connection.execution_options(**options)
                else:
                    if not foreign_keys:
                        connection.detach()  # so that no later transaction gets this connection
                        connection.exec_driver_sql("PRAGMA foreign_keys=OFF")
                    _patiently(partial(connection.exec_driver_sql, sqlite_begin))
                    _patiently(partial(connection.exec_driver_sql, "PRAGMA schema_version"))  # takes the snapshot
                notes = dict(connection.info)  # its own are gone if the connection is lost
                try:
                    yield connection
                    committing = True
                    connection.commit()
                except BaseException:
                    self.failed_commits += committing
                    for undo in reversed(notes["if_undone"]):
                        undo()
                    raise
        except (exc.IntegrityError, exc.ProgrammingError, exc.DataError):
            raise
        except (exc.DBAPIError, exc.TimeoutError) as error:
            cause = str(getattr(error, "orig", error)).strip().splitlines()[0]
            if committing and getattr(error, "connection_invalidated", False):
                raise Uncertain(f"the database went away during the commit: {cause}") from error
            raise Unavailable(f"the database is not available: {cause}") from error

    @property
    def writable(self) -> bool:
        """Whether the last write succeeded, and no other program has kept the next one waiting."""
        since = self._locked_out_since
        return not self.write_failure and (since is None or time.monotonic() - since < 1)

    def read(self) -> contextlib.AbstractContextManager[Connection]:
        """Return a transaction that sees one moment."""
        return self._transaction("BEGIN", isolation_level="REPEATABLE READ")

    @contextlib.contextmanager
    def exclusive(self) -> Iterator[Connection]:
        """Return a write transaction with no fence, for taking the lead."""
        with self._turn_to_write():
            self._locked_out_since = self._locked_out_since or time.monotonic()
            try:
                with self._transaction("BEGIN IMMEDIATE") as connection:
                    if self.postgres:
                        connection.execute(_LOCK_EPOCH)
                    self._locked_out_since = None
                    yield connection
                    wrote = connection.info["wrote"]
            except Unavailable as error:
                self.write_failure = str(error)
                raise
            if wrote:
                self.write_failure = None

    @contextlib.contextmanager
    def _turn_to_write(self) -> Iterator[None]:
        give_up_at = time.monotonic() + _BUSY_SECONDS - 1
        with contextlib.ExitStack() as waiting:
            counted = False
            while not self._writing.acquire(timeout=0.05):
                now = time.monotonic()
                since = self._locked_out_since
                stuck = since is not None and now - since > _STUCK_SECONDS
                if stuck and not counted and self._stuck.acquire(blocking=False):
                    counted = True
                    waiting.callback(self._stuck.release)
                if now > give_up_at or (stuck and not counted):
                    raise Unavailable("the database is not available: it is locked by another writer")
        try:
            yield
        finally:
            self._writing.release()

    @contextlib.contextmanager
    def write(self) -> Iterator[Connection]:
        """Return a write transaction, which is refused unless this controller still leads."""
        fence = self.fence
        if fence is None:
            raise Unavailable("this controller is a standby; send changes to the leader")
        with self.exclusive() as connection:
            if not self._still_leads(connection, fence):
                raise Unavailable("this controller has lost the lead; send changes to the leader")
            yield connection

    def _still_leads(self, connection: Connection, fence: Fence) -> bool:
        if self.fence != fence or facts.epoch(connection) != fence.epoch:
            return False
        if self.postgres:
            return connection.execute(_HOLDS_LEADER_LOCK, {"pid": fence.session}).first() is not None
        return True

    def migrate(self, scripts: Path = MIGRATIONS, *, seller: str = "", currency: str | None = None) -> None:
        """Bring the tables up to date, whole or not at all.

        The seller and the currency complete the final invoices of a store that did not keep them.

        SQLite changes a table by copying it and dropping the old one, which its foreign keys
        forbid. So they are off meanwhile, and are checked before the commit.
        """
        config = Config()
        config.set_main_option("script_location", str(scripts).replace("%", "%%"))
        with self._transaction("BEGIN IMMEDIATE", foreign_keys=False) as connection:
            if self.postgres:
                connection.exec_driver_sql("SET LOCAL lock_timeout = 0")  # the other controller may be migrating
                connection.execute(sql.select(sql.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            config.attributes.update(connection=connection, seller=seller, currency=currency)
            before = MigrationContext.configure(connection).get_current_revision()
            try:
                command.upgrade(config, "head")
            except CommandError as error:
                raise InputError(f"was written by a later release or another program ({error})", "database") from None
            changed = MigrationContext.configure(connection).get_current_revision() != before
            if changed and not self.postgres:
                orphan = connection.exec_driver_sql("PRAGMA foreign_key_check").first()
                if orphan:
                    problem = f"cannot be migrated: a row of {orphan[0]} refers to none in {orphan[2]}"
                    raise InputError(problem, "database")

    def close(self) -> None:
        self.engine.dispose()


def has_written(tx: Transaction) -> bool:
    return tx.info["wrote"]


def if_undone(tx: Transaction, undo: Callable[[], None]) -> None:
    """Have a cache forget what it has just read, should that be a write of this transaction which is rolled back."""
    if has_written(tx):
        tx.info["if_undone"].append(undo)


def _patiently(statement: Callable[[], Any]) -> None:
    """Wait for SQLite's lock here, where green threads can run meanwhile, and not inside SQLite."""
    give_up_at = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            statement()
            return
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
