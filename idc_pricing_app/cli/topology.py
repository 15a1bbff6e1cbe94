"""idc-pricing topology"""

from typing import Annotated

from typer import Argument

from ..config.loading import read_topology
from . import options as o
from .terminal import print_json, print_table


def topology(
    source: Annotated[str, Argument(metavar="b4|FILE", show_default=False)], as_json: o.AsJson = False
) -> None:
    """Show a topology as it was read."""
    network = read_topology(source)
    if as_json:
        print_json({"sites": network.sites, "links": [pair._asdict() for pair in network.pairs]})
        return
    print(f"{len(network.sites)} sites, {len(network.pairs)} linked pairs")
    alone = [(site, None, None) for site in network.sites if not network.neighbours[site]]
    print_table(
        ["a", "b", "Mbit/s"], [*((a, b, "unlimited" if c is None else float(c)) for a, b, c in network.pairs), *alone]
    )
