"""idc-pricing status"""

from typing import Any

from typer import Exit

from . import options
from .terminal import local_time, print_json, print_table, printable


def status(url: options.Url = options.LOCAL, token: options.Token = None, as_json: options.AsJson = False) -> None:
    found = options.connect(url, token).status()
    if as_json:
        print_json(found)
    else:
        _show(found)
    if found["problems"]:
        raise Exit(1)


def _show(found: dict[str, Any]) -> None:
    switches = found["switches"]
    prices = "posted" if found["firm_quotes"] else f"cleared by {found['scheme']}"
    rows = [
        ["you", found["caller"]],
        ["time", f"{local_time(found['time'])}, in slots of {found['slot_seconds']:g} s"],
        ["prices", f"{prices}, in {found['currency']}" if found["currency"] else prices],
        ["store", found["store"]],
    ]
    if found["role"] != "leader":
        rows.append(["leader", found.get("leader") or "none"])
    if found["role"] != "api":
        connected = f"{switches['connected']} of {switches['expected']} connected"
        rows.append(["switches", f"{connected}, {switches['in_sync']} in sync"])
    print_table(["controller", found["role"]], rows)
    if switches["missing"]:
        print(printable(f"no switch is connected at: {', '.join(switches['missing'])}"))
    for problem in found["problems"]:
        print(printable(f"problem: {problem}"))
