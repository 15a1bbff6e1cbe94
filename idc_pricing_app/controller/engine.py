"""The controller's loops: they hold the lease, price the slots, run the network, keep time and close invoices."""

from __future__ import annotations

import logging
import socket
import threading
import time
from typing import Any

from .. import hangup
from ..api.service import Service
from ..config.changes import read_again
from ..config.loading import Settings
from ..config.schema import split_address
from ..market.accounts.events import announce_time
from ..market.accounts.retries import IdempotencyKey, first_answer
from ..market.billing.invoices import make_final
from ..market.requests.standing_orders import buy_due
from ..model.refusals import Unavailable
from ..store.lease import Lease
from .loops import Loops
from .network import Network
from .running_market import RunningMarket

log = logging.getLogger(__name__)

_LEASE_SECONDS = 0.25
_ANNOUNCE_SECONDS = 1.0
_WEBHOOK_SECONDS = 0.25
_PATIENCE_SECONDS = 15  # a reload waits so long for a slot that is being priced


class Engine:
    def __init__(self, settings: Settings) -> None:
        self._market = self._open(settings)
        self._lease = Lease(self._market.context.database, url=_own_url(settings))
        self.network: Network = Network(self._market.context, self.service.prices)
        self._reload_is_due = False
        self._reloading = threading.Lock()
        self._pricing = threading.Lock()
        self._leading = threading.Lock()
        self._loops = Loops(lambda: self.service)

    def _open(self, settings: Settings) -> RunningMarket:
        return RunningMarket(
            settings, lambda: self.network.fabric, lambda now: self.network.connections.problems(now), self.reload
        )

    @property
    def service(self) -> Service:
        return self._market.service

    @property
    def paths(self) -> list[str]:
        return [rule.rule for rule in self._market.api.url_map.iter_rules()]

    def api(self, environ: Any, start_response: Any) -> Any:
        """The WSGI app, which outlives reloads."""
        return self._market.api(environ, start_response)

    def start(self) -> None:
        self._market.worker.wait_until_ready()
        if not self._renew():
            log.info("another controller leads; this one stands by")
        self._market.apply_config()
        for name, step in (
            ("lease", self._lead),
            ("clearing", self._price),
            ("network", self.network.step),
            ("store", self._announce),
            ("invoices", self._make_invoices_final),
            ("webhooks", self._send_webhooks),
            ("reload", self._reload_if_wanted),
        ):
            self._loops.start(name, step)

    def stop(self) -> None:
        """Give up the lead. Rules stay in the switches, so paid traffic goes on."""
        self._loops.stop()
        self._lease.release()
        self._market.close()

    def reload(self, by: str = "SIGHUP", key: IdempotencyKey | None = None) -> dict[str, Any]:
        """Read the config again, and return what that did to open requests. If it is refused, the old one runs on."""
        with self._reloading:
            if key is not None:
                with self._market.context.database.read() as tx:
                    answer = first_answer(self._market.selling, tx, key, time.time())
                if answer is not None:
                    return answer
            new = self._open(read_again(self._market.context.settings))
            try:
                new.worker.wait_until_ready()
                return self._replace_market(new, by, key)
            finally:
                if self._market is not new:
                    new.close()

    def _replace_market(self, new: RunningMarket, by: str, key: IdempotencyKey | None) -> dict[str, Any]:
        """Do as a restart would, but keep the lead and the switches' connections."""
        if not self._pricing.acquire(timeout=_PATIENCE_SECONDS):
            raise Unavailable("a slot is being priced; reload again in a moment")
        try:
            with self.network.paused():
                old = self._market
                self._hand_lead_to(new)
                try:
                    answer = new.apply_config(by, key)
                except Exception:
                    self._hand_lead_to(old)
                    raise
                new.service.audit_failures = old.service.audit_failures
                self._market = new
                self.network.serve(new.context, new.service.prices)
        finally:
            self._pricing.release()
        old.close()
        log.info("reloaded the config")
        return answer

    def _hand_lead_to(self, market: RunningMarket) -> None:
        with self._leading:
            self._lease.hand_to(market.context.database)

    def _renew(self) -> bool:
        led = self._lease.held
        leads = self._lease.renew()
        if leads and not led:
            log.info("this controller now leads")
        elif led and not leads:
            log.warning("this controller now stands by")
        return leads

    def _lead(self) -> None:
        time.sleep(_LEASE_SECONDS)
        with self._leading:
            if not self._loops.stopping:
                self._renew()

    def _announce(self) -> None:
        """This always writes, so a store that has turned read-only shows before a tenant meets it."""
        time.sleep(_ANNOUNCE_SECONDS - time.time() % _ANNOUNCE_SECONDS)
        market = self._market
        if market.context.database.fence and not self._loops.stopping:
            announce_time(market.context, time.time())
            buy_due(market.selling, time.time())

    def _make_invoices_final(self) -> None:
        """This has a thread of its own, since a month's invoices can take a while."""
        time.sleep(_ANNOUNCE_SECONDS)
        context = self._market.context
        if context.database.fence and not self._loops.stopping:
            make_final(context, time.time())

    def _send_webhooks(self) -> None:
        time.sleep(_WEBHOOK_SECONDS)
        if not self._loops.stopping:
            self._market.webhooks.step()

    def _price(self) -> None:
        with self._pricing:
            self._market.apply_config()
            wait = self._market.price_if_due()
        time.sleep(max(wait, 0.001))

    def _reload_if_wanted(self) -> None:
        time.sleep(_LEASE_SECONDS)
        if hangup.take() or self._reload_is_due:
            self._reload_is_due = False
            try:
                self.reload()
            except Unavailable:
                self._reload_is_due = True
                raise


def _own_url(settings: Settings) -> str:
    """Return where other machines reach this controller's REST API."""
    host, port = split_address(settings.config.listen)
    if host in ("0.0.0.0", "::"):
        return f"http://{socket.gethostname()}:{port}"
    return f"http://{settings.config.listen}"
