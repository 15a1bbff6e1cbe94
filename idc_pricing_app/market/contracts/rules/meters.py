"""The meter numbers of new contracts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

Meter = tuple[str, int]
"""Its site and its number."""
MetersInUse = Mapping[str, int]
"""By site: a whole number in which bit n is set while meter n is taken."""


def after_changes(in_use: MetersInUse, freed: Iterable[Meter], taken: Iterable[Meter]) -> MetersInUse:
    found = dict(in_use)
    for site, number in freed:
        found[site] &= ~(1 << number)
    for site, number in taken:
        found[site] = found.get(site, 0) | (1 << number)
    return found


class FreeMeters:
    """Gives out the lowest free number at a site, since a switch may have few meters."""

    def __init__(self, in_use: MetersInUse) -> None:
        self._in_use = dict(in_use)

    def take(self, site: str) -> int:
        taken = self._in_use.get(site, 0)
        lowest_free_bit = ~taken & (taken + 1)
        self._in_use[site] = taken | lowest_free_bit
        return lowest_free_bit.bit_length() - 1
