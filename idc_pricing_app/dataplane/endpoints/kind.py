"""What the pipeline asks of a kind of endpoint."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...config.loading import Settings
from ...model.contract import Contract
from ...model.wiring import Site
from .. import meters
from ..port_states import Handoff
from ..state import GROUP, Actions, Group, Key, Rule, SiteEntry
from ..tables import Tables


class Direction(NamedTuple):
    """How one direction of a contract is taken in, and counted as it leaves."""

    claims: list[Key]
    """At the switch where it begins."""
    treatment: Rule
    """What those rules do, before the pipeline adds the meter and the path."""
    arrivals: list[Key]
    """At the switch where it ends. Empty if it is not counted there."""
    delivery: list[SiteEntry]
    """Its own rules for leaving the network, if the standing ones do not do that."""


class EndpointKind(ABC):
    overhead_bytes = 0
    """By how much a frame on a link may exceed an untagged one of the same MTU."""

    def __init__(self, settings: Settings) -> None:
        self.wiring = settings.wiring
        self.options = settings.config.dataplane
        self.tables = Tables.of(self.options)

    @abstractmethod
    def handoffs_at(self, site: str) -> list[Handoff]:
        """Return all the ports of this kind at a site."""

    @abstractmethod
    def standing(self, site: Site) -> Iterator[SiteEntry]:
        """Yield what a site needs for this kind, whatever is sold."""

    @abstractmethod
    def handoffs(self, contract: Contract) -> tuple[Handoff, Handoff]:
        """Return the ports at a contract's two ends, or raise Unwired."""

    @abstractmethod
    def forward(self, contract: Contract) -> Direction: ...

    @abstractmethod
    def back(self, contract: Contract) -> Direction: ...

    def output(self, numbers: Sequence[int]) -> Actions:
        """Return what sends a frame out of a port, or out of one of a bond's ports that is up."""
        if len(numbers) == 1:
            return (("output", numbers[0]),)
        return (("group", meters.bond_group_id(self.options, numbers[0])),)

    def bonds(self, site: str) -> Iterator[SiteEntry]:
        for handoff in self.handoffs_at(site):
            if len(handoff.numbers) > 1:
                buckets = tuple((1, (("output", number),)) for number in handoff.numbers)
                group_id = meters.bond_group_id(self.options, handoff.numbers[0])
                yield SiteEntry(site, (GROUP, group_id), Group(buckets, skips_dead_ports=True))
