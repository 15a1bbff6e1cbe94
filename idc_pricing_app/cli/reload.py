"""idc-pricing reload"""

from . import options as o
from .terminal import print_json, printable


def reload(url: o.Url = o.LOCAL, token: o.Token = None, as_json: o.AsJson = False) -> None:
    answer = o.connect(url, token).reload()
    if as_json:
        print_json(answer)
        return
    for found in answer["touched"]:
        print(printable("{request} of {tenant} {effect}".format(**found)))
    print("The config is reloaded.")
