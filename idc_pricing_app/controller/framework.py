"""Ryu if it is what loaded us, and otherwise os-ken, its fork. The rest of the package sees one set of names."""

from __future__ import annotations

import importlib
import os
import sys
from typing import Any

IS_RYU = "ryu.base.app_manager" in sys.modules
NAME = "ryu" if IS_RYU else "os_ken"
os.environ.setdefault("OSKEN_HUB_TYPE", "native")  # os-ken before 4 would use eventlet


def load(module: str) -> Any:
    return importlib.import_module(f"{NAME}.{module}")


app_manager = load("base.app_manager")
handler = load("controller.handler")
events = load("controller.ofp_event")
ofp = load("ofproto.ofproto_v1_3")
parser = load("ofproto.ofproto_v1_3_parser")
load("controller.controller")  # registers the options that the app sets defaults for
CONF = load("cfg").CONF
App: Any = app_manager.RyuApp if IS_RYU else app_manager.OSKenApp
