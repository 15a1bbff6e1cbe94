"""idc-pricing topology"""

from typing import Annotated, Any, Optional

from typer import Argument

from ..config.loading import read_topology
from ..model.topology import links_document
from . import market_options, options
from .terminal import print_json, print_table


def topology(
    source: Annotated[str, Argument(metavar="b4|FILE", show_default=False)],
    capacity_unit: market_options.CapacityUnit = None,
    as_json: options.AsJson = False,
) -> None:
    network = read_topology(source, capacity_unit=capacity_unit)
    links = links_document(network)
    if as_json:
        print_json({"sites": network.sites, "links": links})
        return
    pairs = "pair" if len(network.pairs) == 1 else "pairs"
    print(f"{len(network.sites)} sites, {len(network.pairs)} linked {pairs}")
    rows = [[link["a"], link["b"], _cell(link["capacity_ab"]), _cell(link["capacity_ba"])] for link in links]
    linked = {site for link in network.links for site in link}
    rows += [[site, None, None, None] for site in network.sites if site not in linked]
    print_table(["a", "b", "a → b Mbit/s", "b → a Mbit/s"], rows)


def _cell(capacity_mbps: Optional[float]) -> Any:
    if capacity_mbps is None:
        return "unlimited"
    if capacity_mbps == 0:  # the link does not lead this way
        return None
    return float(capacity_mbps)
