"""idc-pricing token"""

import secrets

from ..api.tokens import hash_token
from . import options
from .terminal import print_json

_RANDOM_BYTES = 32


def token(as_json: options.AsJson = False) -> None:
    new_token = "idc_" + secrets.token_urlsafe(_RANDOM_BYTES)
    if as_json:
        print_json({"token": new_token, "hash": hash_token(new_token)})
    else:
        print(f"token: {new_token}\nhash:  {hash_token(new_token)}")
        print("List the hash under operator_tokens, or under a tenant's tokens, and run idc-pricing reload.")
