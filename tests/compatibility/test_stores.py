"""Data that a release stored opens whole. Each sample's ``.json`` is what the code that wrote it answered."""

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
from idc_pricing_app.api.routes.writes import fingerprint
from idc_pricing_app.market.accounts.retries import IdempotencyKey, first_answer
from idc_pricing_app.market.requests.standing_orders import buy_due
from idc_pricing_app.store import contracts
from idc_pricing_app.store.database import MIGRATIONS, Database
from tests.support import TOKENS, Live

HERE = Path(__file__).parent
FEBRUARY = 26_784  # the first slot of February 1970, which the samples of release 2 reach into
KEYED = "5f0c1e9a77b2"  # their request that was made with an Idempotency-Key
REBUILD = """
import sqlalchemy as sa
from alembic import op

revision, down_revision = "next", "{head}"

def upgrade():
    with op.batch_alter_table("requests", recreate="auto") as table:
        table.alter_column("size", type_=sa.Integer())
    {more}
"""


@pytest.fixture
def database(request, kind_of_database, tmp_path):
    """Here it must have no tables yet."""
    if kind_of_database == "sqlite":
        return str(tmp_path / "market.db")
    return request.getfixturevalue("postgres").create()


def restore(database, name="format1"):
    if "://" in database:
        load = ["psql", "-q", "-v", "ON_ERROR_STOP=1", "-f", HERE / f"{name}.postgres.sql", database]
        subprocess.run(load, check=True, capture_output=True)
    else:
        with sqlite3.connect(database) as connection:
            connection.executescript((HERE / f"{name}.sqlite.sql").read_text())


def open_sample(database, monkeypatch, now=100_210.0, **market):
    live = Live(database, {"capacity": 10, **market}, **TOKENS)
    live.now = now
    monkeypatch.setattr(time, "time", lambda: live.now)
    return live


def kept(found, expected):
    """Return ``found`` without the fields that later releases have added."""
    if isinstance(expected, dict):
        return {key: kept(found[key], value) for key, value in expected.items()}
    if isinstance(expected, list) and len(found) == len(expected):
        return list(map(kept, found, expected))
    return found


def rest(live, token="boss"):
    api = create_app(live.service).test_client()
    api.environ_base["HTTP_AUTHORIZATION"] = f"Bearer {token}"
    return api


def answers(name):
    return json.loads((HERE / f"{name}.json").read_text())


def assert_whole(live, name="format1"):
    api = rest(live)
    for path, expected in answers(name).items():
        found = api.get(path).json
        if "lines" in expected and not expected["final"]:
            assert_lines_multiply_out(found, expected)
        assert kept(found, expected) == expected, path


def assert_lines_multiply_out(draft, expected):
    """Format 2 showed a contract's present rate beside each amount. A draft now shows what the amount was for."""
    for line, before in zip(draft["lines"], expected["lines"]):
        assert line["quantity"] * line["unit_price"] == pytest.approx(line["amount"], abs=0.01)
        del before["rate"], before["unit_price"]


def test_format_1_opens_whole_and_goes_on(database, monkeypatch):
    restore(database)
    live = open_sample(database, monkeypatch)
    assert_whole(live)
    again = {"id": "pending", "src": "dc2", "dst": "dc9", "demand": [[90, 2]], "start": 1004, "deadline": 1006}
    key = IdempotencyKey("acme", "POST /v1/requests", "a-key", "", lambda: [fingerprint({**again, "routes": 2})])
    with live.context.database.read() as tx:
        assert first_answer(live.selling, tx, key, live.now)["start"] == 1004
    live.submit("new", "dc6", "dc7", demand=[[30, 1]], slots=9)
    live.advance(4)
    assert (live["pending"]["rate"], live["new"]["charge"]) == (2, pytest.approx(30))
    live.close()


def test_format_2_opens_whole_and_goes_on(database, monkeypatch):
    restore(database, "format2")
    live = open_sample(database, monkeypatch, mode="posted", currency="EUR", horizon_slots=12)
    assert_whole(live, "format2")
    live.advance(6)
    buy_due(live.selling, live.now)
    assert (live["changed é"]["rate"], live["always@1970-01-02T04:10:00Z"]["rate"]) == (3, 1)
    live.close()


def assert_the_key_is_remembered(live, price):
    """The start is relative, so a second request would not clash with the first."""
    api, key = rest(live, "acme"), {"Idempotency-Key": "a-key"}
    body = {"src": "dc2", "dst": "dc3", "rate": "1500 kbit/s", "price": price, "start": "5m", "duration": "200s"}
    before = [request["id"] for request in api.get("/v1/requests").json["requests"]]
    again = api.post("/v1/requests", json=body, headers=key)
    assert (again.status_code, again.json["id"]) == (201, KEYED)
    assert api.post("/v1/requests", json={**body, "rate": 2}, headers=key).status_code == 422
    assert [request["id"] for request in api.get("/v1/requests").json["requests"]] == before


def assert_final_invoices_stand(api, name):
    final = {path: invoice for path, invoice in answers(name).items() if invoice.get("final")}
    assert final and {path: kept(api.get(path).json, invoice) for path, invoice in final.items()} == final


def requests_by_id(api):
    return {request["id"]: request for request in api.get("/v1/requests").json["requests"]}


def test_a_posted_store_of_release_2_opens_whole_and_goes_on(database, monkeypatch):
    restore(database, "release2-posted")
    market = {"mode": "posted", "currency": "EUR", "seller": "Réseau Exemple", "horizon_slots": 12}
    live = open_sample(database, monkeypatch, (FEBRUARY + 3) * 100 + 10.0, **market)
    assert_whole(live, "release2-posted")
    assert_the_key_is_remembered(live, 2000)
    api = rest(live)
    before = requests_by_id(api)

    live.advance(1)
    quote = api.get("/v1/quote?src=dc9&dst=dc11&rate=1").json
    new = api.post("/v1/requests", json={"src": "dc9", "dst": "dc11", "rate": 1, "price": 9000}).json
    assert quote["firm"] and new["charge"] == pytest.approx(quote["total"])
    assert api.patch("/v1/requests/lowered", json={"rate": 2}).json["charge"] == before["lowered"]["charge"]  # paid for
    assert api.patch("/v1/requests/raised", json={"rate": 1}).json["charge"] == before["raised"]["charge"]
    cancelled = api.delete("/v1/requests/not-begun").json
    assert cancelled["refund"] == pytest.approx(0.75 * before["not-begun"]["charge"])
    assert api.delete("/v1/maintenance/1").status_code == 200
    assert api.delete("/v1/orders/always").json["state"] == "ended"

    live.advance(2)
    after = requests_by_id(api)
    assert [after[name]["rate"] for name in ("lowered", "raised", "extended", KEYED)] == [2, 1, 2, 1.5]
    assert [after[name]["state"] for name in ("shortened", "extended", "transfer")] == ["finished", "active", "active"]
    assert [after[name]["contracts"][0]["detour"] for name in ("rerouted", "no-detour")] == [None, None]
    assert_final_invoices_stand(api, "release2-posted")
    assert_the_key_is_remembered(live, 2000)
    live.close()


def test_a_clearing_store_of_release_2_opens_whole_and_goes_on(database, monkeypatch):
    restore(database, "release2-clearing")
    live = open_sample(database, monkeypatch, (FEBRUARY + 2) * 100 + 10.0, horizon_slots=12)
    assert_whole(live, "release2-clearing")
    assert_the_key_is_remembered(live, 90)
    api = rest(live)
    before = requests_by_id(api)

    live.advance(4)
    after = requests_by_id(api)
    for name, rate in {"raised": 3, "extended": 2, "both": 3}.items():
        found = after[name]
        assert before[name]["pending_change"] and found["pending_change"] is None, name
        assert (found["state"], found["rate"], found["end"]) == ("active", rate, FEBRUARY + 6), name
        assert found["charge"] > before[name]["charge"], name
    assert all(after[name]["firm"] and after[name]["charge"] for name in ("pending", "flexible", KEYED))
    assert (after["transfer"]["state"], after["transfer"]["charge"]) == ("active", before["transfer"]["charge"])
    assert_final_invoices_stand(api, "release2-clearing")
    assert_the_key_is_remembered(live, 90)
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
    monkeypatch.setattr(Database, "migrate", lambda self, **_: None)
    live = open_sample(database, monkeypatch)
    assert_whole(live)
    live.close()


def test_a_migration_that_loses_rows_is_undone(tmp_path, monkeypatch):
    database = str(tmp_path / "db")
    restore(database)
    with pytest.raises(InputError, match=r"a row of \w+ refers to none in requests"):
        Database(database).migrate(migrations_with_a_rebuild(tmp_path / "s", 'op.execute("DELETE FROM requests")'))
    assert_whole(open_sample(database, monkeypatch))


def test_what_was_settled_has_no_count_of_received_bytes_and_the_rest_gets_meters_for_one(database, monkeypatch):
    restore(database, "format2")
    live = open_sample(database, monkeypatch, mode="posted", currency="EUR", horizon_slots=12)
    api = rest(live)
    counts = {
        all(contract["settled"] for contract in request["contracts"]): request["received_bytes"]
        for request in api.get("/v1/requests").json["requests"]
        if len(request["contracts"]) == 1
    }
    assert counts == {True: None, False: 0}
    assert api.get("/v1/invoices/197001-acme").json["received_bytes"] is None
    with live.context.database.read() as tx:
        unsettled = [contract for contract, _ in contracts.changed_since(tx, 0)]
        meters_used = contracts.meters_ever_used(tx)
    meters = [(one.src, one.meter) for one in unsettled]
    meters += [(one.dst, number) for one in unsettled for number in (one.reply_meter, one.arrival_meter)]
    assert len(set(meters)) == len(meters) > 0
    assert max(number for _, number in meters) < meters_used
    live.close()


def test_a_store_opens_in_a_currency_that_has_been_withdrawn(tmp_path, monkeypatch):
    database = str(tmp_path / "market.db")
    restore(database, "release2-posted")
    with sqlite3.connect(database) as connection:
        connection.execute("""UPDATE facts SET value = '{"is": "BGN"}' WHERE key = 'currency'""")
    live = open_sample(database, monkeypatch, mode="posted", currency="BGN")
    assert {invoice["currency"] for invoice in live.invoices()} == {"BGN"}
