"""The routers that take all of a site's traffic, and whose MACs are found by ARP."""

from __future__ import annotations

from ..model.match import version_of
from ..model.wiring import Site, Wiring
from .packets import is_multicast
from .units import LONG_AGO

_ASK_SECONDS = 1.0  # a router that takes over from another need not announce it
_PATIENCE_SECONDS = 5.0
_PROTOCOLS = {4: "ARP", 6: "neighbour solicitations"}
NO_ADDRESS = "0.0.0.0"
"""To ask from where a site has no gateway. A router may ignore a sender from another subnet, but answers this one."""


class Routers:
    def __init__(self, wiring: Wiring) -> None:
        self._sites = {name: site for name, site in wiring.sites.items() if site.router and site.ports}
        self.macs: dict[str, str] = {}
        self._asked_at = LONG_AGO
        self._unanswered: dict[str, int] = dict.fromkeys(self._sites, 0)

    def due(self, now: float) -> list[Site]:
        """Return the sites whose routers are to be asked for now."""
        if abs(now - self._asked_at) < _ASK_SECONDS:
            return []
        self._asked_at = now
        for name in self._sites:
            self._unanswered[name] += 1
        return list(self._sites.values())

    def hear(self, name: str, address: str, mac: str) -> bool:
        """Take in the sender of an ARP packet. Return whether a router has a new MAC."""
        if address != self._sites[name].router or is_multicast(mac):
            return False
        self._unanswered[name] = 0
        is_new = self.macs.get(name) != mac
        self.macs[name] = mac
        return is_new

    def problems(self) -> list[str]:
        return [
            f"site {name}: its router, {site.router}, does not answer {_PROTOCOLS[version_of(str(site.router))]}"
            for name, site in self._sites.items()
            if self._unanswered[name] * _ASK_SECONDS > _PATIENCE_SECONDS
        ]
