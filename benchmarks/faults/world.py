"""One seeded run: a controller, four switches, tenants, and whatever goes wrong, on a virtual clock."""

from __future__ import annotations

import random
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any, Callable
from unittest import mock

from idc_pricing_app.config.loading import Settings, read_settings
from idc_pricing_app.controller.store_sync import StoreSync
from idc_pricing_app.dataplane import messages as m
from idc_pricing_app.market.billing.invoices import itemized, list_invoices
from idc_pricing_app.market.commands import CallOffMaintenance, PlanMaintenance
from idc_pricing_app.market.contracts import maintenance
from idc_pricing_app.market.reloading.apply_config import apply_config
from idc_pricing_app.market.requests.standing_orders import buy_due
from idc_pricing_app.market.requests.views import list_requests
from idc_pricing_app.market.selling.scheduler import Scheduler
from idc_pricing_app.market.selling.ways import open_market
from idc_pricing_app.model.refusals import Unavailable
from idc_pricing_app.model.scope import Scope
from idc_pricing_app.store.lease import Lease

from .auditor import Auditor
from .frames import Stream
from .switches import Switches
from .tenants import TENANTS, Tenants
from .traffic import carry, is_idle

STEP, SLOT, BEGINS, TRADING, FAULTY = 0.25, 6, 1_900_000_002.0, 30, 45
MONTH_ENDS = 1_901_232_000.0  # 2030-04-01T00:00Z
_PLAIN_FAULTS = ("cut", "cut", "loss", "loss", "site port", "kill", "restart", "away", "mute", "tamper", "clock")
_POOR_LINKS = ("lossy", "small mtu", "undeclared carrier")
_HIDDEN_FAULTS = ("foreign rule", "foreign rule", "full table")  # only traffic shows these
_OTHER_FAULTS = ("router", "store", "rival master")
_FIRST_TENANT_PORT = 11
_DELIVER_TABLE = 12
_AUDIT_SECONDS = 10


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
    links: list[dict[str, Any]] = [
        {k: v for k, v in zip(keys, cable) if not (learnt and "port" in k)} for cable in cables
    ]
    for link in links:
        link["carrier"] = chance.random() < 0.25
    routers = {"a": {"router": "10.0.1.254"}, "c": {"router": "10.0.3.254"}}
    return {
        "sites": {site: routers.get(site, {"mac": f"00:00:00:00:00:0{site}"}) for site in "abcd"},
        "links": links,
        "market": {**market, "mode": chance.choice(["clearing", "posted"])},
        "dataplane": {"poll_seconds": 1, "audit_seconds": _AUDIT_SECONDS},
        "database": str(database),
    }


def _add_ports_and_ipv6(chance: random.Random, config: dict[str, Any]) -> None:
    """Give each tenant a port at every site, one of them a bond, and give some links a carrier's VLAN."""
    config["tenants"] = {tenant: {} for tenant in TENANTS}
    config["ports"] = {}
    for number, site in enumerate("abcd", 1):
        config["sites"][site]["prefixes"] = [f"10.0.{number}.0/24", f"fd00:{site}::/64"]
        for port, tenant in enumerate(TENANTS, _FIRST_TENANT_PORT):
            config["ports"][f"{tenant}-{site}"] = {"site": site, "number": port, "tenant": tenant, "speed": 12}
    config["ports"]["zeta-c"]["number"] = [_FIRST_TENANT_PORT + 1, _FIRST_TENANT_PORT + 2]
    for link in config["links"]:
        link["vlan"] = chance.choice([None, None, 100, 300])


class Controller:
    """What the engine's threads do, in turn. Dropping it is a kill."""

    def __init__(self, settings: Settings, now: float) -> None:
        self.selling = open_market(settings)
        self.context = self.selling.context
        self.prices = self.selling.prices
        self._now = now
        self.has_store = True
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

    def lose_store(self) -> None:
        self.has_store = False
        self._lease.release()

    def regain_store(self) -> None:
        self.has_store = True
        self._lease.renew()

    def step(self, now: float) -> bool:
        """Return whether a slot was priced."""
        self._now = now
        assert self.sync.follow_lead(), "the leader steps down, though no other has led"
        if not self.has_store:
            with mock.patch.object(self.context.database, "read", side_effect=Unavailable("it is down")):
                self.sync.step(now)
            return False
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
        has_ports = seed % 2 == 0
        has_terms = seed % 3 == 1
        if has_terms:
            self.config["market"].update(mode="posted", term_share=0.7)
            self.now = MONTH_ENDS - SLOT * self.chance.randint(3, 5)
        if has_ports:
            _add_ports_and_ipv6(self.chance, self.config)
        self.settings = read_settings(None, self.config)
        self.tenants = Tenants(self.chance, has_ports=has_ports, has_terms=has_terms)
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
        self.hidden_until = 0.0

    def tell(self, site: str, event: m.SwitchReport) -> None:
        if self.controller and site in self.connected and site not in self.mute:
            self.controller.sync.fabric.hear(self.network.sites[site].dpid, event, self.now)

    def hang_up(self, site: str) -> None:
        self.mute.discard(site)
        self.tell(site, m.Disconnected())
        self.connected.discard(site)
        self.network.by_site[site].has_another_master = False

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
        kind = chance.choice([*_PLAIN_FAULTS, *_POOR_LINKS, *_HIDDEN_FAULTS, *_OTHER_FAULTS])
        cable = sorted([plug, network.cables[plug]])
        edge_ports = sorted(network.wiring.edge_ports(site))
        edge_port = (site, chance.choice(edge_ports) if len(edge_ports) > 1 else edge_ports[0])
        targets: dict[str, Any] = {"site port": edge_port, "kill": "controller", "store": "controller"}
        targets.update(dict.fromkeys(("cut", "loss", *_POOR_LINKS), str(cable)))
        what = targets.get(kind, site)
        if what in self.repairs:
            return
        repair: Callable[[], Any] = tuple
        if kind in ("cut", "site port"):
            plugs = cable if kind == "cut" else [edge_port]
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
        elif kind in _POOR_LINKS:
            repair = self.spoil_link(kind, plug)
        elif kind in _HIDDEN_FAULTS:
            repair = self.hide_fault(kind, site)
        elif kind == "router" and network.sites[site].router:
            network.router_macs[site] = f"00:00:00:00:02:{chance.randrange(256):02x}"
        elif kind == "store" and self.controller:
            self.controller.lose_store()
            repair = self.controller.regain_store
        elif kind == "rival master":
            network.by_site[site].has_another_master = True
            network.by_site[site].generation += 2**40
        self.link_faults += kind in ("cut", "loss")
        self.repairs[what] = self.elapsed + chance.choice([0.5, 2, 6, 12, 20]), repair
        if kind != "store":
            self.troubled_until = self.elapsed + 4
        self.auditor.note_fault()
        self.auditor.seen[kind] += 1

    def spoil_link(self, kind: str, plug: tuple[str, int]) -> Callable[[], Any]:
        """Make a cable pass only some frames, and return the repair."""
        network = self.network
        self.link_faults += 2  # it stays out of use for a while after its repair
        if kind == "lossy":
            network.loss[plug] = self.chance.choice([0.3, 0.6])
            return lambda: network.loss.pop(plug)
        if kind == "small mtu":
            network.largest_frame_bytes[plug] = 1414
            return lambda: network.largest_frame_bytes.pop(plug)
        plugs = {plug, network.cables[plug]} - network.leased
        network.leased |= plugs
        return lambda: network.leased.difference_update(plugs)

    def hide_fault(self, kind: str, site: str) -> Callable[[], Any]:
        """Make a switch lose some tenants' packets with no word of it, and return the repair."""
        switch = self.network.by_site[site]
        self.hidden_until = float("inf")
        if kind == "foreign rule":
            passing = sorted({Stream.of(one).port for one in self.requests if one["src"] != site})
            switch.dropped_ports = set(self.chance.sample(passing, len(passing) // 2))
        else:
            switch.full_table = _DELIVER_TABLE
            for key, rule in list(switch.entries.items()):
                if key[:2] == ("rule", _DELIVER_TABLE) and key[3]:
                    switch.delete(key)
                    self.tell(site, m.RuleGone(key, rule.cookie))

        def repair() -> None:
            switch.dropped_ports = set()
            switch.full_table = None
            if not any(other.dropped_ports or other.full_table for other in self.network.by_site.values()):
                self.hidden_until = self.elapsed + _AUDIT_SECONDS + 2  # a refused rule waits for the next audit

        return repair

    def step(self) -> None:
        for what, (due, repair) in list(self.repairs.items()):
            if what != "controller" or self.controller is None:  # the loss of the store excuses no outage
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
        has_store = self.controller is not None and self.controller.has_store
        if self.controller and has_store and 3 < self.elapsed < TRADING and self.chance.random() < STEP / 25:
            self.operate(self.controller)
        self.follow_windows()
        for site, packet_in in carry(self.network, self.requests, STEP):
            self.tell(site, packet_in)
        if self.controller and not has_store:
            self.controller.step(self.now)
            self.exchange(self.controller)
        elif controller := self.controller:
            if traded := self.elapsed < TRADING and self.chance.random() < STEP * 0.7:
                self.tenants.trade(controller.selling, self.now, self.requests, self.auditor)
            elif traded := self.elapsed >= TRADING and bool(self.tenants.orders):
                self.tenants.cancel_order(controller.selling, self.now)
            elif traded := self.elapsed >= FAULTY and bool(self.tenants.terms):
                self.tenants.end_term(controller.selling, self.now, self.auditor)
            if controller.step(self.now) or traded or self.elapsed % 1 == 0:
                self.requests = controller.requests(self.now)
            self.exchange(controller)
        blind = len(self.connected - self.mute) < len(self.network.sites)
        if any(switch.has_another_master for switch in self.network.by_site.values()):
            blind = True
            self.troubled_until = self.elapsed + 4
        if not has_store and self.link_faults:  # nothing is rerouted meanwhile
            blind = True
            self.troubled_until = self.elapsed + 4
        is_hidden = self.elapsed < self.hidden_until
        ports = {Stream.of(request).port for request in self.requests if request["match"]}
        self.auditor.unobservable_ports = {port for port in ports if is_idle(port) and (is_hidden or self.network.loss)}
        calm = self.elapsed > self.troubled_until + self.skew and self.link_faults < 2 and not is_hidden
        self.auditor.watch(self.requests, self.now, STEP, blind=blind, calm=calm, skew=self.skew)
        self.now, self.elapsed = self.now + STEP, self.elapsed + STEP

    @property
    def settled(self) -> bool:
        sold = (r["firm"] and all(contract["settled"] for contract in r["contracts"]) for r in self.requests)
        return all(sold) and not self.tenants.orders and not self.tenants.terms


def run(seed: int) -> Counter[str]:
    """Return counts of what happened. An AssertionError says what was wrong, and with which seed."""
    with tempfile.TemporaryDirectory(dir="/dev/shm" if Path("/dev/shm").is_dir() else None) as folder:
        world = World(seed, Path(folder))
        try:
            while world.elapsed < TRADING or world.repairs or (not world.settled and world.elapsed < 150):
                world.step()
            assert world.controller
            billed = list_invoices(world.controller.context, Scope(), 99)
            final = world.controller.requests(world.now)
            world.auditor.close_books(final, sum(float(invoice["total"]) for invoice in billed))
            itemized_invoices = [itemized(world.controller.context, Scope(), invoice["number"]) for invoice in billed]
            world.auditor.close_terms(final, itemized_invoices)
        except AssertionError as error:
            raise AssertionError(f"{error}; see it again with: python -m benchmarks.faults 1 {seed}") from error
        finally:
            if world.controller:
                world.controller.close()
    return world.auditor.seen
