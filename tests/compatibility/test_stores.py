"""Data that a release stored opens whole. ``formatN.json`` is what the code that wrote each sample answered."""

import json
import shutil
import sqlite3
import subprocess
import time
from pathlib import Path

import pytest
import sqlalchemy as sql

from idc_pricing_app import InputError
from idc_pricing_app.api.app import create_app
from idc_pricing_app.market.standing_orders import buy_due
from idc_pricing_app.market.submit_request import IdempotencyKey, submit
from idc_pricing_app.store.database import MIGRATIONS, Database
from tests.support import TOKENS, Live

HERE = Path(__file__).parent
REBUILD = """
import sqlalchemy as sa
from alembic import op

revision, down_revision = "next", "{head}"

def upgrade():
    with op.batch_alter_table("requests", recreate="auto") as table:
        table.alter_column("size", type_=sa.Integer())
    {more}
"""


def restore(database, name="format1"):
    if "://" in database:
        load = ["psql", "-q", "-v", "ON_ERROR_STOP=1", "-f", HERE / f"{name}.postgres.sql", database]
        subprocess.run(load, check=True, capture_output=True)
    else:
        with sqlite3.connect(database) as connection:
            connection.executescript((HERE / f"{name}.sqlite.sql").read_text())


def open_sample(database, monkeypatch, **market):
    live = Live(database, {"capacity": 10, **market}, **TOKENS)
    live.now = 100_210.0
    monkeypatch.setattr(time, "time", lambda: live.now)
    return live


def kept(found, expected):
    """Return ``found`` without the fields that later releases have added."""
    if isinstance(expected, dict):
        return {key: kept(found[key], value) for key, value in expected.items()}
    if isinstance(expected, list) and len(found) == len(expected):
        return list(map(kept, found, expected))
    return found


def assert_whole(live, name="format1"):
    api = create_app(live.service).test_client()
    for path, expected in json.loads((HERE / f"{name}.json").read_text()).items():
        assert kept(api.get(path, headers={"Authorization": "Bearer boss"}).json, expected) == expected, path


def test_format_1_opens_whole_and_goes_on(database, monkeypatch):
    restore(database)
    live = open_sample(database, monkeypatch)
    assert_whole(live)
    again = {"id": "pending", "src": "dc2", "dst": "dc9", "demand": [[90, 2]], "start": 1004, "deadline": 1006}
    key = IdempotencyKey("a-key", {})
    assert submit(live.context, live.service.prices, "acme", {**again, "routes": 2}, live.now, key)["start"] == 1004
    live.submit("new", "dc6", "dc7", demand=[[30, 1]], slots=9)
    live.advance(4)
    assert (live["pending"]["rate"], live["new"]["charge"]) == (2, pytest.approx(30))
    live.close()


def test_format_2_opens_whole_and_goes_on(database, monkeypatch):
    restore(database, "format2")
    live = open_sample(database, monkeypatch, mode="posted", currency="EUR", horizon_slots=12)
    assert_whole(live, "format2")
    live.advance(6)
    buy_due(live.context, live.service.prices, live.now)
    assert (live["changed é"]["rate"], live["always@1970-01-02T04:10:00Z"]["rate"]) == (3, 1)
    live.close()


def migrations_with_a_rebuild(folder, more=""):
    shutil.copytree(MIGRATIONS, folder, ignore=shutil.ignore_patterns("__pycache__"))
    head = len(list(folder.glob("versions/v*.py")))
    (folder / "versions/next.py").write_text(REBUILD.format(head=head, more=more))
    return folder


def test_a_migration_can_rebuild_a_table_that_others_refer_to(database, tmp_path, monkeypatch):
    restore(database)
    store = Database(database)
    store.migrate(migrations_with_a_rebuild(tmp_path / "scripts"))
    with pytest.raises(sql.exc.IntegrityError), store.exclusive() as tx:
        tx.execute(sql.text("DELETE FROM requests"))  # so the foreign keys still hold
    store.close()
    monkeypatch.setattr(Database, "migrate", lambda self: None)
    live = open_sample(database, monkeypatch)
    assert_whole(live)
    live.close()


def test_a_migration_that_loses_rows_is_undone(tmp_path, monkeypatch):
    database = str(tmp_path / "db")
    restore(database)
    with pytest.raises(InputError, match="a row of contracts refers to none in requests"):
        Database(database).migrate(migrations_with_a_rebuild(tmp_path / "s", 'op.execute("DELETE FROM requests")'))
    assert_whole(open_sample(database, monkeypatch))
