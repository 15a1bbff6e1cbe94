"""Ways to stand the product up in a test."""

import functools
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from idc_pricing_app.api.service import Service
from idc_pricing_app.api.to_commands import CommandReader
from idc_pricing_app.config.loading import settle
from idc_pricing_app.config.schema import Config
from idc_pricing_app.dataplane.fabric import Fabric
from idc_pricing_app.dataplane.links import Links
from idc_pricing_app.dataplane.messages import Role
from idc_pricing_app.files.yaml_file import Document
from idc_pricing_app.market.accounts.events import list_events
from idc_pricing_app.market.accounts.retries import once
from idc_pricing_app.market.billing.invoices import list_invoices, make_final
from idc_pricing_app.market.commands import CancelRequest
from idc_pricing_app.market.contracts.settle import record_usage
from idc_pricing_app.market.requests import views
from idc_pricing_app.market.requests.cancel import cancel_request
from idc_pricing_app.market.requests.change import change_request
from idc_pricing_app.market.requests.submit import submit_request
from idc_pricing_app.market.selling.slots import close, latest_pricings
from idc_pricing_app.market.selling.ways import open_market
from idc_pricing_app.model.refusals import Unavailable
from idc_pricing_app.model.scope import OPERATOR, Scope
from idc_pricing_app.model.tokens import hash_token
from idc_pricing_app.model.wiring import LinkFailures
from idc_pricing_app.store import contracts
from idc_pricing_app.store.database import Database
from idc_pricing_app.store.lease import Lease
from mininet_scenarios.controller import Controller, command, free_address

HUNG_SECONDS = 600  # only a command that hangs takes so long, even while the network tests have the processors
TOKENS = {
    "operator_tokens": [hash_token("boss")],
    "tenants": {
        "acme": {"tokens": [hash_token("acme")], "prefixes": ["10.0.1.0/25", "10.0.2.0/24"]},
        "zeta": {"tokens": [hash_token("zeta")], "prefixes": ["10.0.1.128/25"]},
    },
}


def eventually(holds):
    return any(holds() or time.sleep(0.05) for _ in range(600))


def all_at_once(write, names):
    """Call ``write`` for each name on a thread of its own. Like a client, it waits while the store is busy."""

    def patiently(name):
        give_up_at = time.monotonic() + HUNG_SECONDS
        while True:
            try:
                return write(name)
            except Unavailable as refusal:
                if "locked by another writer" not in str(refusal) or time.monotonic() > give_up_at:
                    raise

    with ThreadPoolExecutor(len(names)) as pool:
        list(pool.map(patiently, names))


def settings(**config):
    document = Document(None)
    document.data = config
    return settle(document, Config)


def migrate(url):
    store = Database(url)
    store.migrate()
    store.close()


@functools.cache
def _new_sqlite_store():
    """Migrating takes longer than most tests do, so they start from a copy."""
    with tempfile.TemporaryDirectory() as folder:
        migrate(f"{folder}/new.db")
        return Path(folder, "new.db").read_bytes()


class Live:
    """The real market on a clock that the test moves. Slots last 100 s, and it is now slot 1000."""

    def __init__(self, database, market=None, *, standby=False, **config):
        if "://" not in str(database) and not Path(database).exists():
            Path(database).write_bytes(_new_sqlite_store())
        self.settings = settings(
            database=str(database), market={"slot_seconds": 100, "effort": 0.2, **(market or {})}, **config
        )
        self.selling = open_market(self.settings)
        self.context = self.selling.context
        self.lease = Lease(self.context.database, seconds=3600)  # nothing renews it
        assert standby or eventually(self.lease.renew)  # PostgreSQL frees a released lock a moment later
        self.now = 100_000.0
        self.fabric = Fabric(self.settings, Role(False, 0), Links(self.settings, {}, LinkFailures()), self.now)
        self.service = Service(self.selling, lambda: self.fabric)
        self._ports = iter(range(1, 60_000))

    @property
    def reader(self):
        return CommandReader(self.selling, self.now)

    def write(self, handle, *command):
        return once(self.selling, None, self.now, lambda tx: handle(self.selling, tx, *command, self.now))

    def submit(self, name, src="dc1", dst="dc3", tenant=OPERATOR, **fields):
        body = {"id": name, "src": src, "dst": dst, "match": {"dst_port": next(self._ports)}, **fields}
        return self.write(submit_request, self.reader.submit_request(tenant, body))

    def change(self, name="a", **fields):
        return self.write(change_request, self.reader.change_request(Scope(), name, fields))

    def cancel(self, name):
        return self.write(cancel_request, CancelRequest(Scope(), name))

    def __getitem__(self, name):
        return views.show_request(self.selling, Scope(), name, self.now)

    def price_next_slot(self):
        slot = self.context.clock.slot(self.now) + 1
        close(self.context, slot)
        self.selling.price_slot(slot, lambda: self.now)
        self.selling.prices.refresh()
        make_final(self.context, self.now)
        return slot

    def advance(self, slots=1):
        """Price the next slots, moving to the start of each."""
        for _ in range(slots):
            self.now = self.context.clock.begins(self.price_next_slot())

    def serve_all(self):
        """Settle the contracts that have ended, as served in full."""
        with self.context.database.read() as tx:
            served = {c.number: usage._replace(served_until=c.ends) for c, usage in contracts.ended(tx, self.now)}
        record_usage(self.context, served, served.keys(), self.now)

    def requests(self):
        return views.list_requests(self.selling, Scope(), self.now, 1000).documents

    def events(self, tenant=None):
        return list_events(self.context, Scope(tenant), 0, 1000)

    def clearings(self, limit=9):
        return latest_pricings(self.context, limit)

    def invoices(self, tenant=None, **options):
        return list_invoices(self.context, Scope(tenant), 100, **options)

    def close(self):
        self.lease.release()
        self.context.database.close()


def serve(folder, token=None, wrapper=(), **config):
    """Start ``idc-pricing serve`` with no switches, and wait for it."""
    config = {"listen": free_address(), "openflow": free_address(), **config}
    controller = Controller([*wrapper, *command("os-ken")], config, folder, token)
    controller.wait_for_rest()
    return controller


def cli(*arguments, **options):
    argv = [sys.executable, "-m", "idc_pricing_app", *map(str, arguments)]
    return subprocess.run(argv, capture_output=True, text=True, timeout=HUNG_SECONDS, **options)


def sleep_until(moment):
    time.sleep(max(moment - time.time(), 0))
