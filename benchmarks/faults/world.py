"""One seeded run: a controller, four switches, tenants, and whatever goes wrong, on a virtual clock."""

from __future__ import annotations

import random
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any, Callable

from idc_pricing_app.config.loading import Settings, read_settings
from idc_pricing_app.controller.store_sync import StoreSync
from idc_pricing_app.dataplane import messages as m
from idc_pricing_app.market.billing.invoices import list_invoices
from idc_pricing_app.market.commands import CallOffMaintenance, PlanMaintenance
from idc_pricing_app.market.contracts import maintenance
from idc_pricing_app.market.reloading.apply_config import apply_config
from idc_pricing_app.market.requests.standing_orders import buy_due
from idc_pricing_app.market.requests.views import list_requests
from idc_pricing_app.market.selling.scheduler import Scheduler
from idc_pricing_app.market.selling.ways import open_market
from idc_pricing_app.model.scope import Scope
from idc_pricing_app.store.lease import Lease

from .auditor import Auditor
from .switches import Switches
from .tenants import Tenants

STEP, SLOT, BEGINS, TRADING, FAULTY = 0.25, 6, 1_900_000_002.0, 30, 45


def _config(chance: random.Random, database: Path) -> dict[str, Any]:
    """A square, with two cables between a and b."""
    cables = [
        ("a", "b", 2, 2, 5),
        ("a", "b", 3, 3, 5),
        ("b", "c", 4, 2, 10),
        ("c", "d", 3, 2, 10),
        ("d", "a", 3, 4, 10),
    ]
    keys = ("a", "b", "a_port", "b_port", "capacity")
    learnt = chance.random() < 0.5
    market = {"slot_seconds": SLOT, "horizon_slots": 6, "effort": 0.002, "seed": chance.randrange(99)}
    return {
        "sites": {site: {"mac": f"00:00:00:00:00:0{site}"} for site in "abcd"},
        "links": [{k: v for k, v in zip(keys, cable) if not (learnt and "port" in k)} for cable in cables],
        "market": {**market, "mode": chance.choice(["clearing", "posted"])},
        "dataplane": {"poll_seconds": 1, "audit_seconds": 10},
        "database": str(database),
    }


class Controller:
    """What the engine's threads do, in turn. Dropping it is a kill."""

    def __init__(self, settings: Settings, now: float) -> None:
        self.selling = open_market(settings)
        self.context = self.selling.context
        self.prices = self.selling.prices
        self._now = now
        self._lease = Lease(self.context.database)
        self._lease.renew()
        with self.context.database.write() as tx:
            apply_config(self.selling, tx, now)
        self.prices.read_afresh()
        self._scheduler = Scheduler(self.selling, self)
        self.sync = StoreSync(self.context, self.prices, lambda task: task(), now)

    def price(self, slot: int, fence: Any, search_seconds: float, most_seconds: float) -> None:
        """Stand in for the pricing process. Nothing here excuses a failure of it."""
        self.selling.price_slot(slot, lambda: self._now)

    def step(self, now: float) -> bool:
        """Return whether a slot was priced."""
        self._now = now
        slot, due = self._scheduler.next_pricing(now)
        if now % 1 == 0:
            buy_due(self.selling, now)
        if now >= due:
            self._scheduler.price(slot, lambda: now)
        self.sync.step(now)
        self.sync.step(now)
        return now >= due

    def requests(self, now: float) -> list[Any]:
        return list_requests(self.selling, Scope(), now, 1000).documents

    def close(self) -> None:
        self._lease.release()
        self.context.database.close()


class World:
    def __init__(self, seed: int, folder: Path) -> None:
        self.chance, self.now, self.elapsed = random.Random(seed), BEGINS, 0.0
        self.config = _config(self.chance, folder / "market.db")
        self.settings = read_settings(None, self.config)
        self.tenants = Tenants(self.chance)
        self.windows: list[dict[str, Any]] = []
        self.network = Switches(self.settings)
        capacities = {
            plug: 5.0 if {plug[0], far[0]} == {"a", "b"} else 10.0 for plug, far in self.network.cables.items()
        }
        self.auditor = Auditor(self.network, capacities, SLOT)
        self.controller: Controller | None = Controller(self.settings, self.now)
        self.requests: list[Any] = []
        self.connected: set[str] = set()
        self.unreachable, self.mute = set[str](), set[str]()
        self.repairs: dict[Any, tuple[float, Callable[[], Any]]] = {}
        self.link_faults, self.troubled_until, self.skew = 0, 4.0, 0.0

    def tell(self, site: str, event: m.SwitchReport) -> None:
        if self.controller and site in self.connected and site not in self.mute:
            self.controller.sync.fabric.hear(self.network.sites[site].dpid, event, self.now)

    def hang_up(self, site: str) -> None:
        self.mute.discard(site)
        self.tell(site, m.Disconnected())
        self.connected.discard(site)

    def exchange(self, controller: Controller) -> None:
        fabric, sites = controller.sync.fabric, {site.dpid: name for name, site in self.network.sites.items()}
        for site in sorted(self.network.sites.keys() - self.connected - self.unreachable):
            self.connected.add(site)
            self.tell(site, m.Connected(self.chance.randrange(2**32)))
        for _ in range(self.chance.choice([2, 4, 4])):  # so that faults also strike in the middle of an exchange
            fabric.tick(self.now)
            for dpid, messages in list(fabric.outgoing()):
                for xid, message in messages:
                    if isinstance(message, m.Hangup):
                        self.hang_up(sites[dpid])
                    elif sites[dpid] in self.connected:
                        for site, event in self.network.receive(sites[dpid], xid, message, self.now):
                            self.tell(site, event)

    def operate(self, controller: Controller) -> None:
        """Plan maintenance, call it off, or reload with another price or capacity."""
        chance, context = self.chance, controller.context
        kind = chance.choice(["maintenance", "maintenance", "call off", "reload", "reload"])
        if kind == "maintenance":
            start = context.clock.first_open(self.now) + chance.randint(0, 2)
            ends = chance.choice(["ab", "bc", "cd", "da"])
            window = PlanMaintenance(ends[0], ends[1], start, start + chance.randint(0, 1))
            with context.database.write() as tx:
                maintenance.plan_maintenance(controller.selling, tx, window, self.now)
            self.link_faults += 2  # a contract may have no detour with room
        elif kind == "call off" and self.windows:
            call_off = CallOffMaintenance(chance.choice(self.windows)["id"])
            with context.database.write() as tx:
                maintenance.call_off_maintenance(controller.selling, tx, call_off, self.now)
        elif kind == "reload":
            self.config["market"]["default_price"] = chance.randint(5, 30)
            if chance.random() < 0.5:
                capacity = self.config["links"][-1]["capacity"] = chance.choice([4, 10])
                self.auditor.capacities_now.update(dict.fromkeys([("d", 3), ("a", 4)], capacity))
                self.link_faults += 2
                self.auditor.note_fault()
            controller.close()
            self.settings, self.connected = read_settings(None, self.config), set()
            self.revive()
        assert self.controller
        self.controller.prices.refresh()
        self.windows = maintenance.list_maintenance(self.controller.context, Scope(), self.now)
        self.auditor.seen[kind] += 1

    def follow_windows(self) -> None:
        slot, before = self.now // SLOT, self.auditor.closed_since
        closed = [frozenset((w["a"], w["b"])) for w in self.windows if w["start"] <= slot <= w["end"]]
        self.auditor.closed_since = {link: before.get(link, self.now) for link in closed}
        if before.keys() != set(closed):
            self.auditor.note_fault()

    def set_carrier(self, plugs: list[tuple[str, int]], up: bool) -> None:
        (self.network.no_carrier.difference_update if up else self.network.no_carrier.update)(plugs)
        for site, port in plugs:
            self.tell(site, m.PortState(port, up))

    def revive(self) -> None:
        self.controller = Controller(self.settings, self.now)
        self.requests = self.controller.requests(self.now)

    def strike(self) -> None:
        chance, network = self.chance, self.network
        site, plug = chance.choice("abcd"), chance.choice(sorted(network.cables))
        kind = chance.choice(
            ["cut", "cut", "loss", "loss", "site port", "kill", "restart", "away", "mute", "tamper", "clock"]
        )
        cable = sorted([plug, network.cables[plug]])
        what = {"cut": str(cable), "loss": str(cable), "site port": (site, 1), "kill": "controller"}.get(kind, site)
        if what in self.repairs:
            return
        repair: Callable[[], Any] = tuple
        if kind in ("cut", "site port"):
            plugs = cable if kind == "cut" else [(site, 1)]
            self.set_carrier(plugs, False)
            repair = lambda: self.set_carrier(plugs, True)  # noqa: E731
        elif kind == "loss":
            network.losing.add(plug)
            repair = lambda: network.losing.discard(plug)  # noqa: E731
        elif kind == "kill" and self.controller:
            self.controller.close()
            self.controller, self.connected, repair = None, set(), self.revive
        elif kind in ("restart", "away"):
            self.hang_up(site)
            self.unreachable.add(site)
            network.by_site[site].entries = {} if kind == "restart" else network.by_site[site].entries
            repair = lambda: self.unreachable.discard(site)  # noqa: E731
        elif kind == "mute":  # what it says is lost, until the connection breaks
            self.mute.add(site)
            repair = lambda: self.hang_up(site)  # noqa: E731
        elif kind == "tamper" and (entries := network.by_site[site].entries):
            key = chance.choice(sorted((key for key in entries if key[0] != "group"), key=repr))
            cookie = getattr(entries[key], "cookie", None)
            network.by_site[site].delete(key)
            if cookie:
                self.tell(site, m.RuleGone(key, cookie))
        elif kind == "clock":
            step = chance.choice([-3, -1, 2, 7])
            self.now, self.skew = self.now + step, self.skew + abs(step)
            for switch in network.by_site.values():
                switch.skew += step
            self.auditor.note_fault(step)
        self.link_faults += kind in ("cut", "loss")
        self.repairs[what] = self.elapsed + chance.choice([0.5, 2, 6, 12, 20]), repair
        self.auditor.note_fault()
        self.auditor.seen[kind] += 1

    def step(self) -> None:
        for what, (due, repair) in list(self.repairs.items()):
            self.troubled_until = self.elapsed + 4
            if self.elapsed >= min(due, FAULTY + 5):
                del self.repairs[what]
                repair()
                self.auditor.note_fault()
        if 3 < self.elapsed < FAULTY and self.chance.random() < STEP / 9:
            self.strike()
        for site, switch in self.network.by_site.items():
            for event in switch.expire(self.now):
                self.tell(site, event)
        if self.controller and 3 < self.elapsed < TRADING and self.chance.random() < STEP / 25:
            self.operate(self.controller)
        self.follow_windows()
        if controller := self.controller:
            if traded := self.elapsed < TRADING and self.chance.random() < STEP * 0.7:
                self.tenants.trade(controller.selling, self.now, self.requests, self.auditor)
            elif traded := self.elapsed >= TRADING and bool(self.tenants.orders):
                self.tenants.cancel_order(controller.selling, self.now)
            if controller.step(self.now) or traded or self.elapsed % 1 == 0:
                self.requests = controller.requests(self.now)
            self.exchange(controller)
        blind = len(self.connected - self.mute) < len(self.network.sites)
        calm = not self.repairs and self.elapsed > self.troubled_until + self.skew and self.link_faults < 2
        self.auditor.watch(self.requests, self.now, STEP, blind=blind, calm=calm, skew=self.skew)
        self.now, self.elapsed = self.now + STEP, self.elapsed + STEP

    @property
    def settled(self) -> bool:
        sold = (r["firm"] and all(contract["settled"] for contract in r["contracts"]) for r in self.requests)
        return all(sold) and not self.tenants.orders


def run(seed: int) -> Counter[str]:
    """Return counts of what happened. An AssertionError says what was wrong, and with which seed."""
    with tempfile.TemporaryDirectory(dir="/dev/shm" if Path("/dev/shm").is_dir() else None) as folder:
        world = World(seed, Path(folder))
        try:
            while world.elapsed < TRADING or world.repairs or (not world.settled and world.elapsed < 150):
                world.step()
            assert world.controller
            billed = list_invoices(world.controller.context, Scope(), 9)
            final = world.controller.requests(world.now)
            world.auditor.close_books(final, sum(float(invoice["total"]) for invoice in billed))
        except AssertionError as error:
            raise AssertionError(f"{error}; see it again with: python -m benchmarks.faults 1 {seed}") from error
        finally:
            if world.controller:
                world.controller.close()
    return world.auditor.seen
