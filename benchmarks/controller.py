"""The controller under load, on real Open vSwitch. As root:

python -m mininet_scenarios.sandbox python -m benchmarks.controller [install|clearing]...
"""

from __future__ import annotations

import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from idc_pricing_app import Request, Table, b4
from idc_pricing_app.config.loading import read_settings
from idc_pricing_app.market.billing.rules.charges import Purchase
from idc_pricing_app.market.context import Context
from idc_pricing_app.market.contracts.make import make_contracts
from idc_pricing_app.market.selling.clearing.way import Clearing
from idc_pricing_app.model.booking import Booking
from idc_pricing_app.model.ledger_line import SaleTerms
from idc_pricing_app.model.match import TCP, Match
from idc_pricing_app.model.request_record import RequestRecord, Status
from idc_pricing_app.model.scope import OPERATOR
from idc_pricing_app.store import requests as stored_requests
from idc_pricing_app.store import schema, tariff_format
from idc_pricing_app.store.lease import Lease
from mininet_scenarios.controller import Controller, command
from mininet_scenarios.testbed import Testbed

from .scale import draw, listed


def fill(folder: Path, slot_seconds: float, requests: list[Request], *, sold: bool) -> Context:
    """Write requests straight into a store, and if ``sold`` their contracts too: faster than posting them."""
    folder.mkdir()
    context = Context(
        read_settings(None, {"database": str(folder / "idc-pricing.db"), "market.slot_seconds": slot_seconds})
    )
    context.open()
    lease = Lease(context.database)
    lease.renew()
    sites = context.settings.wiring.sites
    records = []
    purchases = []
    for number, asked in enumerate(requests, 1):
        match = Match(sites[asked.src].prefixes, sites[asked.dst].prefixes, TCP, None, 1 + number % 65535)
        status = Status.SOLD if sold else Status.PENDING
        records.append(RequestRecord(number, OPERATOR, asked, match, status, asked.start, asked.last, made_at=0))
        if sold:
            paths = ((context.settings.topology.route(asked.src, asked.dst), 1.0),)
            booking = Booking(asked.start, asked.last, paths, rate=1.0, unit_price=30.0)
            purchases.append(Purchase(number, OPERATOR, booking, SaleTerms("clearing", 1.0, 0.0)))
    with context.database.write() as tx:
        stored_requests.add(tx, records)
        make_contracts(context, tx, purchases, time.time())
    lease.release()
    return context


def install(testbed: Testbed, count: int = 10_000) -> None:
    """Time the worst case: the contracts are running, and the switches connect empty."""
    testbed.disconnect()
    now = int(time.time() // 5)
    requests = [Request(r.id, r.src, r.dst, Table([(30, 1)]), now, now + 100) for r in listed(b4(), draw(b4(), count))]
    fill(testbed.folder / "install", 5, requests, sold=True)
    controller = Controller(command("os-ken"), {"market": {"slot_seconds": 5}}, testbed.folder / "install")
    controller.wait_for_rest()
    time.sleep(3)
    testbed.connect()
    began = time.perf_counter()
    while controller.client.status()["switches"]["in_sync"] < 12:
        time.sleep(0.2)
    ours, sent = time.perf_counter() - began, controller.changes_sent()
    time.sleep(35)  # seven slots, and an audit
    print(f"seven unchanged slots and an audit sent {controller.changes_sent() - sent} changes")
    controller.stop()

    testbed.disconnect()
    bare = subprocess.Popen([sys.executable, "-m", "benchmarks.bare_app", "12", str(sent // 2)], stdout=subprocess.PIPE)
    time.sleep(2)
    testbed.connect()
    theirs = float(bare.communicate(timeout=120)[0])
    print(
        f"{count:,} contracts, {sent:,} meters and rules: "
        f"{ours:.1f} s, {ours / theirs:.2f} times a bare loop's {theirs:.1f} s"
    )


def clearing(testbed: Testbed, count: int = 100_000) -> None:
    testbed.disconnect()
    slot_seconds, lead = 70, 45
    requests = listed(b4(), draw(b4(), count))
    first = int((time.time() + 32 + lead) // slot_seconds) + 1
    shifted = [Request(r.id, r.src, r.dst, r.demand, r.start + first, r.last + first) for r in requests]
    context = fill(testbed.folder / "clearing", slot_seconds, shifted, sold=False)
    with context.database.exclusive() as connection:  # as if every slot before the first were cleared already
        tariff = tariff_format.pack(Clearing(context).opening_tariff)
        connection.execute(schema.outlook.insert().values(slot=first - 1, tariff=tariff, bids=[], shadow_prices=[]))
    config = {"market": {"slot_seconds": slot_seconds, "lead_seconds": lead, "capacity": 300}}
    controller = Controller(command("os-ken"), config, testbed.folder / "clearing")
    controller.wait_for_rest()
    testbed.connect()
    controller.wait_for_network()

    def latencies(goes_on: Any) -> list[float]:
        found = []
        while goes_on():
            for _ in range(50):
                began = time.perf_counter()
                controller.client.quote("dc1", "dc12", slots=3)
                found.append(time.perf_counter() - began)
                time.sleep(0.005)
        return found

    begins = first * slot_seconds - lead
    time.sleep(max(begins - 15 - time.time(), 0))
    idle = np.percentile(latencies(lambda: time.time() < begins - 0.5), 99)
    busy = np.percentile(latencies(lambda: not controller.client.status()["last_clearing"]), 99)
    last = controller.client.status()["last_clearing"]
    print(
        f"{last['requests']:,} requests cleared in {last['seconds']:.1f} s, fallback {last['fallback']}; "
        f"{controller.log.read_text().count('disconnected')} switches disconnected; "
        f"p99 of a quote {busy * 1e3:.1f} ms, {busy / idle:.2f} times the idle {idle * 1e3:.1f} ms"
    )
    controller.stop()


if __name__ == "__main__":
    bed = Testbed(read_settings())
    for name in sys.argv[1:] or ("install", "clearing"):
        {"install": install, "clearing": clearing}[name](bed)
