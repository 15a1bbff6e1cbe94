"""Pricing in a process of its own, so that it stalls neither OpenFlow nor REST, under any kind of thread."""

from __future__ import annotations

import json
import os
import pickle
import signal
import socket
import subprocess
import sys
import time
import traceback
from typing import Any, NamedTuple

from ...config.loading import Settings
from ...model.refusals import AuditFailed, Unavailable
from ...store.database import Fence
from ..context import Context
from .way_of_selling import PricedTooLate
from .ways import way_for

_START = f"""# the pricing process of idc-pricing
from idc_pricing_app import collector; collector.search_seldom()
from {__name__} import main; main()"""


class PricingFailure(NamedTuple):
    reason: str
    stopped_by_audit: bool = False


class Worker:
    """The controller's handle on the process. It ends by itself when the controller does."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._step = way_for(settings).pricing_step
        self._start()

    def _start(self) -> None:
        self._socket, theirs = socket.socketpair()
        with theirs:
            command = [sys.executable, "-c", _START, str(theirs.fileno())]
            self.process = subprocess.Popen(command, pass_fds=[theirs.fileno()], stdin=subprocess.DEVNULL)
        self._socket.sendall(pickle.dumps(self._settings))
        self._answers = self._socket.makefile("rb")
        self._warm = False

    def _answer(self, seconds: float) -> Any:
        self._socket.settimeout(max(seconds, 0.01))
        return json.loads(self._answers.readline())

    def wait_until_ready(self, seconds: float = 300) -> None:
        """Wait for the search to load."""
        if not self._warm:
            self._warm = self._answer(seconds)

    def price(self, slot: int, fence: Fence, search_seconds: float, most_seconds: float) -> PricingFailure | None:
        """Have a slot priced. Return why that failed, or None."""
        if self.process.poll() is not None:
            self.restart()
        try:
            self.wait_until_ready(most_seconds + 30)
            self._socket.sendall(pickle.dumps((slot, fence, search_seconds)))
            failure = self._answer(most_seconds)
            return None if failure is None else PricingFailure(*failure)
        except socket.timeout:
            reason = f"the {self._step} overran its {most_seconds:.3g} s"
        except (OSError, EOFError, ValueError):
            reason = f"the {self._step} process died"
        self.restart()
        return PricingFailure(reason)

    def restart(self) -> None:
        self.stop()
        self._answers.close()
        self._socket.close()
        self._start()

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()


def _serve(channel: socket.socket) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the controller decides when this ends
    os.nice(10)
    channel.setblocking(True)
    orders = channel.makefile("rb")

    def answer(value: Any) -> None:
        channel.sendall(json.dumps(value).encode() + b"\n")

    settings = pickle.load(orders)
    selling = way_for(settings)(Context(settings))
    selling.warm_up()
    answer(True)
    while True:
        slot, fence, seconds = pickle.load(orders)
        selling.context.database.fence = fence
        try:
            selling.price_slot(slot, time.time, seconds)
        except Exception as error:
            if not isinstance(error, (Unavailable, PricedTooLate)):  # those are no fault in the code
                traceback.print_exc()
            answer(PricingFailure(f"the {selling.pricing_step} failed: {error}", isinstance(error, AuditFailed)))
        else:
            answer(None)


def main() -> None:
    try:
        _serve(socket.socket(fileno=int(sys.argv[1])))
    except (EOFError, ConnectionError):
        sys.exit(0)
