"""The probes of one round: addressed as traffic is, as large as it is, and where a cable may be lost, broadcast."""

from __future__ import annotations

import secrets
from collections import Counter, defaultdict

from ..model.wiring import End, Wiring
from .links import Links, Plug, far_end
from .messages import Exit, Probe, ProbeSeen
from .packets import BROADCAST, LABEL_PREFIX, LEAST_FRAME_BYTES, SECRET_BYTES, hashed_mac, port_mac

_LIKE_A_LABEL = hashed_mac(LABEL_PREFIX, "probe")  # no frame comes from it, so no bridge on the way has learnt it


class Prober:
    def __init__(self, wiring: Wiring, links: Links) -> None:
        self._wiring = wiring
        self._links = links
        self._secret = secrets.token_bytes(SECRET_BYTES)  # so that no host can forge a probe
        self._serials: Counter[str] = Counter()
        self._plugs_by_mac: dict[str, Plug] = {}

    def round(self, site: str, now: float) -> list[Probe]:
        """Return a switch's next probes. The small one follows the large ones, and comes straight back too."""
        links = self._links
        self._serials[site] += 1
        serial = self._serials[site]
        exits_by_size: dict[int, list[Exit]] = defaultdict(list)
        small_exits = []
        for end in links.begin_round(site, now):
            way_out = self._exit(site, links.ports[end], self._destination_mac(end), self._wiring.vlans.get(end))
            small_exits.append(way_out)
            _, far_site, _ = end
            for size in links.cables[end].sizes_to_send(far_site, serial, now):
                exits_by_size[size].append(way_out)
        probes = [Probe(self._secret, serial, size, tuple(exits)) for size, exits in exits_by_size.items()]
        small_exits += [self._exit(site, port, BROADCAST, vlan) for port, vlan in links.ports_to_search(site, now)]
        return [*probes, Probe(self._secret, serial, LEAST_FRAME_BYTES, tuple(small_exits), comes_back=True)]

    def _destination_mac(self, end: End) -> str:
        if end not in self._wiring.carriers:
            return _LIKE_A_LABEL
        _, far_site, _ = end
        return port_mac(self._wiring.sites[far_site].dpid, self._links.ports[far_end(end)])

    def _exit(self, site: str, port: int, destination_mac: str, vlan: int | None) -> Exit:
        source_mac = port_mac(self._wiring.sites[site].dpid, port)
        self._plugs_by_mac[source_mac] = Plug(site, port)
        return Exit(port, source_mac, destination_mac, vlan)

    def hear(self, site: str, seen: ProbeSeen, now: float) -> bool:
        """Take in a probe that has reached a switch. Return whether it is one of ours."""
        if seen.frame.secret != self._secret:
            return False
        if seen.in_port is None:
            self._links.probe_returned(site)
        elif seen.frame.source_mac in self._plugs_by_mac:
            source = self._plugs_by_mac[seen.frame.source_mac]
            self._links.probe_crossed(source, Plug(site, seen.in_port), seen.frame, now)
        return True
