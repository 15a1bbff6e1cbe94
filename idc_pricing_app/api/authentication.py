"""Who is calling, and whether they may: tokens, or with none configured, this machine alone."""

from __future__ import annotations

import contextlib
import ipaddress
import math
import time
from functools import lru_cache
from urllib.parse import urlsplit

from flask import g, request
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import Forbidden, TooManyRequests, Unauthorized

from ..dataplane.token_bucket import TokenBucket
from ..model.refusals import Unavailable
from ..model.scope import OPERATOR
from ..model.tokens import hash_token
from ..store import call_counts
from .service import Service


def _is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address((host or "").removeprefix("::ffff:")).is_loopback
    except ValueError:
        return False


@lru_cache(maxsize=16)
def _is_local(client: str | None, host: str) -> bool:
    try:
        return _is_loopback(client) and _is_loopback(urlsplit(f"//{host}").hostname)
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
        scheme, _, token = request.environ.get("HTTP_AUTHORIZATION", "").partition(" ")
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
        wait = self._bucket.wait(tenant, time.monotonic()) or self._wait_beside_other_processes(tenant)
        if wait:
            raise TooManyRequests("you are over your limit of calls a second", retry_after=math.ceil(wait))

    def _wait_beside_other_processes(self, tenant: str) -> float:
        """While PostgreSQL cannot count, each process holds the tenant to the limit by itself."""
        database = self._service.context.database
        if database.postgres and self._service.prices.store_answers:
            with contextlib.suppress(Unavailable):
                if not call_counts.count(database, tenant, self._bucket.per_second, self._bucket.burst):
                    return 1 / self._bucket.per_second
        return 0.0

    def _require_this_machine(self) -> None:
        """Keep out other machines, and web pages that a browser on this one has open."""
        host = request.environ.get("HTTP_HOST", "localhost")
        if not _is_local(request.remote_addr, host):
            raise Forbidden("with no tokens configured, only calls to localhost from this machine are served")
        if request.method in ("GET", "HEAD", "OPTIONS"):
            return
        origin = request.headers.get("Origin")
        fetch_site = request.headers.get("Sec-Fetch-Site")
        foreign = origin not in (None, f"http://{host}") or fetch_site not in (None, "same-origin", "none")
        if foreign:
            raise Forbidden("a page from another site may not change anything here")


def require_operator() -> None:
    if g.caller != OPERATOR:
        raise Forbidden("this needs an operator's token")
