"""idc-pricing topology"""

from typing import Annotated, Any, Optional

from typer import Argument

from ..config.loading import read_topology
from ..model.topology import links_document
from . import market_options as m
from . import options as o
from .terminal import print_json, print_table


def topology(
    source: Annotated[str, Argument(metavar="b4|FILE", show_default=False)],
    capacity_unit: m.CapacityUnit = None,
    as_json: o.AsJson = False,
) -> None:
    network = read_topology(source, capacity_unit=capacity_unit)
    links = links_document(network)
    if as_json:
        print_json({"sites": network.sites, "links": links})
        return
    print(f"{len(network.sites)} sites, {len(network.pairs)} linked pair{'s' * (len(network.pairs) != 1)}")
    rows = [[link["a"], link["b"], _shown(link["capacity_ab"]), _shown(link["capacity_ba"])] for link in links]
    linked = {site for link in network.links for site in link}
    rows += [[site, None, None, None] for site in network.sites if site not in linked]
    print_table(["a", "b", "a → b Mbit/s", "b → a Mbit/s"], rows)


def _shown(capacity: Optional[float]) -> Any:
    return "unlimited" if capacity is None else float(capacity) or None
