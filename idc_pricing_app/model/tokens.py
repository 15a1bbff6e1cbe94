"""Bearer tokens are kept only as hashes."""

import hashlib
import secrets

_PREFIX = "sha256:"
_RANDOM_BYTES = 32
_ID_CHARACTERS = 12


def new_token() -> str:
    return "idc_" + secrets.token_urlsafe(_RANDOM_BYTES)


def hash_token(token: str) -> str:
    """Return what is kept of a token. Tokens are long and random, so a fast hash is enough."""
    return _PREFIX + hashlib.sha256(token.encode(errors="replace")).hexdigest()


def token_id(token_hash: str) -> str:
    """Return what a token is called in lists and events: the start of its hash."""
    return token_hash.removeprefix(_PREFIX)[:_ID_CHARACTERS]
