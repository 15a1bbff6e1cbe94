"""What the routes work on: the market, and a view of the network."""

from __future__ import annotations

import contextlib
from functools import partial
from typing import Any, Callable, NamedTuple, Optional

import numpy as np

from ..dataplane.fabric import Fabric
from ..dataplane.tables import REPLY
from ..market.accounts.retries import IdempotencyKey
from ..market.accounts.rules.directory import Directory
from ..market.contracts.rules.holding import load_of
from ..market.reloading.agreement import disagreement
from ..market.selling.report import earnings_report
from ..market.selling.slots import latest_pricings
from ..market.selling.way_of_selling import WayOfSelling
from ..model.clock import iso
from ..model.match import PROTOCOL_NAMES, common
from ..model.price_list import PriceList
from ..model.refusals import Unavailable
from ..model.requests import MAX_SLOT
from ..model.scope import OPERATOR
from ..store import contracts

Reload = Callable[[str, Optional[IdempotencyKey]], dict[str, Any]]

_ERROR_SECONDS = 60  # for which an error stays in the status
_MOST_ERRORS = 20


class _StoreStatus(NamedTuple):
    state: str
    first_open: int
    last_pricing: dict[str, Any] | None
    leader: str | None = None


class Service:
    def __init__(
        self,
        selling: WayOfSelling,
        fabric: Callable[[], Fabric],
        other_problems: Callable[[float], list[str]] = lambda now: [],
        reload: Reload | None = None,
        report: Callable[[], dict[str, Any]] | None = None,
    ) -> None:
        self.selling = selling
        self.context = selling.context
        self.prices = selling.prices
        self.fabric = fabric
        self.reload = reload
        self.report = report or partial(earnings_report, selling)
        self.audit_failures = 0
        self._other_problems = other_problems
        self._errors: dict[str, float] = {}

    def tenants(self) -> Directory:
        """Return the tenants as the store has them, or while it is away, as it last had them."""
        self.prices.try_refresh()
        return self.context.known_tenants

    def reason_not_to_serve(self) -> str | None:
        """An API process with another config than the leader's would honour other tokens, and quote other prices."""
        if self.context.database.role != "api":
            return None
        return disagreement(self.context.settings, self.prices.config_in_store)

    def note_error(self, message: str, now: float) -> bool:
        """Show an error in the status for a while. Return whether it is new."""
        recent = self._recent_errors(now)
        self._errors = {**recent, message: now}
        return message not in recent

    def _recent_errors(self, now: float) -> dict[str, float]:
        latest = list(self._errors.items())[-_MOST_ERRORS:]
        return {text: at for text, at in latest if abs(now - at) < _ERROR_SECONDS}

    def status(self, now: float, *, details: bool = True) -> dict[str, Any]:
        """Return the status. Without ``details`` it has no error's own text, which could name other tenants' things."""
        context = self.context
        store = self._store_status(now)
        switches = dict(self.fabric().switches)
        sites = () if context.database.role == "api" else context.settings.topology.sites
        return {
            "slot": context.clock.slot(now),
            "slot_seconds": context.clock.slot_seconds,
            "first_open_slot": store.first_open,
            "horizon_slots": context.market.horizon_slots,
            "billing_zone": context.clock.zone,
            "time": iso(now),
            "mode": self.selling.name,
            "firm_quotes": self.selling.firm_quotes,
            "sells_terms": self.selling.sells_terms,
            "scheme": context.market.scheme,
            "currency": context.currency.code,
            "price_unit": _price_unit(context.settings.price_list),
            "min_price": context.rules.min_price,
            "max_price": context.rules.max_price,
            "role": context.database.role,
            "leader": store.leader,
            "store": store.state,
            "switches": {
                "expected": len(sites),
                "connected": len(switches),
                "in_sync": sum(switch.in_sync for switch in switches.values()),
                "missing": [site for site in sites if site not in switches],
            },
            "last_clearing": store.last_pricing,
            "problems": self._problems(store, now, details),
        }

    def _store_status(self, now: float) -> _StoreStatus:
        context = self.context
        if self.prices.store_answers:
            with contextlib.suppress(Unavailable):
                with context.database.read() as tx:
                    first_open = context.first_open(tx, now)
                    leader = context.database.leader(tx)
                last_pricing = next(iter(latest_pricings(context, 1)), None)
                state = "up" if context.database.writable else "unwritable"
                return _StoreStatus(state, first_open, last_pricing, leader)
        return _StoreStatus("down", context.clock.first_open(now), None)

    def _problems(self, store: _StoreStatus, now: float, details: bool) -> list[str]:
        problems = list(self._recent_errors(now))
        if problems and not details:
            problems = ["the controller has met an error, which its operator can see"]
        last = store.last_pricing
        if last and last["fallback"]:
            problems.append(f"slot {last['slot']}: {last['note'] if details else 'sold at the last tariff'}")
        if last and last["slot"] > self.context.clock.slot(now) + 1:
            problems.append(f"the clock is behind the last clearing, which was for slot {last['slot']}")
        if store.state == "down":
            problems.append("the database does not answer")
        if store.state == "unwritable":
            problems.append("the database cannot be written")
        if self.context.database.role == "api" and store.state != "down" and store.leader is None:
            problems.append("no controller leads, so prices stand still and new contracts are not served")
        if reason := self.reason_not_to_serve():
            problems.append(reason)
        if not self.context.database.fence:
            problems += [f"the link {a}-{b} is down" for a, b in sorted(self.prices.network.down) if a < b]
        problems += self.fabric().problems(now, of_tenants_ports=details)
        if details:
            problems += self._other_problems(now)
        return problems

    def links(self, now: float) -> list[dict[str, Any]]:
        clock = self.context.clock
        network = self.prices.network
        fabric = self.fabric()
        slot = clock.slot(now)
        with self.context.database.read() as tx:
            running = contracts.running(tx, slot)
            held = self.context.live.held(tx, slot, MAX_SLOT)
        where_they_are = [contract._replace(paths=contract.paths_now, detour=None) for contract in running]
        sold = load_of(where_they_are, network, clock, slot, 1).rates[0]
        tariff = next(self.prices.tariffs(slot, 1, now)).tariff
        shadow_prices = {(a, b): price for a, b, price in self.prices.outlook.shadow_prices}
        under_maintenance = network.during(slot, slot).down - network.down
        wired = {(a, b) for a, b, _ in fabric.links.ports}

        def peak(link: tuple[str, str]) -> dict[str, Any]:
            mbps = held.on(link).most(slot, MAX_SLOT)
            at = iso(clock.begins(held.on(link).first_reaching(mbps, slot))) if mbps > 0 else None
            return {"peak_sold": mbps, "peak_at": at}

        def state(link: tuple[str, str]) -> str:
            if link in network.down:
                return "down"
            if link in wired and any(site in fabric.switches for site in link):
                return "up"
            return "unknown"

        return [
            {
                "src": link[0],
                "dst": link[1],
                "state": state(link),
                "maintenance": link in under_maintenance,
                "capacity": float(capacity) if np.isfinite(capacity) else None,
                "load_sold": load,
                **peak(link),
                "load_measured": fabric.links.measured_mbps.get(link),
                **fabric.links.quality(link)._asdict(),
                "price": float(tariff.by_slot(link, slot, 1)[0]),
                "shadow_price": shadow_prices.get(link, 0.0),
            }
            for link, capacity, load in zip(network.links, network.capacities, sold.tolist())
            if link not in network.missing
        ]

    def flows(self, caller: str) -> list[dict[str, Any]]:
        """Return the flows of a caller's requests, and the unclaimed ones from its prefixes."""
        seen = []
        for site, flows in self.fabric().edge.flows.items():
            seen += [(site, five_tuple, metadata, flow) for (five_tuple, metadata), flow in list(flows.items())]
        seen.sort(key=lambda one: (one[0], str(one[1]), one[2]))
        with self.context.database.read() as tx:
            owners = contracts.owners(tx, {metadata & ~REPLY for _, _, metadata, _ in seen})
        found = []
        for site, five_tuple, metadata, flow in seen:
            tenant, request = owners.get(metadata & ~REPLY, (None, None))
            if self._may_see(caller, tenant, five_tuple.src):
                found.append(
                    {
                        "ipv4_src": None,
                        "ipv4_dst": None,
                        f"ipv{five_tuple.version}_src": five_tuple.src,
                        f"ipv{five_tuple.version}_dst": five_tuple.dst,
                        "src_port": five_tuple.src_port,
                        "dst_port": five_tuple.dst_port,
                        "protocol": PROTOCOL_NAMES.get(five_tuple.protocol, five_tuple.protocol),
                        "site": site,
                        "request": request,
                        "tenant": tenant,
                        "reply": bool(metadata & REPLY),
                        **flow._asdict(),
                        "first_seen": iso(flow.first_seen),
                    }
                )
        return found

    def _may_see(self, caller: str, owner: str | None, source: str) -> bool:
        if caller in (OPERATOR, owner):
            return True
        return owner is None and bool(common([source], self.context.known_tenants[caller].keys.prefixes))


def _price_unit(price_list: PriceList | None) -> dict[str, Any] | None:
    if price_list is None:
        return None
    return {"label": price_list.unit.label, "per": price_list.unit.per, "megabits": price_list.unit.megabits}
