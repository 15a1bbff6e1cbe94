"""Which of the switches' ports are up, and so which hosts and tenants can be reached."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from ..model.wiring import Wiring
from .messages import PortState
from .units import LONG_AGO


class Handoff(NamedTuple):
    """The port, or the bond, by which traffic enters and leaves a site's switch."""

    site: str
    numbers: tuple[int, ...]
    name: str | None = None
    """None for the site's own port."""


class PortStates:
    """Nothing is held against a switch that has not reported its ports."""

    def __init__(self, wiring: Wiring) -> None:
        self._handoffs = {
            name: [Handoff(name, site.ports)] if site.ports else [] for name, site in wiring.sites.items()
        }
        for port in wiring.tenant_ports.values():
            self._handoffs[port.site].append(Handoff(port.site, port.numbers, port.name))
        self._is_up: dict[str, dict[int, bool]] = {}
        self._reports_liveness: set[str] = set()
        self._up_since: dict[Handoff, float] = {}

    def report(self, site: str, states: Iterable[PortState], now: float, *, complete: bool) -> None:
        """Take in some of a switch's ports, or all."""
        were_down = self._down_at(site)
        if complete:
            self._is_up[site] = {}
        if site not in self._is_up:
            return
        states = list(states)
        if any(state.live for state in states):  # a switch that never sets the flag means nothing by its absence
            self._reports_liveness.add(site)
        for state in states:
            is_live = state.live or site not in self._reports_liveness
            self._is_up[site][state.port] = state.up and is_live
        self._up_since.update(dict.fromkeys([*were_down, *self._down_at(site)], now))

    def forget(self, site: str) -> None:
        self._is_up.pop(site, None)
        self._reports_liveness.discard(site)

    def is_down(self, site: str, port: int) -> bool:
        reported = self._is_up.get(site)
        return reported is not None and not reported.get(port)

    def up_at(self, site: str) -> list[int]:
        return [port for port, is_up in self._is_up.get(site, {}).items() if is_up]

    def one_that_works(self, site: str, numbers: tuple[int, ...]) -> int:
        return next((number for number in numbers if not self.is_down(site, number)), numbers[0])

    def up_since(self, handoff: Handoff) -> float:
        return self._up_since.get(handoff, LONG_AGO)

    def problem(self, handoff: Handoff) -> str | None:
        """A bond works while any of its ports does."""
        if not all(self.is_down(handoff.site, number) for number in handoff.numbers):
            return None
        whose = "its own port" if handoff.name is None else f"the port {handoff.name}"
        return f"site {handoff.site}: {whose}, {' and '.join(map(str, handoff.numbers))}, is down or missing"

    def _down_at(self, site: str) -> list[Handoff]:
        return [handoff for handoff in self._handoffs[site] if self.problem(handoff)]

    def problems(self) -> dict[Handoff, str]:
        found = {handoff: self.problem(handoff) for handoffs in self._handoffs.values() for handoff in handoffs}
        return {handoff: problem for handoff, problem in found.items() if problem}
