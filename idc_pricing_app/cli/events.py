"""idc-pricing events"""

import json
import time
from typing import Annotated

from typer import Option

from . import options as o
from .terminal import local_time, print_json, printable


def events(
    after: Annotated[int, Option(min=0, help="Begin after the event with this id.")] = 0,
    follow: Annotated[
        bool, Option("--follow", help="Go on waiting for new ones. With --json, each is a line.")
    ] = False,
    tenant: o.Tenant = None,
    url: o.Url = o.LOCAL,
    token: o.Token = None,
    as_json: o.AsJson = False,
) -> None:
    client = o.connect(url, token)
    if as_json and not follow:
        print_json({"events": list(client.events(after, tenant))})
        return
    while True:
        for event in client.events(after, tenant):
            after, details = event["id"], ", ".join(f"{name}: {value}" for name, value in event["data"].items())
            line = printable(f"{after}  {local_time(event['timestamp'])}  {event['type']}  {details}")
            print(json.dumps(event) if as_json else line, flush=True)
        if not follow:
            return
        time.sleep(1)
