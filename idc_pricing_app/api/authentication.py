"""Who is calling, and whether they may: tokens, or with none configured, this machine alone."""

from __future__ import annotations

import ipaddress
import math
import time
from urllib.parse import urlsplit

from flask import g, request
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import Forbidden, TooManyRequests, Unauthorized

from ..dataplane.token_bucket import TokenBucket
from ..model.scope import OPERATOR
from ..model.tokens import hash_token
from .service import Service


def _is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address((host or "").removeprefix("::ffff:")).is_loopback
    except ValueError:
        return False


class Authentication:
    """Runs before every route. It sets ``g.caller``, and for the operator ``g.actor``, which is who that is."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._settings = service.context.settings
        self._bucket = TokenBucket(self._settings.config.limits.calls_per_second)

    def __call__(self) -> None:
        is_open = not self._settings.has_tokens
        if is_open:
            self._require_this_machine()
        if not request.path.startswith(("/v1/", "/metrics")):
            return
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        token_hash = hash_token(token.strip()) if scheme.lower() == "bearer" else ""
        g.caller = OPERATOR
        g.actor = self._settings.operators.get(token_hash)
        if g.actor is not None:
            return
        directory = self._service.tenants() if token_hash else self._service.context.known_tenants
        if is_open and token_hash not in directory.tokens:
            g.actor = "localhost"
            return
        g.caller = directory.owner_of(token_hash)
        if g.caller is None:
            raise Unauthorized(
                "send a valid token, as Authorization: Bearer TOKEN", www_authenticate=WWWAuthenticate("bearer")
            )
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
