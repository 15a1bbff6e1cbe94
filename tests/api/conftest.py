import time

import pytest

from idc_pricing_app.api.app import create_app
from tests.support import Live

NOON = 1_893_499_200.0  # 2030-01-01T12:00Z


@pytest.fixture
def open_api(request, tmp_path, monkeypatch):
    """Open a market of five-minute slots at noon, with its REST API. Opening it again is a restart.

    A test that names the fixture ``database`` runs on both kinds of store.
    """
    database = request.getfixturevalue("database") if "database" in request.fixturenames else tmp_path / "db"
    opened = []

    def open_api(market=None, **config):
        now = NOON
        if opened:
            now = opened[-1].now
            opened[-1].close()
        live = Live(database, {"slot_seconds": 300, **(market or {})}, **config)
        live.now = now
        monkeypatch.setattr(time, "time", lambda: live.now)
        opened.append(live)
        return live, create_app(live.service).test_client()

    yield open_api
    if opened:
        opened[-1].close()
