"""Whether one cable works: both ports must be up, and probes must cross it in both directions."""

from __future__ import annotations

from collections.abc import Mapping

SILENT_SECONDS = 1.2
_SILENT_ROUNDS = 6
_FIRST_HOLD_SECONDS, _LONGEST_HOLD_SECONDS, _MEMORY_SECONDS = 4.0, 120.0, 600.0


class Cable:
    """``up`` is False while it is broken, and for a time after if it has been flapping."""

    def __init__(self, a: str, b: str, number: int, up: bool) -> None:
        self.sites, self.number = (a, b), number
        self.up = self._sound = up
        self.up_since = 0.0
        self.problem = None if up else "is down"
        self.heard_at = {a: 0.0, b: 0.0}
        """When a probe last reached each end."""
        self._awaited: dict[str, tuple[float, list[int]]] = {}
        self._arrived: set[str] = set()
        self._failures: list[float] = []
        self._held_until = 0.0

    def await_probes(self, rounds: Mapping[str, int], now: float, site: str | None = None) -> None:
        """Count silence from now, at both ends or at one. ``rounds`` is how often each switch has probed."""
        for end in (site,) if site else self.sites:
            self._awaited[end] = now, [rounds.get(s, 0) for s in self.sites]

    def hear(self, site: str, rounds: Mapping[str, int], now: float) -> None:
        self.heard_at[site] = now
        self._arrived.add(site)
        self.await_probes(rounds, now, site)

    def overdue(self, seconds: float, now: float) -> bool:
        return self._sound and any(now - since > seconds for since, _ in self._awaited.values())

    def _silent(self, rounds: Mapping[str, int], now: float) -> bool:
        """Time alone proves nothing, since the controller or a switch may have paused. Both must have probed too."""
        return all(site in rounds for site in self.sites) and any(
            not 0 <= now - since < SILENT_SECONDS
            and all(rounds[site] - before >= _SILENT_ROUNDS for site, before in zip(self.sites, counts))
            for since, counts in self._awaited.values()
        )

    def judge(self, fault: str | None, rounds: Mapping[str, int], now: float) -> None:
        """``fault`` is what is known to be wrong, besides any silence."""
        fault = fault or ("carries no frames" if self._silent(rounds, now) else None)
        if fault:
            if self._sound:
                self._failures = [*(at for at in self._failures[-9:] if 0 <= now - at < _MEMORY_SECONDS), now]
            self._sound, self.up, self.problem, self._arrived = False, False, fault, set()
        elif not self._sound and len(self._arrived) == 2:
            repeats = len(self._failures) - 1
            hold = min(_FIRST_HOLD_SECONDS * 2 ** (repeats - 1), _LONGEST_HOLD_SECONDS) if repeats > 0 else 0
            self._sound, self._held_until, self.problem = True, now + hold, "is held down, as it keeps failing"
        if self._sound and not self.up and not now < self._held_until <= now + _LONGEST_HOLD_SECONDS:
            self.up, self.up_since, self.problem = True, now, None
