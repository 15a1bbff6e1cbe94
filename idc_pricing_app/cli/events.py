"""idc-pricing events"""

import json
import time
from typing import Annotated, Any

from typer import Option

from . import options
from .terminal import local_time, print_json, printable

_POLL_SECONDS = 1


def events(
    after: Annotated[int, Option(min=0, help="Begin after the event with this id.")] = 0,
    follow: Annotated[
        bool, Option("--follow", help="Go on waiting for new ones. With --json, each is a line.")
    ] = False,
    tenant: options.Tenant = None,
    url: options.Url = options.LOCAL,
    token: options.Token = None,
    as_json: options.AsJson = False,
) -> None:
    client = options.connect(url, token)
    if as_json and not follow:
        print_json({"events": list(client.events(after, tenant))})
        return
    while True:
        for event in client.events(after, tenant):
            after = event["id"]
            print(json.dumps(event) if as_json else _line(event), flush=True)
        if not follow:
            return
        time.sleep(_POLL_SECONDS)


def _line(event: dict[str, Any]) -> str:
    details = ", ".join(f"{name}: {value}" for name, value in event["data"].items())
    return printable(f"{event['id']}  {local_time(event['timestamp'])}  {event['type']}  {details}")
