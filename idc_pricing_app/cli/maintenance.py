"""idc-pricing maintenance"""

from typing import Annotated, Optional

from typer import Argument, Option

from ..model.errors import InputError
from . import options as o
from .terminal import local_time, print_json, print_table, printable


def maintenance(
    a: Annotated[Optional[str], Argument(help="One end of the link to close.", show_default=False)] = None,
    b: Annotated[Optional[str], Argument(help="Its other end.", show_default=False)] = None,
    start: o.Start = None,
    duration: o.Duration = None,
    until: o.Until = None,
    cancel: Annotated[Optional[int], Option(metavar="ID", min=0, help="Drop a window, or end it early.")] = None,
    url: o.Url = o.LOCAL,
    token: o.Token = None,
    as_json: o.AsJson = False,
) -> None:
    client, answer = o.connect(url, token), None
    if (a or start or duration or until) and (not b or cancel is not None):
        raise InputError(
            "name both ends of the link, as in: maintenance dc1 dc2 --at 02:00 --for 1h; or --cancel alone"
        )
    if a and b:
        answer = client.plan_maintenance(a, b, duration=duration, **o.when(client, start=start, until=until))
    elif cancel is not None:
        answer = client.cancel_maintenance(cancel)
    windows = [answer] if answer else client.maintenance()
    if as_json:
        print_json(answer or {"maintenance": windows})
    elif cancel is not None:
        print(f"Window {cancel} is cancelled.")
    elif not windows:
        print("No maintenance is planned.")
    else:
        rows = ([w["id"], f"{w['a']} - {w['b']}", local_time(w["starts_at"], w["ends_at"])] for w in windows)
        print_table(["id", "link", "time"], rows)
        for window in windows:
            for cut in window["no_detour"]:
                print(
                    printable(
                        f"{window['id']}: {cut['request']} of {cut['tenant']} has no detour, and will be credited"
                    )
                )
