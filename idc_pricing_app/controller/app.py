"""The Ryu app: ``IDC_PRICING_CONFIG=FILE ryu-manager idc_pricing_app.controller.app``.

It only passes the framework's events to the engine.
"""

from __future__ import annotations

import signal
from typing import Any, ClassVar

from .. import collector, hangup

# Before the slow imports
hangup.listen()
collector.search_seldom()

from ..config.schema import split_address
from . import http_server, launch
from .engine import Engine
from .framework import CONF, IS_RYU, App, events, handler, load, ofp

with launch.plain_errors():
    SETTINGS = launch.settings()

_SWITCH_MESSAGES = [
    events.EventOFPBarrierReply,
    events.EventOFPErrorMsg,
    events.EventOFPFlowRemoved,
    events.EventOFPPacketIn,
    events.EventOFPPortStatus,
    events.EventOFPRoleReply,
    events.EventOFPFlowStatsReply,
    events.EventOFPGroupDescStatsReply,
    events.EventOFPPortDescStatsReply,
    events.EventOFPPortStatsReply,
    events.EventOFPMeterConfigStatsReply,
    events.EventOFPMeterFeaturesStatsReply,
    events.EventOFPMeterStatsReply,
]


class IdcPricing(App):
    OFP_VERSIONS: ClassVar = [ofp.OFP_VERSION]
    _CONTEXTS: ClassVar = {"wsgi": load("app.wsgi").WSGIApplication} if IS_RYU else {}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        _set_defaults()
        with launch.plain_errors():
            self.engine = Engine(SETTINGS)
            self.engine.start()
        if IS_RYU:
            _mount(self.engine, kwargs["wsgi"])
            http_server.limit_eventlet(SETTINGS.config.limits)
            if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
                launch.pass_signals_to_ryu_manager()

    def stop(self) -> None:
        self.engine.stop()
        super().stop()

    @handler.set_ev_cls(events.EventOFPStateChange, [handler.MAIN_DISPATCHER, handler.DEAD_DISPATCHER])
    def _on_state_change(self, event: Any) -> None:
        is_connected = event.state == handler.MAIN_DISPATCHER
        self.engine.network.post(event.datapath, is_connected)

    @handler.set_ev_cls(_SWITCH_MESSAGES, handler.MAIN_DISPATCHER)
    def _on_message(self, event: Any) -> None:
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

    for pattern in sorted({_ryu_pattern(path) for path in engine.paths}):
        wsgi.mapper.connect(None, pattern, controller=IdcPricingApi)


def _ryu_pattern(flask_path: str) -> str:
    """Return a pattern that takes everything from a path's first variable on. Flask then does the routing."""
    fixed_part, has_variable, _ = flask_path.partition("<")
    return fixed_part + "{rest:.*}" if has_variable else fixed_part
