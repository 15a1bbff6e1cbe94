"""Bearer tokens are kept only as hashes."""

import hashlib


def hash_token(token: str) -> str:
    """Return what the config holds of a token. Tokens are long and random, so a fast hash is enough."""
    return "sha256:" + hashlib.sha256(token.encode(errors="replace")).hexdigest()
