"""What differs between two configs."""

from __future__ import annotations

from operator import attrgetter
from typing import Any, NamedTuple

from ..model.circuit import Circuit
from ..model.errors import InputError
from .loading import Settings, read_settings

# A price list and market.tariff are not among these: a contract keeps its price, so a reload changes only later quotes.
_FIXED_KEYS = ("listen", "openflow", "openflow_tls", "database", "limits.connections")


class Addresses(NamedTuple):
    """What requests were made under: each site's datapath id and prefixes, each tenant's prefixes, and the ports."""

    dpids: dict[str, int]
    sites: dict[str, Any]
    tenants: dict[str, Any]
    ports: dict[str, Any] = {}
    """The site and the tenant of each."""

    @classmethod
    def of(cls, settings: Settings) -> Addresses:
        sites = settings.wiring.sites
        return cls(
            {name: site.dpid for name, site in sites.items()},
            {name: list(site.prefixes) if site.ports else [] for name, site in sites.items()},
            {name: list(tenant.prefixes) for name, tenant in settings.config.tenants.items()},
            {name: [port.site, port.tenant] for name, port in settings.wiring.tenant_ports.items()},
        )

    def renamed_in(self, later: Addresses) -> dict[str, str]:
        """Return the new name of each site whose own is gone, and whose datapath id has one that is new."""
        new = {dpid: name for name, dpid in later.dpids.items() if name not in self.dpids}
        return {name: new[dpid] for name, dpid in self.dpids.items() if name not in later.dpids and dpid in new}

    def port_lost_in(self, later: Addresses, circuit: Circuit) -> str | None:
        """Return why a circuit cannot go on, if one of its ports is gone, has moved or is another tenant's."""
        new_names = self.renamed_in(later)
        for endpoint in circuit:
            if endpoint.port not in later.ports or endpoint.port not in self.ports:
                return f"the port {endpoint.port} was removed"
            site, tenant = self.ports[endpoint.port]
            if later.ports[endpoint.port] != [new_names.get(site, site), tenant]:
                return f"the port {endpoint.port} has another site or tenant"
        return None


def read_again(running: Settings) -> Settings:
    """Read a running process's config again, and refuse a change that it cannot take on."""
    if running.path is None:
        raise InputError("there is no config to read again, as the controller was started without one")
    new = read_settings(running.path, running.flags)
    keys = [key for key in _FIXED_KEYS if attrgetter(key)(running.config) != attrgetter(key)(new.config)]
    if running.has_tokens and not new.has_tokens:
        keys.append("operator_tokens (with no tokens left, REST is open)")
    if keys:
        raise InputError(f"{running.path}: a change of {', '.join(keys)} needs a restart; nothing was reloaded")
    return new
