"""Ways to stand the product up in a test."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from idc_pricing_app.api.service import Service
from idc_pricing_app.api.tokens import hash_token
from idc_pricing_app.config.loading import OPERATOR, settle
from idc_pricing_app.config.schema import Config
from idc_pricing_app.dataplane.fabric import Fabric
from idc_pricing_app.dataplane.links import Links
from idc_pricing_app.dataplane.messages import Role
from idc_pricing_app.files.yaml_file import Document
from idc_pricing_app.market import clear_slot
from idc_pricing_app.market.cancel_request import cancel
from idc_pricing_app.market.context import Context
from idc_pricing_app.market.invoices import invoices
from idc_pricing_app.market.revise_tariff import revise_tariff
from idc_pricing_app.market.submit_request import submit
from idc_pricing_app.model.refusals import Unavailable
from idc_pricing_app.model.wiring import LinkFailures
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


class Live:
    """The real market on a clock that the test moves. Slots last 100 s, and it is now slot 1000."""

    def __init__(self, database, market=None, *, standby=False, **config):
        self.settings = settings(
            database=str(database), market={"slot_seconds": 100, "effort": 0.2, **(market or {})}, **config
        )
        self.context = Context(self.settings)
        self.context.open()
        self.lease = Lease(self.context.database, seconds=3600)  # nothing renews it
        assert standby or eventually(self.lease.renew)  # PostgreSQL frees a released lock a moment later
        self.now = 100_000.0
        self.fabric = Fabric(self.settings, Role(False, 0), Links(self.settings, {}, LinkFailures()), self.now)
        self.service = Service(self.context, lambda: self.fabric)
        self._ports = iter(range(1, 60_000))

    def submit(self, name, src="dc1", dst="dc3", tenant=OPERATOR, **fields):
        body = {"id": name, "src": src, "dst": dst, "match": {"dst_port": next(self._ports)}, **fields}
        return submit(self.context, self.service.prices, tenant, body, self.now)

    def cancel(self, name):
        return cancel(self.context, self.service.prices, OPERATOR, name, self.now)

    def __getitem__(self, name):
        return self.service.views.request(OPERATOR, name, self.now)

    def advance(self, slots=1):
        """Clear the next slots, moving to the start of each."""
        for _ in range(slots):
            slot = self.context.clock.slot(self.now) + 1
            clear_slot.close(self.context, slot)
            (revise_tariff if self.context.posts_prices else clear_slot.clear)(self.context, slot, lambda: self.now)
            self.service.prices.refresh()
            self.now = self.context.clock.begins(slot)

    def invoices(self, tenant=None):
        return invoices(self.context, tenant, None, "month", 100, None)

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
