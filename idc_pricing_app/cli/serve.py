"""idc-pricing serve"""

import logging
from enum import Enum
from typing import Annotated, Optional

from typer import Option

from ..config.loading import read_settings
from ..controller import launch
from . import market_options as m


class Framework(str, Enum):
    os_ken = "os-ken"
    ryu = "ryu"


class Role(str, Enum):
    controller = "controller"
    api = "api"


def serve(
    config: m.ConfigFile = None,
    topology: m.OtherTopology = None,
    listen: Annotated[Optional[str], Option(help="For REST.", show_default="127.0.0.1:8080")] = None,
    openflow: Annotated[Optional[str], Option(help="For the switches.", show_default="127.0.0.1:6653")] = None,
    slot_seconds: Annotated[Optional[str], m.slot_length("5m")] = None,
    mode: m.Mode = None,
    tariff: m.Tariff = None,
    seller: m.Seller = None,
    scheme: Annotated[Optional[str], Option(help=m.SCHEME_HELP, show_default="item")] = None,
    capacity: m.MissingCapacity = None,
    capacity_unit: m.CapacityUnit = None,
    currency: m.Currency = None,
    default_price: m.DefaultPrice = None,
    database: Annotated[Optional[str], Option(help="A SQLite file or a URL.", show_default="idc-pricing.db")] = None,
    framework: Annotated[Framework, Option(help="What to run the app on.")] = Framework.os_ken,
    role: Annotated[
        Role, Option(help="An api process quotes and sells beside the controller that leads a PostgreSQL store.")
    ] = Role.controller,
    verbose: Annotated[bool, Option("--verbose", help="Log every clearing and the framework's own messages.")] = False,
) -> None:
    market = {
        "market.slot_seconds": slot_seconds,
        "market.mode": mode,
        "market.tariff": tariff,
        "market.posted_by": seller,
        "market.scheme": scheme,
        "market.capacity": capacity,
        "market.currency": currency,
        "market.default_price": default_price,
        "capacity_unit": capacity_unit,
    }
    settings = read_settings(
        config, {"topology": topology, "listen": listen, "openflow": openflow, "database": database, **market}
    )
    logging.basicConfig(
        level=logging.INFO if verbose else logging.WARNING, format="%(asctime)s %(levelname)s %(message)s"
    )
    logging.getLogger("idc_pricing_app").setLevel(logging.DEBUG if verbose else logging.INFO)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    if role is Role.api:
        launch.serve_api(settings)
    launch.serve(settings, framework is Framework.ryu)
