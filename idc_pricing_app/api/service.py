"""What the routes work on: the market, and a view of the network."""

from __future__ import annotations

import contextlib
from typing import Any, Callable

import numpy as np

from ..config.loading import OPERATOR
from ..dataplane.fabric import Fabric
from ..dataplane.pipeline import REPLY
from ..market.context import Context
from ..market.price_cache import PriceCache
from ..market.rules.contracts import load_of
from ..market.views import Views
from ..model.clock import iso
from ..model.match import PROTOCOL_NAMES, common
from ..model.refusals import Unavailable
from ..store import contracts

_ERROR_SECONDS = 60  # for which an error stays in the status


class Service:
    def __init__(
        self,
        context: Context,
        fabric: Callable[[], Fabric],
        other_problems: Callable[[float], list[str]] = lambda now: [],
        reload: Callable[[], Any] | None = None,
    ) -> None:
        self._other_problems, self.audit_failures = other_problems, 0
        self.context, self.fabric, self.reload = context, fabric, reload
        self.prices = PriceCache(context)
        self.views = Views(context, self.prices)
        self._errors: dict[str, float] = {}

    def note_error(self, message: str, now: float) -> bool:
        """Show an error in the status for a while. Return whether it is new."""
        recent = {text: at for text, at in list(self._errors.items())[-20:] if abs(now - at) < _ERROR_SECONDS}
        self._errors = {**recent, message: now}
        return message not in recent

    def status(self, now: float, *, details: bool = True) -> dict[str, Any]:
        """Return the status. Without ``details`` it has no error's own text, which could name other tenants' things."""
        context, switches = self.context, dict(self.fabric().switches)
        first_open, last, store = context.clock.first_open(now), None, "down"
        with contextlib.suppress(Unavailable):
            if self.prices.store_answers:
                with context.database.read() as tx:
                    first_open = context.first_open(tx, now)
                last = next(iter(self.views.clearings(1)), None)
                store = "up" if context.database.writable else "unwritable"
        problems = [text for text, at in self._errors.items() if abs(now - at) < _ERROR_SECONDS]
        if problems and not details:
            problems = ["the controller has met an error, which its operator can see"]
        if last and last["fallback"]:
            problems.append(f"slot {last['slot']}: {last['note'] if details else 'sold at the last tariff'}")
        if last and last["slot"] > context.clock.slot(now) + 1:
            problems.append(f"the clock is behind the last clearing, which was for slot {last['slot']}")
        if store != "up":
            problems.append("the database does not answer" if store == "down" else "the database cannot be written")
        if not context.database.fence:
            problems += [f"the link {a}-{b} is down" for a, b in sorted(self.prices.network.down) if a < b]
        problems += [*self.fabric().problems(now), *(self._other_problems(now) if details else ())]
        sites = context.settings.topology.sites
        return {
            "slot": context.clock.slot(now),
            "slot_seconds": context.clock.slot_seconds,
            "first_open_slot": first_open,
            "horizon_slots": context.market.horizon_slots,
            "time": iso(now),
            "mode": context.market.mode,
            "scheme": context.market.scheme,
            "currency": context.currency.code,
            "min_price": context.rules.min_price,
            "max_price": context.rules.max_price,
            "role": "leader" if context.database.fence else "standby",
            "store": store,
            "switches": {
                "expected": len(sites),
                "connected": len(switches),
                "in_sync": sum(switch.in_sync for switch in switches.values()),
                "missing": [site for site in sites if site not in switches],
            },
            "last_clearing": last,
            "problems": problems,
        }

    def links(self, now: float) -> list[dict[str, Any]]:
        context, network, fabric = self.context, self.prices.network, self.fabric()
        slot, wired = context.clock.slot(now), {end[:2] for end in fabric.links.ports}
        with context.database.read() as tx:
            sending = [c._replace(paths=c.paths_now, detour=None) for c in contracts.in_slots(tx, slot, 1)]
        sold = load_of(sending, network, context.clock, slot, 1).rates[0]
        _, _, tariff = next(self.prices.tariffs(slot, 1, now))
        shadow = {(a, b): price for a, b, price in self.prices.outlook.shadow_prices}
        found = []
        for link, capacity, load in zip(network.links, network.capacities, sold.tolist()):
            if link in network.missing:
                continue
            seen = link in wired and any(site in fabric.switches for site in link)
            found.append(
                {
                    "src": link[0],
                    "dst": link[1],
                    "state": "down" if link in network.down else "up" if seen else "unknown",
                    "maintenance": link in network.during(slot, slot).down - network.down,
                    "capacity": float(capacity) if np.isfinite(capacity) else None,
                    "load_sold": load,
                    "load_measured": fabric.links.measured_mbps.get(link),
                    "price": float(tariff.by_slot(link, slot, 1)[0]),
                    "shadow_price": shadow.get(link, 0.0),
                }
            )
        return found

    def flows(self, caller: str) -> list[dict[str, Any]]:
        """Return the flows of a caller's requests, and the unclaimed ones from its prefixes."""
        seen = [
            (site, *key, flow) for site, flows in self.fabric().edge.flows.items() for key, flow in list(flows.items())
        ]
        with self.context.database.read() as tx:
            owners = contracts.owners(tx, {metadata & ~REPLY for _, _, metadata, _ in seen})
        found = []
        for site, five, metadata, flow in sorted(seen, key=lambda entry: (entry[0], str(entry[1]), entry[2])):
            tenant, request = owners.get(metadata & ~REPLY, (None, None))
            if caller not in (OPERATOR, tenant) and (
                tenant or not common([five.ipv4_src], self.context.settings.config.tenants[caller].prefixes)
            ):
                continue
            found.append(
                {
                    **five._asdict(),
                    "protocol": PROTOCOL_NAMES.get(five.protocol, five.protocol),
                    "site": site,
                    "request": request,
                    "tenant": tenant,
                    "reply": bool(metadata & REPLY),
                    **flow._asdict(),
                    "first_seen": iso(flow.first_seen),
                }
            )
        return found
