"""Moving traffic off the routes that a switch already held, without losing any.

After a restart or a reload nothing but the switches knows which route a contract was on, so the
planner cannot keep it there until its new one is ready. Each switch's changes are delayed instead.
"""

from __future__ import annotations

from typing import Callable

from .cookies import TRANSIT
from .paths import labels
from .state import SwitchChange, SwitchState, cookie_of

KEEP_SECONDS = 10.0  # Open vSwitch waits up to 8 s between attempts to connect

IsConfirmed = Callable[[str], bool]
"""Tells whether the route of a label is ready for traffic."""


class InheritedRoutes:
    """``found`` is what a switch held when it was first read."""

    def __init__(self, found: SwitchState, now: float) -> None:
        self._found = dict(found)
        self._found_at = now
        self._delaying = False
        self.awaited: set[str] = set()
        """The labels that some traffic is to take once their routes are ready."""

    def _has_expired(self, now: float) -> bool:
        return not 0 <= now - self._found_at < KEEP_SECONDS

    def allow(
        self, steps: list[SwitchChange], wanted: SwitchState, is_confirmed: IsConfirmed, now: float
    ) -> list[SwitchChange]:
        """Return the steps that may be taken now."""
        if self._has_expired(now):
            self._found = {}
        self.awaited = set()
        allowed = []
        for step in steps:
            if step.entry is None and cookie_of(self._found.get(step.key)) == TRANSIT:
                continue  # another switch may still send traffic this way
            unready = {label for label in self._new_labels(step, wanted) if not is_confirmed(label)}
            if unready:
                self.awaited |= unready
            else:
                allowed.append(step)
        self._delaying = len(allowed) < len(steps)
        return allowed

    def _new_labels(self, step: SwitchChange, wanted: SwitchState) -> set[str]:
        """Return the labels that a step would move inherited traffic onto."""
        inherited = self._found.get(step.key)
        if inherited is None or step.entry is None or not step.exists:
            return set()
        if cookie_of(inherited) != cookie_of(step.entry):  # it is another contract's now
            return set()
        return labels(step.entry, wanted) - labels(inherited, self._found)

    def releases(self, is_confirmed: IsConfirmed, now: float) -> bool:
        """Return whether a delayed step may have become due."""
        if not self._delaying:
            return False
        return self._has_expired(now) or any(is_confirmed(label) for label in self.awaited)
