"""Moving traffic off the routes that a switch already held, without losing any.

After a restart or a reload nothing but the switches knows which route a contract was on, so the
planner cannot keep it there until its new one is ready. Each switch's changes are delayed instead.
"""

from __future__ import annotations

from typing import Callable

from .pipeline import TRANSIT, labels
from .state import Change, SwitchState

KEEP_SECONDS = 10.0  # Open vSwitch waits up to 8 s between attempts to connect


class InheritedRoutes:
    """``found`` is what a switch held when it was first read. ``confirmed`` tells whether a label's route is ready."""

    def __init__(self, found: SwitchState, now: float) -> None:
        self._found, self._since = dict(found), now
        self._delaying = False
        self.awaited: set[str] = set()
        """The labels that some traffic is to take once their routes are ready."""

    def _over(self, now: float) -> bool:
        return not 0 <= now - self._since < KEEP_SECONDS

    def allow(
        self, steps: list[Change], wanted: SwitchState, confirmed: Callable[[str], bool], now: float
    ) -> list[Change]:
        """Return the steps that may be taken now."""
        self._found = {} if self._over(now) else self._found
        allowed, self.awaited = [], set()
        for step in steps:
            old = self._found.get(step.key)
            cookie = getattr(old, "cookie", None)
            if step.entry is None and cookie == TRANSIT:
                continue  # another switch may still send traffic this way
            if old and step.entry and step.exists and cookie == getattr(step.entry, "cookie", None):
                new = labels(step.entry, wanted) - labels(old, self._found)
                if missing := {label for label in new if not confirmed(label)}:
                    self.awaited |= missing
                    continue
            allowed.append(step)
        self._delaying = len(allowed) < len(steps)
        return allowed

    def releases(self, confirmed: Callable[[str], bool], now: float) -> bool:
        """Return whether a delayed step may have become due."""
        return self._delaying and (self._over(now) or any(map(confirmed, self.awaited)))
