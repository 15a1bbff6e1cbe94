"""The packets that reached a site's switch, and found no rule for their host."""

from __future__ import annotations

from collections import defaultdict

from ..model.match import Match, holds
from .packets import FiveTuple

_MOST_FLOWS = 64  # at each site


def covers(match: Match, flow: FiveTuple) -> bool:
    """Return whether a match claims a flow."""
    if match.src_port not in (None, flow.src_port) or match.dst_port not in (None, flow.dst_port):
        return False
    protocols = match.protocols(flow.version)
    if None not in protocols and flow.protocol not in protocols:
        return False
    return holds(match.sources, flow.src) and holds(match.destinations, flow.dst)


class Undelivered:
    """A switch sends up a sample of them, through a meter that counts them all."""

    def __init__(self) -> None:
        self._seen_at: dict[str, dict[FiveTuple, float]] = defaultdict(dict)
        self._crowded_at: dict[str, float] = {}
        self._meter_bytes: dict[str, int] = {}

    def see(self, site: str, flow: FiveTuple, now: float) -> None:
        flows = self._seen_at[site]
        flows.pop(flow, None)
        flows[flow] = now
        if len(flows) > _MOST_FLOWS:
            self._crowded_at[site] = flows.pop(next(iter(flows)))

    def flows(self, site: str) -> list[FiveTuple]:
        """Return the flows that were seen last."""
        return list(self._seen_at[site])

    def may_include(self, site: str, match: Match, since: float) -> bool:
        """Return whether some of those since a moment may have been a match's."""
        if self._crowded_at.get(site, since) > since:
            return True
        return any(seen_at >= since and covers(match, flow) for flow, seen_at in self._seen_at[site].items())

    def gained_bytes(self, site: str, meter_bytes: int) -> int:
        """Take in a reading of a site's meter, and return what it has counted since the last."""
        before = self._meter_bytes.get(site, 0)
        self._meter_bytes[site] = meter_bytes
        return meter_bytes - before if meter_bytes >= before else meter_bytes
