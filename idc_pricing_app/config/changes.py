"""What differs between two configs."""

from __future__ import annotations

from collections.abc import Iterable
from operator import attrgetter
from typing import Any, NamedTuple

from .loading import Settings

# A price list and market.tariff are not among these: a contract keeps its price, so a reload changes only later quotes.
_FIXED_KEYS = ("listen", "openflow", "openflow_tls", "database", "limits.connections")


class Addresses(NamedTuple):
    """What requests were made under: each site's datapath id and prefixes, and each tenant's prefixes."""

    dpids: dict[str, int]
    sites: dict[str, Any]
    tenants: dict[str, Any]

    @classmethod
    def of(cls, settings: Settings) -> Addresses:
        sites = settings.wiring.sites
        return cls(
            {name: site.dpid for name, site in sites.items()},
            {name: list(site.prefixes) for name, site in sites.items()},
            {name: list(tenant.prefixes) for name, tenant in settings.config.tenants.items()},
        )

    def renamed_in(self, later: Addresses) -> dict[str, str]:
        """Return the new name of each site whose own is gone, and whose datapath id has one that is new."""
        new = {dpid: name for name, dpid in later.dpids.items() if name not in self.dpids}
        return {name: new[dpid] for name, dpid in self.dpids.items() if name not in later.dpids and dpid in new}


def needing_restart(old: Settings, new: Settings) -> Iterable[str]:
    """Return the changed keys that a running controller cannot take on."""
    found = [key for key in _FIXED_KEYS if attrgetter(key)(old.config) != attrgetter(key)(new.config)]
    return found + ["operator_tokens (with no tokens left, REST is open)"] * (old.has_tokens and not new.has_tokens)
