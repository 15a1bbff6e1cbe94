"""idc-pricing serve"""

import logging
from enum import Enum
from typing import Annotated, Optional

from typer import Option

from ..config.loading import read_settings
from ..controller import launch
from . import options as o


class Framework(str, Enum):
    os_ken = "os-ken"
    ryu = "ryu"


def serve(
    config: o.ConfigFile = None,
    topology: o.OtherTopology = None,
    listen: Annotated[Optional[str], Option(help="For REST.", show_default="127.0.0.1:8080")] = None,
    openflow: Annotated[Optional[str], Option(help="For the switches.", show_default="127.0.0.1:6653")] = None,
    slot_seconds: Annotated[Optional[float], Option(show_default="300")] = None,
    mode: o.Mode = None,
    scheme: Annotated[Optional[str], Option(help=o.SCHEME_HELP, show_default="item")] = None,
    capacity: Annotated[Optional[float], Option(metavar="MBPS", help="For the links that have none.")] = None,
    database: Annotated[Optional[str], Option(help="A SQLite file or a URL.", show_default="idc-pricing.db")] = None,
    framework: Annotated[Framework, Option(help="What to run the app on.")] = Framework.os_ken,
    verbose: Annotated[bool, Option("--verbose", help="Log every clearing and the framework's own messages.")] = False,
) -> None:
    """Run the controller. Flags override the config."""
    market = {
        "market.slot_seconds": slot_seconds,
        "market.mode": mode,
        "market.scheme": scheme,
        "market.capacity": capacity,
    }
    settings = read_settings(
        config, {"topology": topology, "listen": listen, "openflow": openflow, "database": database, **market}
    )
    logging.basicConfig(
        level=logging.INFO if verbose else logging.WARNING, format="%(asctime)s %(levelname)s %(message)s"
    )
    logging.getLogger("idc_pricing_app").setLevel(logging.DEBUG if verbose else logging.INFO)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    launch.serve(settings, framework is Framework.ryu)
