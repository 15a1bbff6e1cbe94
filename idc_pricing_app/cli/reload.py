"""idc-pricing reload"""

from . import options
from .terminal import print_json, printable


def reload(url: options.Url = options.LOCAL, token: options.Token = None, as_json: options.AsJson = False) -> None:
    answer = options.connect(url, token).reload()
    if as_json:
        print_json(answer)
        return
    for touched in answer["touched"]:
        print(printable(f"{touched['request']} of {touched['tenant']} {touched['effect']}"))
    print("The config is reloaded.")
