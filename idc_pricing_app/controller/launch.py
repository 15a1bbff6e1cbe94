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
from typing import Callable, NoReturn

from ..config.loading import Settings, read_settings
from ..config.schema import split_address
from ..model.errors import InputError
from . import http_server

log = logging.getLogger(__name__)

_GREEN_START = """
import warnings
with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import eventlet
eventlet.monkey_patch()
from idc_pricing_app.cli.main import main
main()
"""
_given: list[Settings] = []  # the framework makes the app, so this is the only way to hand it anything


def settings() -> Settings:
    path = os.environ.get("IDC_PRICING_CONFIG")
    return _given[0] if _given else read_settings(Path(path) if path else None)


@contextlib.contextmanager
def plain_errors() -> Iterator[None]:
    """Under ryu-manager, end with the message and no traceback if the config or the store is at fault."""
    from ..model.refusals import Unavailable

    try:
        yield
    except (InputError, Unavailable) as error:
        print(f"idc-pricing: {error}", file=sys.stderr)
        raise SystemExit(2 if isinstance(error, InputError) else 1) from None


def _catch_signals() -> Callable[[], None]:
    """Return a function that waits for SIGTERM or Ctrl-C.

    The handler only takes note: an exception raised there would end whichever green thread was running.
    """
    caught: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda received, _: caught.append(received))

    def wait() -> None:
        while not caught:
            time.sleep(0.1)

    return wait


def pass_signals_to_ryu_manager() -> None:
    """On SIGTERM or Ctrl-C, interrupt the calling thread, ryu-manager's main one, which then closes its apps."""
    from eventlet import greenthread

    main, wait_for_signal = greenthread.getcurrent(), _catch_signals()

    def interrupt() -> None:
        wait_for_signal()
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # so that a second Ctrl-C ends an app that will not close
        greenthread.kill(main, KeyboardInterrupt)

    greenthread.spawn(interrupt)


def serve(given: Settings, use_ryu: bool) -> NoReturn:
    """Run until SIGTERM or Ctrl-C."""
    _check_addresses(given)
    _given.append(given)
    wait_for_signal = _catch_signals()
    if use_ryu:
        _import_ryu()
    from . import framework

    manager = framework.app_manager.AppManager.get_instance()
    manager.load_apps([f"{__package__}.app"])
    manager.instantiate_apps(**manager.create_contexts())
    app, (host, port) = manager.applications["IdcPricing"], split_address(given.config.listen)
    if use_ryu:
        rest = framework.load("app.wsgi").start_service(manager)
    else:
        rest = http_server.with_waitress(app.engine.api, host, port, given.config.limits)
    threading.Thread(target=rest, daemon=True).start()
    log.info(
        "on %s: REST and dashboard at http://%s/, OpenFlow at %s",
        framework.NAME,
        given.config.listen,
        given.config.openflow,
    )
    wait_for_signal()
    app.engine.stop()
    log.info("stopped; the switches keep serving the contracts that they hold")
    logging.shutdown()
    os._exit(0)  # os-ken's threads never end by themselves


def _check_addresses(given: Settings) -> None:
    for key in ("listen", "openflow"):
        address = getattr(given.config, key)
        try:
            family, _, _, _, place = socket.getaddrinfo(*split_address(address), type=socket.SOCK_STREAM)[0]
            if key == "listen" and not given.has_tokens and not ipaddress.ip_address(place[0]).is_loopback:
                raise InputError(f"{address} is not loopback, so it needs tokens; see idc-pricing token --help", key)
            socket.create_server(place, family=family).close()
        except OSError as error:
            raise InputError(
                f"cannot listen on {address}: {error.strerror}; choose another with --{key}", key
            ) from None


def _import_ryu() -> None:
    """Do what ryu-manager does first, and mend what has changed under Ryu since its last release."""
    if importlib.util.find_spec("ryu") is None:
        raise InputError(
            "Ryu is not installed. On Python 3.9 to 3.11: pip install 'setuptools<58' wheel pbr && "
            "pip install --no-build-isolation ryu==4.34",
            "framework",
        )
    if "eventlet" not in sys.modules:  # it must patch before anything else is imported, so start again
        os.execv(sys.executable, [sys.executable, "-c", _GREEN_START, *sys.argv[1:]])
    import eventlet.wsgi

    if not hasattr(eventlet.wsgi, "ALREADY_HANDLED"):
        eventlet.wsgi.ALREADY_HANDLED = object()  # only Ryu's websockets use it, and we have none
    import ryu.base.app_manager  # noqa: F401 - its presence selects the framework
