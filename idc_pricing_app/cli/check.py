"""idc-pricing check"""

from pathlib import Path
from typing import Annotated, Optional

from typer import Argument, Option

from ..config.loading import Settings, read_settings
from ..dataplane.packets import CIRCUIT_OVERHEAD_BYTES
from ..market.selling.ways import way_for
from ..model.errors import InputError
from ..model.topology import links_document
from ..store.database import read_url
from . import market_options as m
from . import options as o
from .check_against import conflicts, touched
from .check_prices import check_prices
from .terminal import print_json, print_table, printable, say


def check(
    file: Annotated[Optional[Path], Argument(help="A YAML config.", show_default=False)] = None,
    config: m.ConfigFile = None,
    topology: m.OtherTopology = None,
    capacity_unit: m.CapacityUnit = None,
    against: Annotated[
        Optional[str], Option(metavar="URL", help="List the open requests of this controller that it would touch.")
    ] = None,
    token: o.Token = None,
    as_json: o.AsJson = False,
) -> None:
    if not (file or config or topology):
        raise InputError("name the config to check, as in: idc-pricing check config.yaml")
    settings = read_settings(file or config, {"topology": topology, "capacity_unit": capacity_unit})
    read_url(settings.config.database)
    network = settings.topology
    wiring = settings.wiring
    market = settings.config.market
    ports = {
        site: {far: wiring.ports.get((site, far, 0)) for far in network.neighbours[site]} for site in network.sites
    }
    client = o.connect(against, token) if against else None
    effects = touched(client, settings) if client else None
    price_check = check_prices(settings)
    warnings = [*_warnings(settings), *price_check.warnings, *(conflicts(client, settings) if client else ())]
    for warning in warnings:
        say(f"warning: {warning}")
    if as_json:
        print_json(
            {
                "sites": [
                    {**site._asdict(), "port": min(site.ports, default=None), "link_ports": ports[name]}
                    for name, site in wiring.sites.items()
                ],
                "ports": [port._asdict() for port in wiring.tenant_ports.values()],
                "warnings": warnings,
                "touched": effects,
                "price_list": price_check.document(),
                "links": links_document(network),
                **settings.config.model_dump(include={"market", "dataplane", "limits", "listen", "openflow"}),
                "tenants": {name: tenant.prefixes for name, tenant in settings.config.tenants.items()},
            }
        )
        return
    print_table(
        ["site", "dpid", "prefixes", "port", "links (port)"],
        (
            [
                name,
                f"{site.dpid:016x}",
                " ".join(site.prefixes),
                _bond(site.ports),
                ", ".join(f"{far} ({port or 'learnt'})" for far, port in ports[name].items()),
            ]
            for name, site in wiring.sites.items()
        ),
    )
    if wiring.tenant_ports:
        print()
        print_table(
            ["port", "site", "number", "tenant", "Mbit/s"],
            (
                [name, port.site, _bond(port.numbers), port.tenant, port.speed_mbps or "any"]
                for name, port in wiring.tenant_ports.items()
            ),
        )
        print(f"Circuits need an MTU of {settings.config.dataplane.mtu + CIRCUIT_OVERHEAD_BYTES} on every link.")
    price_check.show()
    tenants = len(settings.config.tenants)
    access = f"{tenants} tenant{'' if tenants == 1 else 's'}"
    if not settings.has_tokens:
        access = "no tokens, so loopback only"
    prices = way_for(settings).tariff_name(settings)
    prices += f" prices in {market.currency}" if market.currency else " prices"
    verdict = "The config is good" if settings.config.model_fields_set else "The config sets nothing, so it is B4 with"
    print(f"{verdict}: {prices}, slots of {market.slot_seconds:g} s, {access}.")
    for found in effects or ():
        print(printable("{request} of {tenant} {effect}".format(**found)))
    if effects == []:
        print("It would touch no open request.")


def _bond(numbers: tuple[int, ...]) -> str:
    return "+".join(map(str, numbers)) or "none"


def _warnings(settings: Settings) -> list[str]:
    found = []
    if not settings.config.model_fields_set:
        found.append("the config is empty; is it the file that you meant?")
    return found + way_for(settings).config_warnings(settings)
