"""Which entry of a price list gives each pair of sites its price."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..files.text import report
from ..files.yaml_file import Document
from ..model.errors import InputError, suggest
from ..model.topology import Topology, fold
from .schema import PriceListSection

_PAIRS_NAMED = 5

SitePair = tuple[str, str]


class End(NamedTuple):
    """A name in ``between``, and the sites that it stands for."""

    name: str
    sites: frozenset[str]
    is_site: bool


class ZonePrice(NamedTuple):
    """An entry of ``prices``, and its position among them."""

    position: int
    ends: tuple[End, End]
    slot_price: float

    def __str__(self) -> str:
        return f"[{self.ends[0].name}, {self.ends[1].name}]"


class _Claim(NamedTuple):
    """An entry that covers a pair, with the end that holds each of the pair's sites."""

    entry: ZonePrice
    first: End
    second: End

    def beats(self, other: _Claim) -> bool:
        """Return whether this names more sites than another, or as many and zones that lie inside the other's."""
        if self.sites_named != other.sites_named:
            return self.sites_named > other.sites_named
        return self.lies_inside(other) and not other.lies_inside(self)

    @property
    def sites_named(self) -> int:
        return self.first.is_site + self.second.is_site

    def lies_inside(self, other: _Claim) -> bool:
        same_kinds = self.first.is_site == other.first.is_site
        return same_kinds and self.first.sites <= other.first.sites and self.second.sites <= other.second.sites


def read_ends(document: Document, section: PriceListSection, topology: Topology) -> list[tuple[End, End]]:
    """Return what each entry's ``between`` names."""
    known = _sites_and_zones(document, section.zones, topology)
    found = []
    problems = []
    for n, entry in enumerate(section.prices):
        try:
            first, second = (_end(name, known) for name in entry.between)
            if first.is_site and first == second:
                raise InputError(f"names {first.name} twice; a price is between two sites")
            found.append((first, second))
        except InputError as error:
            problems.append(document.problem(("price_list", "prices", n, "between"), error.reason))
    report(problems)
    return found


def _end(name: str, known: Mapping[str, End]) -> End:
    if fold(name) not in known:
        names = [end.name for end in known.values()]
        raise InputError(f"no zone or site is called {name!r:.80}; {suggest(name[:80], names)}")
    return known[fold(name)]


def _sites_and_zones(document: Document, zones: Mapping[str, Sequence[str]], topology: Topology) -> dict[str, End]:
    """Return each by its folded name."""
    known = {fold(site): End(site, frozenset([site]), is_site=True) for site in topology.sites}
    problems = []
    for name, members in zones.items():
        try:
            zone = End(name, frozenset(map(topology.site, members)), is_site=False)
            namesake = known.setdefault(fold(name), zone)
            if namesake.sites != zone.sites:
                kind = "site" if namesake.is_site else "zone"
                raise InputError(f"could be taken for the {kind} {namesake.name!r}; give the zone another name")
        except InputError as error:
            problems.append(document.problem(("price_list", "zones", name), error.reason))
    report(problems)
    return known


def prices_by_pair(
    document: Document, entries: Sequence[ZonePrice], default: float | None, sites: Sequence[str]
) -> tuple[tuple[float, ...], ...]:
    """Return the slot prices by source and destination. Each is that of the most specific entry, or the default."""
    claims = _claims_by_pair(entries, sites)
    prices = {(site, site): 0.0 for site in sites}
    unpriced = []
    disputed: dict[tuple[ZonePrice, ZonePrice], list[SitePair]] = defaultdict(list)
    for pair in itertools.combinations(sites, 2):
        winners = _most_specific(claims.get(pair, []))
        price = winners[0].slot_price if winners else default
        if price is None:
            unpriced.append(pair)
            continue
        for rival in winners[1:]:
            if not math.isclose(rival.slot_price, price):
                disputed[winners[0], rival].append(pair)
        prices[pair] = price
        prices[pair[1], pair[0]] = price

    problems = [
        document.problem(("price_list", "prices", rival.position), _dispute(entry, rival, pairs))
        for (entry, rival), pairs in disputed.items()
    ]
    if unpriced:
        reason = f"has no price for {_named(unpriced)}; add a default, or entries under prices"
        problems.append(document.problem(("price_list",), reason))
    report(problems)
    return tuple(tuple(prices[src, dst] for dst in sites) for src in sites)


def _claims_by_pair(entries: Sequence[ZonePrice], sites: Sequence[str]) -> dict[SitePair, list[_Claim]]:
    """Return the claims on each pair, whose two sites are in the order of ``sites``."""
    index = {site: n for n, site in enumerate(sites)}
    claims = defaultdict(list)
    for entry in entries:
        for first, second in itertools.permutations(entry.ends):
            claim = _Claim(entry, first, second)
            for a, b in itertools.product(first.sites, second.sites):
                if index[a] < index[b]:
                    claims[a, b].append(claim)
    return claims


def _most_specific(claims: Sequence[_Claim]) -> list[ZonePrice]:
    unbeaten = [claim.entry for claim in claims if not any(other.beats(claim) for other in claims)]
    return list(dict.fromkeys(unbeaten))


def _dispute(entry: ZonePrice, rival: ZonePrice, pairs: Sequence[SitePair]) -> str:
    return (
        f"{entry} and {rival} give different prices for {_named(pairs)}, and neither is more specific; "
        "remove one, or add an entry that is more specific than both"
    )


def _named(pairs: Sequence[SitePair]) -> str:
    names = ", ".join(f"{a}-{b}" for a, b in pairs[:_PAIRS_NAMED])
    others = len(pairs) - _PAIRS_NAMED
    return f"{names} and {others:,} more" if others > 0 else names
