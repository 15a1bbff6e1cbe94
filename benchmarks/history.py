"""Looking things up in a long history: python -m benchmarks.history [CONTRACTS]

The store is grown in format 1, so that its migration is timed too. The peer is the same call on 1,000 contracts.
"""

from __future__ import annotations

import sqlite3
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from idc_pricing_app.api.app import create_app
from idc_pricing_app.api.service import Service
from idc_pricing_app.cli.terminal import print_table
from idc_pricing_app.config.loading import read_settings
from idc_pricing_app.dataplane.fabric import Fabric
from idc_pricing_app.dataplane.links import Links
from idc_pricing_app.dataplane.messages import Role
from idc_pricing_app.market.selling.ways import open_market
from idc_pricing_app.model.wiring import LinkFailures

from .measure import timed

_SAMPLE = Path(__file__).parents[1] / "tests/compatibility/format1.sqlite.sql"
_CALLS = (
    "invoices?tenant=t7&period=2024-06",
    "invoices?tenant=t7",
    "invoices",
    "invoices/202406-t7",
    "requests?state=finished",
    "requests?state=finished&order=newest",
    "requests?state=finished&tenant=t7&order=newest",
    "requests?state=active&order=newest",
    "requests?state=cancelled&order=newest",
)


def grow(path: Path, count: int) -> None:
    """Copy the sample's first contract, which is settled, over the year 2024 and 47 tenants."""
    slot = f"(17040672 + n * 316000 / {count})"
    number = "n + 100"
    changed = {
        "requests": {"number": number, "id": "'r' || n", "tenant": "'t' || (n % 47)"},
        "contracts": {"number": number, "request": number, "day": f"date({slot} * 100, 'unixepoch')"},
        "ledger": {"number": "NULL", "contract": number},
    }
    slots = dict.fromkeys(("first_slot", "last_slot", "start_slot", "end_slot"), slot)
    with sqlite3.connect(path) as store:
        store.executescript(_SAMPLE.read_text())
        store.execute("""UPDATE facts SET value = '{"is": 17400000}' WHERE key = 'closed'""")  # so the year is final
        for table, own in changed.items():
            columns = [row[1] for row in store.execute(f"PRAGMA table_info({table})")]
            store.execute(
                f"WITH RECURSIVE each(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM each WHERE n < {count}) "
                f"INSERT INTO {table} SELECT {', '.join({**slots, **own}.get(c, c) for c in columns)} "
                f"FROM each, (SELECT * FROM {table} ORDER BY rowid LIMIT 1)"
            )


def measure(path: Path, count: int) -> list[float]:
    grow(path, count)
    settings = read_settings(None, {"database": str(path), "market": {"slot_seconds": 100}})
    selling, seconds = timed(lambda: open_market(settings))
    print(f"{count:,} contracts are migrated in {seconds:.1f} s")
    fabric = Fabric(settings, Role(False, 0), Links(settings, {}, LinkFailures()), time.time())
    api = create_app(Service(selling, lambda: fabric)).test_client()
    answers = [timed(partial(api.get, f"/v1/{call}"), 3) for call in _CALLS]
    assert all(answer.status_code == 200 for answer, _ in answers)
    return [seconds for _, seconds in answers]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        short, long = (measure(Path(folder, f"{n}.db"), n) for n in (1000, int(sys.argv[1]) if sys.argv[1:] else 10**6))
    print_table(["call", "ms", "times that on 1,000"], ([c, b * 1000, b / a] for c, a, b in zip(_CALLS, short, long)))
