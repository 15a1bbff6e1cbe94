"""The config that a scenario's controller is started with."""

from __future__ import annotations

import copy
from typing import Any

from idc_pricing_app.config.loading import Settings

from .scenario import Scenario


def controller_config(scenario: Scenario, settings: Settings) -> dict[str, Any]:
    """Return the config with the network spelled out, so that it needs no other file."""
    config = scenario.model_dump(mode="json", include={"market", "dataplane", "limits"})
    if scenario.price_list:
        config["price_list"] = scenario.price_list.model_dump(mode="json", exclude_none=True)
    config["sites"] = _sites(settings)
    config["links"] = _cables(settings)
    config["ports"] = {
        name: {"site": port.site, "number": list(port.numbers), "speed": port.speed_mbps}
        for name, port in settings.wiring.tenant_ports.items()
    }
    config["market"]["capacity"] = None  # each link has its own by now
    return config


def with_flat_price(config: dict[str, Any], price: float) -> dict[str, Any]:
    """Return a config that sells at one price, and knows no capacities."""
    flat = copy.deepcopy(config)
    flat.pop("price_list", None)
    flat["market"].update(mode="clearing", scheme="fixed", default_price=price)
    for link in flat["links"]:
        link["capacity"] = None
    return flat


def _sites(settings: Settings) -> dict[str, dict[str, Any]]:
    sites: dict[str, dict[str, Any]] = {}
    for site in settings.wiring.sites.values():
        sites[site.name] = {
            "dpid": hex(site.dpid),
            "prefixes": list(site.prefixes),
            "port": list(site.ports),
            "mac": site.mac,
            "gateway": site.gateway,
            "gateway6": site.gateway6,
            "router": site.router,
        }
    for name, position in settings.topology.positions.items():
        sites[name]["position"] = list(position)
    return sites


def _cables(settings: Settings) -> list[dict[str, Any]]:
    wiring = settings.wiring
    cables = []
    for a, b, link_mbps in settings.topology.pairs:
        for number, share in enumerate(settings.topology.cables_of(a, b)):
            cable = {
                "a": a,
                "b": b,
                "capacity": None if link_mbps is None else link_mbps * share,
                "a_port": wiring.ports.get((a, b, number)),
                "b_port": wiring.ports.get((b, a, number)),
                "min_price": wiring.floors.get((a, b)),
                "carrier": (a, b, number) in wiring.carriers,
                "vlan": wiring.vlans.get((a, b, number)),
            }
            cables.append(cable)
    return cables
