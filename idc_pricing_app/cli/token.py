"""idc-pricing token"""

import secrets

from ..api.tokens import hash_token
from . import options as o
from .terminal import print_json


def token(as_json: o.AsJson = False) -> None:
    made = "idc_" + secrets.token_urlsafe(32)
    if as_json:
        print_json({"token": made, "hash": hash_token(made)})
    else:
        print(f"token: {made}\nhash:  {hash_token(made)}")
        print("List the hash under operator_tokens, or under a tenant's tokens, and run idc-pricing reload.")
