"""idc-pricing sites"""

from . import options
from .terminal import print_json, print_table


def sites(url: options.Url = options.LOCAL, token: options.Token = None, as_json: options.AsJson = False) -> None:
    found = options.connect(url, token).sites()
    if as_json:
        print_json(found)
        return
    print_table(["site", "prefixes"], [[site["name"], ", ".join(site["prefixes"])] for site in found["sites"]])
    if found["ports"]:
        print()
        rows = [[port["name"], port["site"], port["tenant"], port["speed"] or "any"] for port in found["ports"]]
        print_table(["port", "site", "tenant", "Mbit/s"], rows)
