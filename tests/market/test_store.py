import sqlite3
from pathlib import Path

import pytest
import sqlalchemy as sql
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from idc_pricing_app import InputError
from idc_pricing_app.market.selling.clearing import clear_slot
from idc_pricing_app.model.refusals import Unavailable
from idc_pricing_app.store import facts
from idc_pricing_app.store.database import Database
from idc_pricing_app.store.lease import Lease
from idc_pricing_app.store.schema import metadata
from tests.support import Live, eventually


def test_the_migrations_build_the_schema(open_market):
    with open_market().context.database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_format_1_still_opens_whole(tmp_path):
    with sqlite3.connect(tmp_path / "db") as connection:
        connection.executescript(Path(__file__).with_name("format1.sql").read_text())
    live = Live(tmp_path / "db", {"scheme": "route"})
    live.now = 100_100
    assert [(live[name]["state"], live[name]["charge"]) for name in ("sold", "transfer")] == [
        ("active", 150),
        ("active", 14.1),
    ]
    assert live.invoices()[0]["total_micros"] == 164_100_000
    live.advance(3)
    assert (live["waiting"]["rate"], live["waiting"]["route"][-1]) == (2, "dc9")


def test_a_store_from_a_later_release_or_with_other_slots_is_refused(open_market):
    live = open_market()
    with pytest.raises(InputError, match="slots of 100 s, not 60"):
        open_market(standby=True, market={"slot_seconds": 60})
    with live.context.database.write() as connection:
        connection.execute(sql.text("UPDATE alembic_version SET version_num = '99'"))
    with pytest.raises(InputError, match="later release"):
        open_market()


def test_only_the_leader_writes_and_a_former_one_is_fenced_out(open_market):
    first, second = open_market(), open_market(standby=True)
    first.submit("a", demand=[[30, 5]])
    assert (second.lease.renew(), second["a"]["state"]) == (False, "pending")
    with pytest.raises(Unavailable, match="standby"):
        second.submit("b", demand=[[30, 5]])
    stale = first.context.database.fence
    first.lease.release()
    assert eventually(second.lease.renew)
    first.context.database.fence = stale  # as its clearing process would still have it
    with pytest.raises(Unavailable, match="lost the lead"):
        clear_slot.clear(first.selling, 1001, lambda: first.now)
    assert second.invoices() == []


def test_stored_prices_follow_their_links_into_a_changed_topology(tmp_path):
    live = Live(tmp_path / "db", links=[["a", "b"], ["b", "c"]])
    live.submit("r", "b", "c", demand=[[30, 5]])
    live.submit("orphan", "a", "b", demand=[[30, 5]], start=1002)
    live.advance()
    live.close()
    live = Live(tmp_path / "db", links=[["d", "c"], ["c", "b"]])
    live.now = 100_100
    live.advance()
    assert live.service.prices.outlook.tariff.by_slot(("b", "c"), 1005, 1) == pytest.approx([30])
    assert (live["orphan"]["state"], live["orphan"]["charge"]) == ("cancelled", 0)


@pytest.mark.real
def test_a_leader_frozen_in_mid_write_does_not_hold_up_the_next(postgres):
    url = postgres.create()
    old, new = Database(url), Database(f"{url}&options=-c%20lock_timeout%3D10s")
    old.migrate()
    leader, standby = Lease(old, seconds=3600), Lease(new, seconds=3600)
    assert leader.renew()
    with pytest.raises(Unavailable), old.write() as connection:
        facts.put(connection, "closed", 7)
        session = sql.text(f"SELECT 1 FROM pg_locks WHERE pid = {old.fence.session}")
        leader.release()  # as the server does to a frozen leader
        assert eventually(lambda: not connection.execute(session).first())
        assert standby.renew()
    with new.write() as connection:
        assert facts.get(connection, "closed") is None
    standby.release()
