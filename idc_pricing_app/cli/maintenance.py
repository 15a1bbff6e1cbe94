"""idc-pricing maintenance"""

from typing import Annotated, Any, Optional

from typer import Argument, Option

from ..model.errors import InputError
from . import options
from .terminal import local_time, print_json, print_table, printable


def maintenance(
    a: Annotated[Optional[str], Argument(help="One end of the link to close.", show_default=False)] = None,
    b: Annotated[Optional[str], Argument(help="Its other end.", show_default=False)] = None,
    start: options.Start = None,
    duration: options.Duration = None,
    until: options.Until = None,
    cancel: Annotated[Optional[int], Option(metavar="ID", min=0, help="Drop a window, or end it early.")] = None,
    url: options.Url = options.LOCAL,
    token: options.Token = None,
    as_json: options.AsJson = False,
) -> None:
    client = options.connect(url, token)
    is_planning = bool(a or start or duration or until)
    if is_planning and (not b or cancel is not None):
        raise InputError(
            "name both ends of the link, as in: maintenance dc1 dc2 --at 02:00 --for 1h; or --cancel alone"
        )
    if a and b:
        window = client.plan_maintenance(a, b, duration=duration, **options.when(client, start=start, until=until))
        if as_json:
            print_json(window)
        else:
            _print_windows([window])
    elif cancel is not None:
        window = client.cancel_maintenance(cancel)
        if as_json:
            print_json(window)
        else:
            print(f"Window {cancel} is cancelled.")
    elif as_json:
        print_json({"maintenance": client.maintenance()})
    else:
        _print_windows(client.maintenance())


def _print_windows(windows: list[dict[str, Any]]) -> None:
    if not windows:
        print("No maintenance is planned.")
        return
    rows = []
    for window in windows:
        link = f"{window['a']} - {window['b']}"
        rows.append([window["id"], link, local_time(window["starts_at"], window["ends_at"])])
    print_table(["id", "link", "time"], rows)
    for window in windows:
        for cut_off in window["no_detour"]:
            whose = f"{cut_off['request']} of {cut_off['tenant']}"
            print(printable(f"{window['id']}: {whose} has no detour, and will be credited"))
