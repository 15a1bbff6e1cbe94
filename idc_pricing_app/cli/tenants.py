"""idc-pricing tenants"""

from enum import Enum
from typing import Annotated, Any, Optional

from typer import Argument, Option

from ..model.errors import InputError
from . import options
from .terminal import print_json, print_table
from .token import print_token


class Action(str, Enum):
    add = "add"
    change = "change"
    suspend = "suspend"
    resume = "resume"
    close = "close"


_STATES = {Action.suspend: "suspended", Action.resume: "active", Action.close: "closed"}


def tenants(
    action: Annotated[Optional[Action], Argument(help="With none, they are listed.", show_default=False)] = None,
    name: Annotated[Optional[str], Argument(show_default=False)] = None,
    prefix: Annotated[Optional[list[str]], Option(help="One that it sends from. Give it once for each.")] = None,
    port: Annotated[Optional[list[str]], Option(help="A port that the config gives to no tenant.")] = None,
    monthly_cap: Annotated[Optional[str], Option(metavar="AMOUNT", help="The most that it may spend.")] = None,
    address: Annotated[Optional[list[str]], Option(metavar="LINE", help="Give it once for each line.")] = None,
    url: options.Url = options.LOCAL,
    token: options.Token = None,
    as_json: options.AsJson = False,
) -> None:
    client = options.connect(url, token)
    given = {"prefixes": prefix, "ports": port, "monthly_cap": monthly_cap, "address": address}
    keys: dict[str, Any] = {key: value for key, value in given.items() if value}
    if action is None and not keys:
        listed = client.tenants()
        if as_json:
            print_json({"tenants": listed})
        else:
            _print_tenants(listed)
        return
    if action is None or name is None:
        raise InputError("name the action and the tenant, as in: tenants add acme --prefix 10.0.1.0/24")
    if action is Action.add:
        tenant = client.add_tenant(name, **keys)
    elif action is Action.change:
        tenant = client.change_tenant(name, **keys)
    else:
        tenant = client.change_tenant(name, state=_STATES[action], **keys)
    if as_json:
        print_json(tenant)
        return
    _print_tenants([tenant])
    if action is Action.add:
        print_token(tenant)


def _print_tenants(found: list[dict[str, Any]]) -> None:
    if not found:
        print("No tenants.")
        return
    rows = [
        [
            tenant["name"],
            tenant["state"],
            "config" if tenant["in_config"] else "store",
            ", ".join(tenant["prefixes"] + tenant["ports"]) or None,
            tenant["monthly_cap"],
            ", ".join(token["id"] for token in tenant["tokens"]) or None,
        ]
        for tenant in found
    ]
    print_table(["tenant", "state", "kept in", "prefixes and ports", "monthly cap", "token ids"], rows)
