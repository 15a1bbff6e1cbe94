"""A circuit: all the frames between two endpoints, in both directions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, Union

from .match import Match, WantedMatch

LAST_VLAN = 4094


class Endpoint(NamedTuple):
    """A tenant's port by its name, and the frames on it with one outer VLAN, or with None the untagged ones."""

    port: str
    vlan: int | None = None

    def __str__(self) -> str:
        if self.vlan is None:
            return f"the untagged traffic of {self.port}"
        return f"VLAN {self.vlan} of {self.port}"


class Circuit(NamedTuple):
    src: Endpoint
    dst: Endpoint

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> Circuit:
        return cls(Endpoint(**document["src"]), Endpoint(**document["dst"]))

    def reversed(self) -> Circuit:
        return Circuit(self.dst, self.src)

    def overlaps(self, other: Traffic) -> bool:
        """Return whether one frame could belong to both."""
        return isinstance(other, Circuit) and (self.src in other or self.dst in other)

    def document(self) -> dict[str, Any]:
        return {"src": self.src._asdict(), "dst": self.dst._asdict()}


Traffic = Union[Match, Circuit]
"""What a request claims: some IP packets between two sites' own ports, or a circuit between two tenants' ports."""

WantedTraffic = Union[WantedMatch, Circuit]


def wanted_from(fields: Mapping[str, Any]) -> WantedTraffic:
    """Return what the ``circuit`` or the ``match`` among some fields asks for."""
    if fields.get("circuit"):
        return Circuit.from_document(fields["circuit"])
    return WantedMatch(**fields.get("match") or {})


def wanted_document(wanted: WantedTraffic) -> dict[str, Any]:
    if isinstance(wanted, Circuit):
        return {"circuit": wanted.document()}
    return {"match": wanted._asdict()}
