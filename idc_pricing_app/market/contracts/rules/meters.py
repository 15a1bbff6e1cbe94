"""The meter numbers of new contracts."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping


class FreeMeters:
    """Gives out the lowest free number at a site, since a switch may have few meters."""

    def __init__(self, in_use: Mapping[str, set[int]]) -> None:
        self._in_use = in_use
        self._free: dict[str, Iterator[int]] = {}

    def take(self, site: str) -> int:
        if site not in self._free:
            used = self._in_use.get(site, set())
            self._free[site] = itertools.filterfalse(used.__contains__, itertools.count())
        return next(self._free[site])
