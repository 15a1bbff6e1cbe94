"""How a topology is plugged together: switches, ports and addresses."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from ipaddress import IPv4Address
from typing import NamedTuple

from .match import network
from .topology import Topology

Ports = dict[tuple[str, str], int]
"""For each link, the port by which it leaves its first site."""


class Site(NamedTuple):
    """A site's switch, and the hosts behind its ``port``.

    ``mac`` is a router that takes all of the site's traffic; without one, hosts are found by ARP.
    ``gateway`` is an address for the controller to answer ARP for.
    """

    name: str
    dpid: int
    prefixes: tuple[str, ...]
    port: int = 1
    mac: str | None = None
    gateway: str | None = None

    @classmethod
    def numbered(cls, name: str, number: int) -> Site:
        """Return the defaults for the n-th site, counting from 1."""
        return cls(name, number, (f"10.{number >> 8}.{number & 255}.0/24",))

    def holds(self, address: str) -> bool:
        return any(IPv4Address(address) in network(prefix) for prefix in self.prefixes)


@dataclass(frozen=True)
class Wiring:
    sites: dict[str, Site]
    ports: Ports
    floors: dict[tuple[str, str], float]
    """The links that have a least price of their own."""

    def site_of(self, address: str) -> Site | None:
        return next((site for site in self.sites.values() if site.holds(address)), None)


def number_ports(topology: Topology, sites: Iterable[Site], known: Ports) -> Ports:
    """Give every link that has no port the lowest free one, in the topology's order."""
    taken = {site.name: {site.port} for site in sites}
    ports = dict(known)
    for (site, _), port in known.items():
        taken[site].add(port)
    for link in topology.links:
        if link not in ports:
            ports[link] = min(set(range(1, len(taken[link[0]]) + 2)) - taken[link[0]])
            taken[link[0]].add(ports[link])
    return ports
