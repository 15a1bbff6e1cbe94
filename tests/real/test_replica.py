"""PostgreSQL's primary crashes during sales, and its synchronous replica is promoted."""

import contextlib
from concurrent.futures import ThreadPoolExecutor

import pytest

from idc_pricing_app.client import Client
from mininet_scenarios.controller import Controller, command, free_address
from tests.postgres import Postgres
from tests.support import eventually

pytestmark = pytest.mark.real

SALES = 60
CONFIG = {
    "links": [["paris", "rome", 10_000]],
    "market": {"currency": "EUR", "slot_seconds": 3600},
    "price_list": {"default": "730 EUR/Mbps/month", "band": [1, 1]},
}


@pytest.fixture
def servers():
    with contextlib.ExitStack() as started:
        primary = Postgres()
        started.callback(primary.stop)
        replica = Postgres(replica_of=primary)
        started.callback(replica.stop)
        primary.ask("ALTER SYSTEM SET synchronous_standby_names = '*'")
        primary.ask("SELECT pg_reload_conf()")
        assert eventually(lambda: primary.ask("SELECT sync_state FROM pg_stat_replication") == "sync")
        yield primary, replica


@pytest.fixture
def processes(servers, tmp_path):
    """A leader and an API process, whose URL names both servers."""
    primary, replica = servers
    database = f"{primary.create()},{replica.folder}&target_session_attrs=read-write"
    config = {**CONFIG, "database": database, "openflow": free_address()}
    with contextlib.ExitStack() as stops:
        started = []
        for name, flags in {"leader": [], "api": ["--role", "api"]}.items():
            started.append(
                Controller([*command("os-ken"), *flags], {**config, "listen": free_address()}, tmp_path / name)
            )
            stops.callback(started[-1].stop)
        for process in started:
            process.wait_for("a quote", lambda client: client.quote("paris", "rome"))
        yield started


def buy(process, port):
    return Client(process.url, patience=60).bid("paris", "rome", [(1e6, 1)], match={"dst_port": port})["id"]


def test_every_process_follows_a_failover_and_no_sale_is_lost_or_made_twice(servers, processes):
    primary, replica = servers
    with ThreadPoolExecutor(4) as pool:
        sales = [pool.submit(buy, processes[port % 2], port) for port in range(1, SALES + 1)]
        sales[SALES // 4].result()
        primary.halt("immediate")
        replica.ask("SELECT pg_promote()")
    bought = [sale.result() for sale in sales]
    bought += [buy(process, port) for port, process in enumerate(processes, start=SALES + 1)]
    for process in processes:
        assert sorted(request["id"] for request in process.client.requests()) == sorted(bought)
        assert sum(invoice["total"] for invoice in process.client.invoices()) == len(bought)
    assert not any("Traceback" in process.log.read_text() for process in processes)
