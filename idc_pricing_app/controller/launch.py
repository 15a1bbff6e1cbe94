"""Starting and ending the process, under ``idc-pricing serve`` or ryu-manager."""

from __future__ import annotations

import contextlib
import importlib.util
import ipaddress
import logging
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Callable, NoReturn

from .. import hangup
from ..config.loading import Settings, read_settings
from ..config.schema import split_address
from ..model.errors import InputError
from . import http_server, systemd

if TYPE_CHECKING:
    from .api_process import ApiProcess
    from .engine import Engine

log = logging.getLogger(__name__)

_EXIT_UNAVAILABLE = 1
_EXIT_BAD_INPUT = 2
_SIGNAL_POLL_SECONDS = 0.1
_GREEN_START = """
import warnings
with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import eventlet
eventlet.monkey_patch()
from idc_pricing_app.__main__ import main
main()
"""
_given: list[Settings] = []  # the framework makes the app, so this is the only way to hand it anything


def settings() -> Settings:
    """Return the settings that ``serve`` was given, or under ryu-manager those that the environment names."""
    if _given:
        return _given[0]
    path = os.environ.get("IDC_PRICING_CONFIG")
    return read_settings(Path(path) if path else None)


@contextlib.contextmanager
def plain_errors() -> Iterator[None]:
    """Under ryu-manager, end with the message and no traceback if the config or the store is at fault."""
    from ..model.refusals import Unavailable

    try:
        yield
    except (InputError, Unavailable) as error:
        print(f"idc-pricing: {error}", file=sys.stderr)
        raise SystemExit(_EXIT_BAD_INPUT if isinstance(error, InputError) else _EXIT_UNAVAILABLE) from None


def _catch_signals() -> Callable[[], None]:
    """Return a function that waits for SIGTERM or Ctrl-C.

    The handler only takes note: an exception raised there would end whichever green thread was running.
    """
    caught: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda received, _: caught.append(received))

    def wait() -> None:
        while not caught:
            time.sleep(_SIGNAL_POLL_SECONDS)

    return wait


def pass_signals_to_ryu_manager() -> None:
    """On SIGTERM or Ctrl-C, interrupt the calling thread, ryu-manager's main one, which then closes its apps."""
    from eventlet import greenthread

    main_thread = greenthread.getcurrent()
    wait_for_signal = _catch_signals()

    def interrupt() -> None:
        wait_for_signal()
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # so that a second Ctrl-C ends an app that will not close
        greenthread.kill(main_thread, KeyboardInterrupt)

    greenthread.spawn(interrupt)


def serve(given: Settings, use_ryu: bool) -> NoReturn:
    """Run until SIGTERM or Ctrl-C."""
    _check_address(given.config.listen, "listen", loopback_only=not given.has_tokens)
    _check_address(given.config.openflow, "openflow", loopback_only=False)
    _given.append(given)
    wait_for_signal = _catch_signals()
    if use_ryu:
        _import_ryu()
    from . import framework

    manager = framework.app_manager.AppManager.get_instance()
    manager.load_apps([f"{__package__}.app"])
    manager.instantiate_apps(**manager.create_contexts())
    app = manager.applications["IdcPricing"]
    if use_ryu:
        serve_rest = framework.load("app.wsgi").start_service(manager)
    else:
        serve_rest = _with_waitress(app.engine, given.config.listen)
    log.info(
        "on %s: REST and dashboard at http://%s/, OpenFlow at %s",
        framework.NAME,
        given.config.listen,
        given.config.openflow,
    )
    _run(serve_rest, wait_for_signal, app.engine.stop)


def serve_api(given: Settings) -> NoReturn:
    """Quote and sell beside a leader, until SIGTERM or Ctrl-C."""
    from .api_process import ApiProcess

    _check_address(given.config.listen, "listen", loopback_only=not given.has_tokens)
    wait_for_signal = _catch_signals()
    process = ApiProcess(given)
    process.start()
    serve_rest = _with_waitress(process, given.config.listen)
    log.info("as an API process: REST and dashboard at http://%s/", given.config.listen)
    _run(serve_rest, wait_for_signal, process.stop)


def _with_waitress(process: Engine | ApiProcess, address: str) -> Callable[[], None]:
    host, port = split_address(address)
    return http_server.with_waitress(process.api, host, port, lambda: process.service.context.settings.config.limits)


def _run(serve_rest: Callable[[], None], wait_for_signal: Callable[[], None], stop: Callable[[], None]) -> NoReturn:
    threading.Thread(target=serve_rest, daemon=True).start()
    systemd.notify_ready()
    wait_for_signal()
    stop()
    log.info("stopped; the switches keep serving the contracts that they hold")
    logging.shutdown()
    os._exit(0)  # os-ken's threads never end by themselves


def _check_address(address: str, key: str, *, loopback_only: bool) -> None:
    """Try an address now, while a failure can still be told in plain words. ``key`` is its name in the config."""
    host, port = split_address(address)
    try:
        family, _, _, _, socket_address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        if loopback_only and not ipaddress.ip_address(socket_address[0]).is_loopback:
            raise InputError(f"{address} is not loopback, so it needs tokens; see idc-pricing token --help", key)
        socket.create_server(socket_address, family=family).close()
    except OSError as error:
        raise InputError(f"cannot listen on {address}: {error.strerror}; choose another with --{key}", key) from None


def _import_ryu() -> None:
    """Do what ryu-manager does first, and mend what has changed under Ryu since its last release."""
    if importlib.util.find_spec("ryu") is None:
        raise InputError(
            "Ryu is not installed. On Python 3.9 to 3.11: pip install 'setuptools<58' wheel pbr && "
            "pip install --no-build-isolation ryu==4.34",
            "framework",
        )
    if "eventlet" not in sys.modules:  # it must patch before anything else is imported, so start again
        hangup.ignore()
        os.execv(sys.executable, [sys.executable, "-c", _GREEN_START, *sys.argv[1:]])
    import eventlet.wsgi

    if not hasattr(eventlet.wsgi, "ALREADY_HANDLED"):
        eventlet.wsgi.ALREADY_HANDLED = object()  # only Ryu's websockets use it, and we have none
    import ryu.base.app_manager  # noqa: F401 - its presence selects the framework
