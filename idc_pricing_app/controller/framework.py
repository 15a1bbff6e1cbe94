"""Ryu if it is what loaded us, and otherwise os-ken, its fork. The rest of the package sees one set of names."""

from __future__ import annotations

import contextlib
import importlib
import os
import sys
from typing import Any, Callable

IS_RYU = "ryu.base.app_manager" in sys.modules
NAME = "ryu" if IS_RYU else "os_ken"
os.environ.setdefault("OSKEN_HUB_TYPE", "native")  # os-ken before 4 would use eventlet


def load(module: str) -> Any:
    """Import one of the framework's modules, by its name within the framework."""
    return importlib.import_module(f"{NAME}.{module}")


app_manager = load("base.app_manager")
handler = load("controller.handler")
events = load("controller.ofp_event")
ofp = load("ofproto.ofproto_v1_3")
parser = load("ofproto.ofproto_v1_3_parser")
_Datapath = load("controller.controller").Datapath  # the import also registers the options that the app sets
CONF = load("cfg").CONF
App: Any = app_manager.RyuApp if IS_RYU else app_manager.OSKenApp


def _end_sender_with_connection(receive: Callable[[Any], None]) -> Callable[[Any], None]:
    """os-ken cannot kill a native thread, so each closed connection would leave two waiting for ever."""

    def receive_then_end(datapath: Any) -> None:
        try:
            receive(datapath)
        finally:
            with contextlib.suppress(AttributeError):  # the sender has just ended by itself
                datapath.send(b"", close_socket=True)

    return receive_then_end


if not IS_RYU:
    _Datapath._recv_loop = _end_sender_with_connection(_Datapath._recv_loop)
