"""How a topology is plugged together: switches, ports and addresses."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from .match import holds
from .topology import Topology

End = tuple[str, str, int]
"""A site, the site at a link's far end, and the number of one of the link's cables."""
Ports = dict[End, int]


class LinkFailures(NamedTuple):
    """What is out of order between pairs of sites."""

    down: frozenset[tuple[str, str]] = frozenset()
    shares: Mapping[tuple[str, str], float] = {}
    """The part of its capacity that a pair has, where that is neither all nor none."""
    cables: frozenset[End] = frozenset()
    """The cables that those pairs have lost."""
    shunned: Mapping[int, frozenset[tuple[str, str]]] = {}
    """By contract, the links that may have lost its traffic though they pass their probes."""


class Site(NamedTuple):
    """A site's switch, and the hosts behind its own port. Several ``ports`` are a bond.

    A router that takes all of the site's traffic is given by its ``mac``, or by its address as ``router``. Without
    one, hosts are found by ARP. ``gateway`` is an address that answers ARP and pings, and ``gateway6`` one that
    answers neighbour solicitations.
    """

    name: str
    dpid: int
    prefixes: tuple[str, ...]
    ports: tuple[int, ...] = (1,)
    mac: str | None = None
    gateway: str | None = None
    router: str | None = None
    gateway6: str | None = None

    @property
    def has_router(self) -> bool:
        return bool(self.mac or self.router)

    @classmethod
    def numbered(cls, name: str, number: int) -> Site:
        """Return the defaults for the n-th site, counting from 1."""
        high_byte, low_byte = divmod(number, 256)
        return cls(name, dpid=number, prefixes=(f"10.{high_byte}.{low_byte}.0/24",))

    def holds(self, address: str) -> bool:
        return holds(self.prefixes, address)

    @property
    def gateways(self) -> list[str]:
        return [address for address in (self.gateway, self.gateway6) if address]


class TenantPort(NamedTuple):
    """Where one tenant plugs in to buy circuits. Several ``numbers`` are a bond."""

    name: str
    site: str
    numbers: tuple[int, ...]
    tenant: str
    speed_mbps: float | None = None


@dataclass(frozen=True)
class Wiring:
    sites: dict[str, Site]
    ports: Ports
    floors: dict[tuple[str, str], float]
    """The links that have a least price of their own."""
    carriers: frozenset[End] = frozenset()
    """Both ends of each cable that is a leased Ethernet service."""
    vlans: dict[End, int] = field(default_factory=dict)
    """For both ends of each cable that passes only one outer tag."""
    tenant_ports: dict[str, TenantPort] = field(default_factory=dict)

    def tenant_ports_at(self, site: str) -> list[TenantPort]:
        return [port for port in self.tenant_ports.values() if port.site == site]

    def edge_ports(self, site: str) -> set[int]:
        """Return the numbers of the ports that lead to hosts or to tenants, and so never to a link."""
        return set(self.sites[site].ports).union(*(port.numbers for port in self.tenant_ports_at(site)))

    def site_of(self, address: str) -> Site | None:
        return next((site for site in self.sites.values() if site.holds(address)), None)


def ends_of(topology: Topology) -> list[End]:
    return [(a, b, number) for a, b in topology.links for number in range(len(topology.cables_of(a, b)))]


def number_ports(topology: Topology, wiring: Wiring) -> Ports:
    """Give every link that has no port the lowest free one, in the topology's order."""
    taken = {site: wiring.edge_ports(site) for site in wiring.sites}
    ports = dict(wiring.ports)
    for (site, _, _), port in wiring.ports.items():
        taken[site].add(port)
    for end in ends_of(topology):
        if end not in ports:
            site = end[0]
            port = 1
            while port in taken[site]:
                port += 1
            ports[end] = port
            taken[site].add(port)
    return ports
