"""A process that quotes and sells beside the leader. It neither prices nor speaks OpenFlow."""

from __future__ import annotations

import logging
import time
from typing import Any, NoReturn

from ..api.app import create_app
from ..api.service import Service
from ..config.changes import read_again
from ..config.loading import Settings
from ..dataplane.fabric import Fabric
from ..dataplane.links import Links
from ..dataplane.messages import Role
from ..market.reloading.agreement import disagreement, require_agreement
from ..market.selling.report_process import report_in_a_process
from ..market.selling.ways import open_market
from ..model.errors import InputError
from ..model.wiring import LinkFailures
from ..store import facts
from ..store.database import is_postgres
from .loops import Loops

log = logging.getLogger(__name__)

_REFRESH_SECONDS = 0.1
_READ_CONFIG_SECONDS = 1.0


class _SellingMarket:
    """The market under one config."""

    def __init__(self, settings: Settings) -> None:
        selling = open_market(settings)
        self.database = selling.context.database
        self.database.write_beside_leader(lambda tx: require_agreement(settings, facts.get(tx, "config")))
        self.database.watch()
        no_switches = Fabric(settings, Role(master=False, generation=0), Links(settings, {}, LinkFailures()), 0.0)
        self.service = Service(
            selling, lambda: no_switches, reload=self._refuse_reload, report=lambda: report_in_a_process(settings)
        )
        self.api = create_app(self.service)

    def _refuse_reload(self, *_: Any) -> NoReturn:
        with self.database.read() as tx:
            raise self.database.not_the_leader(tx, "an API process reloads when its leader has")


class ApiProcess:
    """It sells only under the leader's config. While they differ, it reads its own file again each second."""

    def __init__(self, settings: Settings) -> None:
        if not is_postgres(settings.config.database):
            raise InputError("an API process needs the leader's PostgreSQL store; give its URL", "database")
        self._market = _SellingMarket(settings)
        self._loops = Loops(lambda: self.service)

    @property
    def service(self) -> Service:
        return self._market.service

    def api(self, environ: Any, start_response: Any) -> Any:
        """The WSGI app, which outlives reloads."""
        return self._market.api(environ, start_response)

    def start(self) -> None:
        self._loops.start("store", self._follow_leader)

    def stop(self) -> None:
        self._loops.stop()
        self._market.database.close()

    def _follow_leader(self) -> None:
        time.sleep(_REFRESH_SECONDS)
        prices = self.service.prices
        prices.refresh()
        running = self.service.context.settings
        if disagreement(running, prices.config_in_store) and running.path is not None:
            try:
                self._reload(read_again(running), prices.config_in_store)
            finally:
                time.sleep(_READ_CONFIG_SECONDS)

    def _reload(self, settings: Settings, leaders_config: dict[str, str] | None) -> None:
        if disagreement(settings, leaders_config):
            return
        old = self._market
        self._market = _SellingMarket(settings)
        self.service.audit_failures = old.service.audit_failures
        old.database.close()
        log.info("reloaded the config, as the leader has")
