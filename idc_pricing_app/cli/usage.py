"""idc-pricing usage"""

from pathlib import Path
from typing import Annotated, Optional

from typer import Argument, Option

from ..files.sheets import to_csv
from ..model.errors import InputError
from . import options
from .terminal import local_time, print_json, print_table

_RATES = ("bought_mbps", "sent_mbps", "dropped_mbps", "received_mbps")


def usage(
    name: Annotated[Optional[str], Argument(metavar="[ID]", help="One request.", show_default="all of yours")] = None,
    since: Annotated[Optional[str], Option(metavar="TIME", help="A time, or how long ago, as 7d.")] = None,
    until: Annotated[Optional[str], Option(metavar="TIME", help="The same.", show_default="now")] = None,
    step: Annotated[Optional[str], Option(metavar="DURATION", help="The time that each row covers, as 1h.")] = None,
    link: Annotated[
        Optional[tuple[str, str]], Option(metavar="SRC DST", help="For the operator: what was sold on this link.")
    ] = None,
    csv: Annotated[Optional[Path], Option(help="Also write the rows to this file.")] = None,
    tenant: options.Tenant = None,
    url: options.Url = options.LOCAL,
    token: options.Token = None,
    as_json: options.AsJson = False,
) -> None:
    if name and link:
        raise InputError("does not go with a request's id; give one of them", "link")
    src, dst = link or (None, None)
    client = options.connect(url, token)
    found = client.usage(name, tenant=tenant, since=since, until=until, step=step, src=src, dst=dst)
    samples = found["samples"]
    if csv:
        columns = ("at", "seconds", *_RATES)
        csv.write_text(to_csv(columns, ([sample[column] for column in columns] for sample in samples)))
    if as_json:
        print_json(found)
        return
    rows = [[local_time(sample["at"]), *(sample[rate] for rate in _RATES)] for sample in samples if _has_any(sample)]
    if rows:
        print_table(["from", "Mbit/s bought", "sent", "dropped", "received"], rows)
    else:
        print("Nothing has run in that time." if since or until or not name else f"{name} has not run yet.")


def _has_any(sample: dict[str, float]) -> bool:
    return any(sample[rate] for rate in _RATES)
