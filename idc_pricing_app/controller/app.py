"""The Ryu app: ``IDC_PRICING_CONFIG=FILE ryu-manager idc_pricing_app.controller.app``.

It only passes the framework's events to the engine.
"""

from __future__ import annotations

import gc
import signal
from typing import Any, ClassVar

from ..config.schema import split_address
from . import http_server, launch
from .engine import Engine
from .framework import CONF, IS_RYU, App, events, handler, load, ofp

with launch.plain_errors():
    SETTINGS = launch.settings()

_MESSAGES = [
    getattr(events, f"EventOFP{name}")
    for name in (
        *("BarrierReply", "ErrorMsg", "FlowRemoved", "PacketIn", "PortStatus", "RoleReply"),
        *("FlowStatsReply", "GroupDescStatsReply", "PortDescStatsReply", "PortStatsReply"),
        *("MeterConfigStatsReply", "MeterFeaturesStatsReply", "MeterStatsReply"),
    )
]


class IdcPricing(App):
    OFP_VERSIONS: ClassVar = [ofp.OFP_VERSION]
    _CONTEXTS: ClassVar = {"wsgi": load("app.wsgi").WSGIApplication} if IS_RYU else {}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        _set_defaults()
        gc.set_threshold(50_000)  # rules are many small tuples with no cycles, and each search for cycles stops all
        with launch.plain_errors():
            self.engine = Engine(SETTINGS)
            self.engine.start()
        signal.signal(signal.SIGHUP, lambda *_: setattr(self.engine, "reload_wanted", True))
        if IS_RYU:
            _mount(self.engine, kwargs["wsgi"])
            http_server.limit_eventlet(SETTINGS.config.limits)
            if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
                launch.pass_signals_to_ryu_manager()

    def stop(self) -> None:
        self.engine.stop()
        super().stop()

    @handler.set_ev_cls(events.EventOFPStateChange, [handler.MAIN_DISPATCHER, handler.DEAD_DISPATCHER])
    def _came_or_went(self, event: Any) -> None:
        self.engine.network.post(event.datapath, event.state == handler.MAIN_DISPATCHER)

    @handler.set_ev_cls(_MESSAGES, handler.MAIN_DISPATCHER)
    def _said(self, event: Any) -> None:
        self.engine.network.post(event.msg.datapath, event.msg)


def _set_defaults() -> None:
    """Make the framework listen where our config says, unless its own flags say otherwise."""
    config = SETTINGS.config
    host, port = split_address(config.openflow)
    defaults = {"ofp_listen_host": host, "ofp_tcp_listen_port": port, "ofp_ssl_listen_port": port}
    if IS_RYU:
        defaults["wsapi_host"], defaults["wsapi_port"] = split_address(config.listen)
    if tls := config.openflow_tls:
        defaults.update(ctl_privkey=tls.key, ctl_cert=tls.certificate, ca_certs=tls.ca)
    for option, value in defaults.items():
        CONF.set_default(option, value)


def _mount(engine: Engine, wsgi: Any) -> None:
    """Serve our routes on Ryu's own WSGI port, and leave all other paths to other apps."""

    class IdcPricingApi:
        def __init__(self, *args: Any, **config: Any) -> None:
            pass

        def __call__(self, request: Any) -> Any:
            return engine.api

    paths = {path.split("<")[0] + ("{rest:.*}" if "<" in path else "") for path in engine.paths}
    for path in sorted(paths):
        wsgi.mapper.connect(None, path, controller=IdcPricingApi)
