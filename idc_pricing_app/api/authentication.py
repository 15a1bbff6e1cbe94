"""Who is calling, and whether they may: tokens, or with none configured, this machine alone."""

from __future__ import annotations

import ipaddress
import math
import time
from urllib.parse import urlsplit

from flask import g, request
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import Forbidden, TooManyRequests, Unauthorized

from ..config.loading import Settings
from ..dataplane.token_bucket import TokenBucket
from ..model.scope import OPERATOR
from .tokens import hash_token


def _is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address((host or "").removeprefix("::ffff:")).is_loopback
    except ValueError:
        return False


class Authentication:
    """Runs before every route, and sets ``g.caller``."""

    def __init__(self, settings: Settings) -> None:
        config = settings.config
        self._open = not settings.has_tokens
        self._callers = {token: name for name, tenant in config.tenants.items() for token in tenant.tokens}
        self._callers.update(dict.fromkeys(config.operator_tokens, OPERATOR))
        self._bucket = TokenBucket(config.limits.calls_per_second)

    def __call__(self) -> None:
        if self._open:
            self._require_this_machine()
            g.caller = OPERATOR
        elif request.path.startswith(("/v1/", "/metrics")):
            scheme, _, token = request.headers.get("Authorization", "").partition(" ")
            g.caller = self._callers.get(hash_token(token.strip())) if scheme.lower() == "bearer" else None
            if g.caller is None:
                raise Unauthorized(
                    "send a valid token, as Authorization: Bearer TOKEN", www_authenticate=WWWAuthenticate("bearer")
                )
            if g.caller != OPERATOR:
                self._count_call(g.caller)

    def _count_call(self, tenant: str) -> None:
        wait = self._bucket.wait(tenant, time.monotonic())
        if wait:
            raise TooManyRequests("you are over your limit of calls a second", retry_after=math.ceil(wait))

    def _require_this_machine(self) -> None:
        """Keep out other machines, and web pages that a browser on this one has open."""
        host = request.headers.get("Host", "localhost")
        try:
            local = _is_loopback(request.remote_addr) and _is_loopback(urlsplit(f"//{host}").hostname)
        except ValueError:
            local = False
        if not local:
            raise Forbidden("with no tokens configured, only calls to localhost from this machine are served")
        origin = request.headers.get("Origin")
        fetch_site = request.headers.get("Sec-Fetch-Site")
        foreign = origin not in (None, f"http://{host}") or fetch_site not in (None, "same-origin", "none")
        if foreign and request.method not in ("GET", "HEAD", "OPTIONS"):
            raise Forbidden("a page from another site may not change anything here")


def require_operator() -> None:
    if g.caller != OPERATOR:
        raise Forbidden("this needs an operator's token")
