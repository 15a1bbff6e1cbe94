"""The wanted state of the switches: what stands whatever is sold, and what each contract needs.

A contract is a meter and a path in each direction. Its kind of endpoint says which frames take them.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ..config.loading import Settings
from ..model.circuit import Circuit
from ..model.contract import Contract
from ..model.match import Match
from ..model.wiring import Ports
from . import meters
from .cookies import ARRIVAL, STANDING
from .endpoints.circuits import Circuits
from .endpoints.kind import Direction, EndpointKind
from .endpoints.routed import Routed
from .features import TRIAL_GROUP
from .packets import ETHERNET_BYTES, PROBE
from .paths import Paths
from .placement import CablePath, Placement
from .port_states import Handoff
from .state import GROUP, METER, TO_CONTROLLER, Actions, Group, Rule, SiteEntry
from .tables import MISS_PRIORITY, PROBE_PRIORITY, Tables

_ONLY_HASHES = Group(buckets=((1, ()), (1, ())))
_LATE_COUNT_SECONDS = 1  # timeouts are whole seconds, and the count must not end before the claim


class Needs(NamedTuple):
    """What a contract needs of the switches."""

    ahead: list[SiteEntry]
    """Its meters, groups and delivery rules. They go in ahead of time, and stay until it is settled."""
    arrival_meters: list[SiteEntry]
    expires: float
    rules: tuple[SiteEntry, ...] = ()
    """These are in place while it runs. Those for its way back come last."""
    arrival_rules: tuple[SiteEntry, ...] = ()
    """With those meters, these count what leaves its last switches. Its traffic passes without them."""
    paths: tuple[CablePath, ...] = ()
    """That of its way back comes last."""
    placement: Placement | None = None
    handoffs: tuple[Handoff, ...] = ()
    frame_bytes: int = 0
    """The largest frame that it puts on a link."""
    obstacle: str | None = None
    """Why it has no way through, if so. It then needs only its meters, which keep its counts."""

    @property
    def reply_rule(self) -> Rule:
        rule = self.rules[-1].entry
        assert isinstance(rule, Rule)
        return rule


class Pipeline:
    def __init__(self, settings: Settings, ports: Ports) -> None:
        self.options = settings.config.dataplane
        self.paths = Paths(settings, ports)
        self.routed = Routed(settings)
        self._kinds: dict[type, EndpointKind] = {Match: self.routed, Circuit: Circuits(settings)}
        self._sites = settings.wiring.sites
        self._tables = Tables.of(self.options)

    def standing(self, site: str) -> Iterator[SiteEntry]:
        """Yield what a site needs whatever is sold."""
        any_probe = self._tables.probe.key(PROBE_PRIORITY, eth_type=PROBE)
        yield SiteEntry(site, any_probe, Rule(cookie=STANDING, actions=TO_CONTROLLER))
        yield SiteEntry(site, (GROUP, self.options.first_meter), TRIAL_GROUP)
        yield SiteEntry(site, self._tables.admit.key(MISS_PRIORITY), Rule(cookie=STANDING))  # with no actions, it drops
        for kind in self._kinds.values():
            yield from kind.bonds(site)
            yield from kind.standing(self._sites[site])

    def best_effort(self, site: str, rate_mbps: float, paths: list[CablePath]) -> Iterator[SiteEntry]:
        """Yield what carries a site's unclaimed traffic down some paths, through one meter."""
        meter_id = self.options.first_meter + meters.BEST_EFFORT
        yield SiteEntry(site, (METER, meter_id), meters.for_best_effort(self.options, rate_mbps))
        for path in paths:
            setup = self.paths.set_up(path, paid=False)
            yield from setup.transit_rules
            yield self.routed.best_effort(site, path.route[-1], meter_id, setup.actions)

    def _meter_id(self, number: int) -> int:
        return meters.contract_meter_id(self.options, number)

    def blocked_contract(self, contract: Contract, obstacle: str | None, expires: float) -> Needs:
        """Return what a contract needs while it has no way through."""
        meter = meters.for_rate(self.options, contract.rate_mbps)
        reply_meter = meter if contract.is_circuit else meters.for_replies(self.options, contract.rate_mbps)
        arrival_meter = meters.for_arrivals(self.options, contract.rate_mbps)
        return Needs(
            ahead=[
                SiteEntry(contract.src, (METER, self._meter_id(contract.meter)), meter),
                SiteEntry(contract.dst, (METER, self._meter_id(contract.reply_meter)), reply_meter),
            ],
            arrival_meters=[
                SiteEntry(counted.dst, (METER, self._meter_id(counted.arrival_meter)), arrival_meter)
                for counted in contract.directions
            ],
            expires=expires,
            obstacle=obstacle,
        )

    def contract(self, contract: Contract, placement: Placement, expires: float) -> Needs:
        """Return what carries a contract in both directions, or raise Unwired."""
        kind = self._kinds[type(contract.match)]
        handoffs = kind.handoffs(contract)
        needs = self.blocked_contract(contract, None, expires)
        forward = kind.forward(contract)
        back = kind.back(contract)
        back_placement = placement.way_back(whole_rate=contract.is_circuit)
        rules: list[SiteEntry] = []
        for site, direction, meter, own_placement in (
            (contract.src, forward, contract.meter, placement),
            (contract.dst, back, contract.reply_meter, back_placement),
        ):
            onward, groups = self._onward(site, self._meter_id(meter), own_placement)
            actions = direction.treatment.actions + onward
            if groups and direction.treatment.actions:
                # The treatment may hide the headers that tell flows apart. Open vSwitch keeps a frame's first hash.
                hashing_id = self.options.first_meter + meters.HASHING_GROUP
                groups.append(SiteEntry(site, (GROUP, hashing_id), _ONLY_HASHES))
                actions = (("group", hashing_id), *actions)
            rule = direction.treatment._replace(meter=self._meter_id(meter), actions=actions, expires=expires)
            rules += [SiteEntry(site, key, rule) for key in direction.claims]
            needs.ahead.extend([*groups, *direction.delivery])
        arrival_rules: list[SiteEntry] = []
        for counted, direction in zip(contract.directions, (forward, back)):
            arrival_rules += self._arrival_rules(counted, direction, expires)
        return needs._replace(
            rules=tuple(rules),
            arrival_rules=tuple(arrival_rules),
            paths=tuple(share.path for share in (*placement.shares, *back_placement.shares)),
            placement=placement,
            handoffs=handoffs,
            frame_bytes=ETHERNET_BYTES + self.options.mtu + kind.overhead_bytes,
        )

    def _onward(self, site: str, meter_id: int, placement: Placement) -> tuple[Actions, list[SiteEntry]]:
        """Return the actions that send frames on, and the group that splits them. It has the id of their meter."""
        if len(placement.shares) == 1:
            return self.paths.set_up(placement.shares[0].path).actions, []
        buckets = tuple((share.parts, self.paths.set_up(share.path).actions) for share in placement.shares)
        return (("group", meter_id),), [SiteEntry(site, (GROUP, meter_id), Group(buckets))]

    def _arrival_rules(self, contract: Contract, direction: Direction, expires: float) -> list[SiteEntry]:
        """A meter counts at once and is cheap to read. A rule's own count lags, and goes with the rule."""
        count = Rule(
            cookie=ARRIVAL | contract.number,
            meter=self._meter_id(contract.arrival_meter),
            expires=expires + _LATE_COUNT_SECONDS,
        )
        return [SiteEntry(contract.dst, key, count) for key in direction.arrivals]
