"""idc-pricing token"""

from typing import Annotated, Any, Optional

from typer import Option

from ..model.errors import InputError
from ..model.tokens import hash_token, new_token
from . import options
from .terminal import print_json


def token(
    tenant: Annotated[Optional[str], Option(help="Have the controller issue it to this tenant.")] = None,
    revoke: Annotated[
        Optional[str], Option(metavar="ID", help="With --tenant: revoke this one. idc-pricing tenants lists the ids.")
    ] = None,
    url: options.Url = options.LOCAL,
    token: options.Token = None,
    as_json: options.AsJson = False,
) -> None:
    if tenant is None and revoke is not None:
        raise InputError("needs --tenant", "revoke")
    if tenant is None:
        _make_for_the_config(as_json)
        return
    client = options.connect(url, token)
    answer = client.issue_token(tenant) if revoke is None else client.revoke_token(tenant, revoke)
    if as_json:
        print_json(answer)
    elif revoke is None:
        print_token(answer)
    else:
        print(f"Token {answer['token_id']} is revoked.")


def print_token(issued: dict[str, Any]) -> None:
    if issued["token"] is None:
        print(f"Token {issued['token_id']} was issued, but its answer was lost. Revoke it, and issue another.")
    else:
        print(f"token: {issued['token']}\nid:    {issued['token_id']}\nIt is not shown again.")


def _make_for_the_config(as_json: bool) -> None:
    made = new_token()
    if as_json:
        print_json({"token": made, "hash": hash_token(made)})
    else:
        print(f"token: {made}\nhash:  {hash_token(made)}")
        print("List the hash under operator_tokens, or under a tenant's tokens, and run idc-pricing reload.")
