"""What is particular to PostgreSQL: its connections, and noticing that the server has frozen."""

from __future__ import annotations

import contextlib
import os
import socket
import sys
import threading
import time
import weakref
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sql
from sqlalchemy import event

from ..model.errors import InputError
from ..model.refusals import StoreUnavailable

_LOCK_SECONDS = 4
_STALLED_WRITE_SECONDS = 3  # less than others wait for the lock
_MOST_ROWS_ONE_BY_ONE = 40  # a term has 37 months at most
_CHECK_SECONDS = 0.1
_FROZEN_SECONDS = 1.0
SPARED = "spared"
"""Set this in a connection's ``info`` while it must not be cut."""


def open_engine(url: sql.URL) -> sql.Engine:
    if "eventlet" in sys.modules:  # the driver's own way to wait would stop all of Ryu's green threads
        os.environ.setdefault("PSYCOPG_WAIT_FUNC", "wait_select")
    # A frozen controller must not hold a row lock for ever, nor a lost server block a caller.
    arguments = {
        "connect_timeout": 3,
        "tcp_user_timeout": 5000,
        "client_encoding": "utf8",  # a SQL_ASCII cluster would otherwise hand over bytes
        "options": f"-c lock_timeout={_LOCK_SECONDS}s {url.query.get('options', '')} "
        "-c idle_in_transaction_session_timeout=30s",
    }
    try:
        url = url.set(drivername="postgresql+psycopg")
        engine = sql.create_engine(url, pool_pre_ping=True, max_overflow=25, connect_args=arguments)
    except ImportError:
        raise InputError('PostgreSQL needs its driver: pip install ".[postgres]"', "database") from None
    event.listen(engine, "do_executemany", _execute_batch)
    return engine


def _execute_batch(cursor: Any, statement: str, rows: Sequence[Any], context: Any) -> bool:
    """The driver sends a batch as a pipeline, after which the server does not time out an idle transaction."""
    if len(rows) <= _MOST_ROWS_ONE_BY_ONE:
        for row in rows:
            cursor.execute(statement, row)
    else:
        cursor.executemany(statement, rows)
        cursor.connection.execute("SELECT 1")  # this starts the timeout again
    return True


def end_stalled_writes_soon(engine: sql.Engine) -> None:
    """Every write holds one lock, so a process that freezes in the middle of one would stop all the others."""

    @event.listens_for(engine, "do_connect")
    def shorten(dialect: Any, record: Any, arguments: Any, options: dict[str, Any]) -> None:
        setting = f" -c idle_in_transaction_session_timeout={_STALLED_WRITE_SECONDS}s"
        options["options"] = options["options"].removesuffix(setting) + setting

    engine.dispose()


class Watch:
    """A frozen server keeps its connections open, so no timeout of TCP's frees those who wait for it.

    This asks it something ten times a second. After a second with no answer it cuts the connections that only read,
    and refuses new ones until the answer comes.
    """

    def __init__(self, engine: sql.Engine) -> None:
        self._engine = engine
        self._connections: weakref.WeakKeyDictionary[Any, dict[Any, Any]] = weakref.WeakKeyDictionary()
        self._asked_at: float | None = None
        self._stopped = False
        self.is_frozen = False
        event.listen(engine, "connect", self._note_connection)
        event.listen(engine, "do_connect", lambda *_: self.require_answering())

    def _note_connection(self, connection: Any, record: Any) -> None:
        self._connections[connection] = record.info

    def require_answering(self) -> None:
        if self.is_frozen:
            raise StoreUnavailable("it does not answer")

    def start(self) -> None:
        for loop in (self._ask, self._judge):
            threading.Thread(target=loop, name="store watch", daemon=True).start()

    def stop(self) -> None:
        self._stopped = True

    def _ask(self) -> None:
        while not self._stopped:
            # A server that is down says so at once, and needs no watching.
            with contextlib.suppress(Exception), self._engine.connect() as connection:
                connection.info[SPARED] = True
                try:
                    self._keep_asking(connection.execution_options(isolation_level="AUTOCOMMIT"))
                finally:
                    self._asked_at = None
                    self.is_frozen = False
                    connection.invalidate()
            time.sleep(_CHECK_SECONDS)

    def _keep_asking(self, connection: sql.Connection) -> None:
        while not self._stopped:
            self._asked_at = time.monotonic()
            connection.exec_driver_sql("SELECT 1")
            self._asked_at = None
            self.is_frozen = False
            time.sleep(_CHECK_SECONDS)

    def _judge(self) -> None:
        """It counts its own checks, so that a pause of this process is not taken for one of the server."""
        checks_unanswered = 0
        waiting_for = None
        while not self._stopped:
            time.sleep(_CHECK_SECONDS)
            asked_at = self._asked_at
            checks_unanswered = checks_unanswered + 1 if asked_at is not None and asked_at == waiting_for else 0
            waiting_for = asked_at
            if checks_unanswered * _CHECK_SECONDS >= _FROZEN_SECONDS:
                self.is_frozen = True
                self._cut_readers()

    def _cut_readers(self) -> None:
        for connection, info in list(self._connections.items()):
            if not info.get(SPARED) and not connection.closed:
                with contextlib.suppress(Exception), socket.socket(fileno=os.dup(connection.fileno())) as wire:
                    wire.shutdown(socket.SHUT_RDWR)
