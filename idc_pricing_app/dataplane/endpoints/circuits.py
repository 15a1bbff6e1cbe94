"""A VLAN of a tenant's port, or its untagged frames.

A circuit's frames cross the network whole, inside a network service header and an outer Ethernet header. The one holds
the circuit's label, and the other the path's. So no switch or carrier on the way reads a tenant's own addresses.
MPLS would be 4 bytes shorter, but Open vSwitch cannot put it round a frame that is MPLS already.
"""

from __future__ import annotations

from collections.abc import Iterator

from ...model.circuit import Circuit, Endpoint
from ...model.contract import Contract
from ...model.wiring import Site
from ..cookies import CIRCUIT, CLAIM, STANDING, WRAPPING
from ..packets import CIRCUIT_OVERHEAD_BYTES, NSH, OUR_MAC, PROBE
from ..paths import Unwired, pop_tag, push_tag
from ..port_states import Handoff
from ..state import Actions, Rule, SiteEntry
from ..tables import CIRCUIT_LABEL, ENTRY_PRIORITY, LOW_PRIORITY, NOT_A_PROBE_PRIORITY, USUAL_PRIORITY, tagged
from .kind import Direction, EndpointKind

_FIRST_LABEL = 1
_LABELS = 2**24 - _FIRST_LABEL
# Open vSwitch passes a frame round again after it is unwrapped, and again before a bond's group. With no action between
# the two, it takes them for the same round, and the frame loops until it is dropped.
_UNWRAP: Actions = (("decap", None), ("decap", None), ("reg0", 0))


def label_of(contract: Contract) -> int:
    """Return a circuit's label. It is its request's, so a rule that outlives a sale reaches no later buyer."""
    return _FIRST_LABEL + contract.request % _LABELS


def _wrap(label: int) -> Actions:
    return ("encap", "nsh"), ("nsh_spi", label), ("encap", "ethernet"), ("eth_src", OUR_MAC)


def _retag(circuit: Circuit) -> Actions:
    """Where both ends are tagged, only the VLAN changes, so the frame keeps its priority."""
    if circuit.src.vlan is not None and circuit.dst.vlan is not None:
        return (("vlan_vid", tagged(circuit.dst.vlan)),)
    return pop_tag(circuit.src.vlan) + push_tag(circuit.dst.vlan)


class Circuits(EndpointKind):
    overhead_bytes = CIRCUIT_OVERHEAD_BYTES

    def handoffs_at(self, site: str) -> list[Handoff]:
        return [Handoff(site, port.numbers, port.name) for port in self.wiring.tenant_ports_at(site)]

    def standing(self, site: Site) -> Iterator[SiteEntry]:
        """All that a tenant sends goes on to be admitted, even a frame of the probes' type. What is not is dropped."""
        tables = self.tables
        numbers = [number for handoff in self.handoffs_at(site.name) for number in handoff.numbers]
        to_admit = Rule(cookie=STANDING, goto=tables.admit.number)
        for number in numbers:
            yield SiteEntry(site.name, tables.entry.key(ENTRY_PRIORITY, in_port=number), to_admit)
            yield SiteEntry(site.name, tables.probe.key(NOT_A_PROBE_PRIORITY, in_port=number, eth_type=PROBE), to_admit)
        if numbers:  # no frame meets this rule, which shows from the start whether the switch can carry circuits
            trial = Rule(cookie=WRAPPING, actions=_wrap(_FIRST_LABEL))
            yield SiteEntry(site.name, tables.track.key(LOW_PRIORITY, eth_type=NSH), trial)

    def _handoff(self, site: str, endpoint: Endpoint) -> Handoff:
        port = self.wiring.tenant_ports.get(endpoint.port)
        if port is None or port.site != site:
            raise Unwired(f"the config has no port {endpoint.port} at {site}")
        return Handoff(site, port.numbers, port.name)

    def handoffs(self, contract: Contract) -> tuple[Handoff, Handoff]:
        assert isinstance(contract.match, Circuit)
        return self._handoff(contract.src, contract.match.src), self._handoff(contract.dst, contract.match.dst)

    def forward(self, contract: Contract) -> Direction:
        circuit = contract.match
        assert isinstance(circuit, Circuit)
        tables = self.tables
        near, far = self.handoffs(contract)
        label = label_of(contract)
        vlan_vid = tagged(circuit.src.vlan)
        deliver = Rule(
            cookie=CIRCUIT | label,
            actions=_UNWRAP + self.output(far.numbers),
            metadata=CIRCUIT_LABEL | label,
            goto=tables.arrivals.number,
        )
        return Direction(
            claims=[tables.admit.key(USUAL_PRIORITY, in_port=number, vlan_vid=vlan_vid) for number in near.numbers],
            treatment=Rule(cookie=CLAIM | contract.number, actions=_retag(circuit) + _wrap(label)),
            arrivals=[tables.arrivals.key(USUAL_PRIORITY, metadata=CIRCUIT_LABEL | label)],
            delivery=[SiteEntry(far.site, tables.deliver.key(USUAL_PRIORITY, eth_type=NSH, nsh_spi=label), deliver)],
        )

    def back(self, contract: Contract) -> Direction:
        return self.forward(contract.way_back())
