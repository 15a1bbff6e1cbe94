"""A whole copy of a store, made beside a running controller."""

from __future__ import annotations

import contextlib
import os
import shutil
import sqlite3
import subprocess
import tempfile
from pathlib import Path

from ..model.errors import InputError
from ..model.refusals import StoreUnavailable
from .database import Database

_LOCK_SECONDS = 30


def back_up(url: str, target: Path) -> None:
    """The copy shows one moment. It gets its name once it is whole and on the disk. Only its owner can read it."""
    if target.exists():
        raise InputError(f"{target} exists already; name a new file")
    if not target.parent.is_dir():
        raise InputError(f"{target.parent} is not a folder")
    database = Database(url)
    handle, partial = tempfile.mkstemp(dir=target.parent, prefix=f".{target.name}.")
    try:
        if database.postgres:
            _dump_postgres(database, partial)
        else:
            _copy_sqlite(Path(str(database.url.database)), partial)
        os.fsync(handle)
        os.rename(partial, target)
    finally:
        os.close(handle)
        Path(partial).unlink(missing_ok=True)
        database.close()


def _copy_sqlite(source: Path, copy: str) -> None:
    """SQLite's own backup begins again at each write of another process. This reads one snapshot."""
    if not source.is_file():
        raise InputError(f"{source} does not exist", "database")
    try:
        with contextlib.closing(sqlite3.connect(source, timeout=_LOCK_SECONDS)) as connection:
            connection.execute("VACUUM INTO ?", (copy,))
    except sqlite3.Error as error:
        raise StoreUnavailable(str(error)) from None


def _dump_postgres(database: Database, copy: str) -> None:
    if shutil.which("pg_dump") is None:
        raise InputError("a PostgreSQL store is copied by pg_dump; install postgresql-client", "database")
    url = database.url
    # The password goes by the environment, where other users cannot see it.
    password = url.password or url.query.get("password")
    environment = {**os.environ, "PGPASSWORD": str(password)} if password else None
    address = url._replace(drivername="postgresql", password=None).difference_update_query(["password"])
    command = ["pg_dump", "--format=custom", "--no-password", f"--file={copy}", f"--dbname={address}"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise StoreUnavailable(done.stderr.strip())
