"""Connections and transactions. Writes are serial, durable, and fenced by the leader's epoch."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, Callable, NamedTuple, TypeVar

import sqlalchemy as sql
from sqlalchemy import Connection, exc

from ..model.errors import InputError
from ..model.refusals import StoreUnavailable, Unavailable, Uncertain
from . import facts, postgres, schema, sqlite
from .migrating import MIGRATIONS, upgrade
from .write_queue import Ticket, WriteQueue

LEADER_LOCK = 0x1DC1
_LOCK_EPOCH = sql.select(schema.facts.c.key).where(schema.facts.c.key == "epoch").with_for_update()
_LEADER_SESSION = sql.text(
    "SELECT pid FROM pg_locks JOIN pg_database ON database = pg_database.oid "
    f"WHERE locktype = 'advisory' AND objid = {LEADER_LOCK} AND granted AND datname = current_database()"
)
_FAULTS_OF_THE_CODE = (exc.IntegrityError, exc.ProgrammingError, exc.DataError, *sqlite.FAULTS_OF_THE_CODE)
_FAULTS_OF_THE_STORE = (exc.DBAPIError, exc.TimeoutError, sqlite.ANY_FAULT)
_MOST_IN_A_COMMIT = 32
_POSTGRES_NAMES = ("postgres", "postgresql")
_Result = TypeVar("_Result")

Transaction = Connection


class Fence(NamedTuple):
    """A leader's right to write: its epoch, and on PostgreSQL the session that holds the lock."""

    epoch: int
    session: int | None = None
    follows: int | None = None
    """The epoch before it."""


def read_url(text: str) -> sql.URL:
    """Return the URL of a SQLite file or of a PostgreSQL database, without opening it."""
    try:
        url = sql.make_url(text) if "://" in text else sql.URL.create("sqlite", database=text)
    except (exc.ArgumentError, ValueError):
        raise InputError("is neither a file nor a URL such as postgresql://host/name", "database") from None
    is_a_file = url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:")
    if not is_a_file and url.get_backend_name() not in _POSTGRES_NAMES:
        raise InputError("must be a SQLite file or a postgresql:// URL", "database")
    return url


def is_postgres(url: str) -> bool:
    return read_url(url).get_backend_name() in _POSTGRES_NAMES


class Database:
    def __init__(self, url: str) -> None:
        """Open a SQLite file by path or URL, or PostgreSQL by URL."""
        self.url = read_url(url)
        self.postgres = self.url.get_backend_name() in _POSTGRES_NAMES
        self.fence: Fence | None = None
        self._check_beside_leader: Callable[[Transaction], None] | None = None
        self.failed_commits = 0
        """Nobody knows what such a commit has left in the store, so caches must start afresh after each."""
        self.write_failure: str | None = None
        """Why the last write failed, if it did."""
        self._queue = WriteQueue()
        self._asking = threading.Lock()
        self._asker: Any = None
        self._askers_opened = 0
        self._watch: postgres.Watch | None = None
        if self.postgres:
            self.engine = postgres.open_engine(self.url)
            self._watch = postgres.Watch(self.engine)
        else:
            folder = Path(str(self.url.database)).parent
            if not folder.is_dir():
                raise StoreUnavailable(f"the folder {folder} does not exist")
            self.engine = sqlite.open_engine(self.url)

    def write_beside_leader(self, check: Callable[[Transaction], None]) -> None:
        """From now on, let this handle write without leading. Each write must pass a check in place of the fence."""
        self._check_beside_leader = check
        postgres.end_stalled_writes_soon(self.engine)

    @property
    def role(self) -> str:
        if self._check_beside_leader is not None:
            return "api"
        return "leader" if self.fence else "standby"

    def watch(self) -> None:
        """From now on, have reads fail within two seconds if the server freezes."""
        if self._watch is not None:
            self._watch.start()

    @contextlib.contextmanager
    def _transaction(self, sqlite_begin: str, *, foreign_keys: bool = True, **options: Any) -> Iterator[Connection]:
        if self._watch is not None:
            self._watch.require_answering()
        committing = False
        try:
            with self.engine.connect() as connection:
                notes = connection.info  # this is gone from the connection once that is lost
                notes.update(facts={}, changed_facts=set(), remembered={}, wrote=False, if_undone=[])
                notes[postgres.SPARED] = sqlite_begin != "BEGIN"
                undo_list = notes["if_undone"]
                if self.postgres:
                    connection.execution_options(**options)
                else:
                    self._begin_in_sqlite(connection, sqlite_begin, foreign_keys)
                try:
                    yield connection
                    facts.store_changes(connection)
                    committing = True
                    connection.commit()
                except BaseException:
                    self.failed_commits += committing and bool(undo_list)
                    _undo(undo_list, 0)
                    raise
                finally:
                    notes[postgres.SPARED] = False
        except _FAULTS_OF_THE_CODE:
            raise
        except _FAULTS_OF_THE_STORE as error:
            if committing and getattr(error, "connection_invalidated", False):
                raise Uncertain(_first_line(error)) from error
            raise StoreUnavailable(_first_line(error)) from error

    @staticmethod
    def _begin_in_sqlite(connection: Connection, begin: str, foreign_keys: bool) -> None:
        if not foreign_keys:
            connection.detach()  # so that no later transaction gets this connection
            connection.exec_driver_sql("PRAGMA foreign_keys=OFF")
        sqlite.patiently(partial(connection.exec_driver_sql, begin))
        if begin == "BEGIN":
            sqlite.patiently(partial(connection.exec_driver_sql, "PRAGMA schema_version"))  # takes the snapshot

    @property
    def writable(self) -> bool:
        """Whether the last write succeeded, and no other program has kept the next one waiting."""
        since = self._queue.locked_out_since
        return not self.write_failure and (since is None or time.monotonic() - since < 1)

    def read(self) -> contextlib.AbstractContextManager[Connection]:
        """Return a transaction that sees one moment."""
        return self._transaction("BEGIN", isolation_level="REPEATABLE READ")

    def ask(self, statement: str, values: Any = ()) -> Any:
        """Return the first row of one statement, which takes a tenth of the time of a transaction."""
        with self._asking:
            if self._watch is not None:
                self._watch.require_answering()
            try:
                if self._asker is None:
                    self._asker = self._open_asker()
                return self._asker.driver_connection.execute(statement, values).fetchone()
            except (exc.DBAPIError, exc.TimeoutError, self.engine.dialect.loaded_dbapi.Error) as error:
                self._close_asker()
                raise StoreUnavailable(_first_line(error)) from error

    def _open_asker(self) -> Any:
        asker: Any = self.engine.raw_connection()
        self._askers_opened += 1
        if self.postgres:
            asker.driver_connection.autocommit = True
            asker.driver_connection.execute("SET synchronous_commit = off")  # it writes only counts of calls
        return asker

    def _close_asker(self) -> None:
        if self._asker is not None:
            self._asker.invalidate()
            self._asker = None

    def version(self) -> Any:
        """Return a value that changes with every commit, of this process or another."""
        row = self.ask("SELECT value::text FROM facts WHERE key = 'writes'" if self.postgres else "PRAGMA data_version")
        return row, self._askers_opened

    @contextlib.contextmanager
    def exclusive(self) -> Iterator[Connection]:
        """Return a write transaction with no fence, for taking the lead."""
        with self._queue.turn(Ticket()), self._locked() as connection:
            yield connection

    @contextlib.contextmanager
    def _locked(self) -> Iterator[Connection]:
        queue = self._queue
        queue.locked_out_since = queue.locked_out_since or time.monotonic()
        try:
            with self._transaction("BEGIN IMMEDIATE") as connection:
                if self.postgres:
                    connection.execute(_LOCK_EPOCH)
                queue.locked_out_since = None
                yield connection
                wrote = has_written(connection)
                if self.postgres:
                    facts.count_up(connection, "writes")
        except StoreUnavailable as error:
            self.write_failure = str(error)
            raise
        if wrote:
            self.write_failure = None

    @contextlib.contextmanager
    def write(self) -> Iterator[Connection]:
        """Return a write transaction, which is refused unless this controller still leads."""
        fence = self._require_fence()
        with self.exclusive() as connection:
            self._check_fence(connection, fence)
            yield connection

    def write_together(self, work: Callable[[Transaction], _Result]) -> _Result:
        """Do a write, in one commit with others that are waiting. It has been committed when this returns."""
        fence = self._require_fence()
        ticket = Ticket(work)
        with self._queue.turn(ticket):
            if not ticket.is_taken_along:
                self._commit_with_others(ticket, fence)
        if ticket.error is not None:
            raise ticket.error
        return ticket.result

    def _commit_with_others(self, own: Ticket, fence: Fence | None) -> None:
        assert own.work is not None
        tickets = [own]
        try:
            with self._locked() as connection:
                self._check_fence(connection, fence)
                own.result = own.work(connection)
                while len(tickets) < _MOST_IN_A_COMMIT and (other := self._queue.take_along()):
                    tickets.append(other)
                    _do_or_undo(connection, other)
        except BaseException as error:
            for ticket in tickets:
                ticket.error = error
        finally:
            for ticket in tickets:
                ticket.called.set()

    def _require_fence(self) -> Fence | None:
        fence = self.fence
        if fence is None and self._check_beside_leader is None:
            with self.read() as connection:
                raise self.not_the_leader(connection, "this controller is a standby")
        return fence

    def _check_fence(self, connection: Connection, fence: Fence | None) -> None:
        if fence is None:
            assert self._check_beside_leader is not None
            self._check_beside_leader(connection)
            return
        still_leads = self.fence == fence and facts.epoch(connection) == fence.epoch
        if not still_leads or (self.postgres and connection.execute(_LEADER_SESSION).scalar() != fence.session):
            raise self.not_the_leader(connection, "this controller has lost the lead")

    def not_the_leader(self, connection: Connection, state: str) -> Unavailable:
        leader = self.leader(connection)
        if leader is None:
            return Unavailable(f"{state}, and no other leads yet; try again in a moment")
        return Unavailable(f"{state}; send changes to the leader, at {leader}", leader=leader)

    def leader(self, connection: Connection) -> str | None:
        """Return the URL of the controller that leads, if one does."""
        if self.postgres and connection.execute(_LEADER_SESSION).first() is None:
            return None
        return facts.get(connection, "leader")

    def migrate(self, scripts: Path = MIGRATIONS, *, seller: str = "", currency: str | None = None) -> None:
        """Bring the tables up to date, whole or not at all.

        The seller and the currency complete the final invoices of a store that did not keep them.
        """
        with self._transaction("BEGIN IMMEDIATE", foreign_keys=False) as connection:
            upgrade(connection, scripts, seller=seller, currency=currency)

    def close(self) -> None:
        if self._watch is not None:
            self._watch.stop()
        with self._asking:
            self._close_asker()
        self.engine.dispose()


def has_written(tx: Transaction) -> bool:
    return tx.info["wrote"]


def remembered(tx: Transaction) -> dict[Any, Any]:
    """Return a place for what a transaction need not read twice. The writes that share a commit share it too."""
    return tx.info["remembered"]


def if_undone(tx: Transaction, undo: Callable[[], None]) -> None:
    """Have a cache forget what it has just read, should that be a write of this transaction which is rolled back."""
    if has_written(tx):
        tx.info["if_undone"].append(undo)


def _undo(undo_list: list[Callable[[], None]], kept: int) -> None:
    while len(undo_list) > kept:
        undo_list.pop()()


def _do_or_undo(tx: Transaction, ticket: Ticket) -> None:
    """Do one ticket's work. If it is refused, or fails, the others in its commit are not affected."""
    assert ticket.work is not None
    notes = tx.info
    facts_before = dict(notes["facts"]), set(notes["changed_facts"])
    undo_count = len(notes["if_undone"])
    tx.exec_driver_sql("SAVEPOINT work")
    try:
        ticket.result = ticket.work(tx)
    except Exception as error:
        if isinstance(error, _FAULTS_OF_THE_STORE) and not isinstance(error, _FAULTS_OF_THE_CODE):
            raise
        ticket.error = error
        notes["facts"], notes["changed_facts"] = facts_before
        notes["remembered"] = {}
        _undo(notes["if_undone"], undo_count)
        tx.exec_driver_sql("ROLLBACK TO SAVEPOINT work")


def _first_line(error: BaseException) -> str:
    return str(getattr(error, "orig", error)).strip().partition("\n")[0]
