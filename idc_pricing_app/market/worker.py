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
from typing import Any

from ..config.loading import Settings
from ..model.demand import Table
from ..model.market import Market
from ..model.refusals import Unavailable
from ..model.requests import Request
from ..model.topology import b4
from ..pricing import solve
from ..store.database import Fence
from .clear_slot import clear
from .context import Context
from .revise_tariff import TooLate, revise_tariff


class Worker:
    """The controller's handle on the process. It ends by itself when the controller does."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._start()

    def _start(self) -> None:
        self._socket, theirs = socket.socketpair()
        with theirs:
            command = [sys.executable, "-m", __name__, str(theirs.fileno())]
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

    def clear(self, slot: int, fence: Fence, search_seconds: float, most_seconds: float) -> str | None:
        """Clear a slot, or revise the tariff for it. Return why that failed, or None."""
        if self.process.poll() is not None:
            self.restart()
        try:
            self.wait_until_ready(most_seconds + 30)
            self._socket.sendall(pickle.dumps((slot, fence, search_seconds)))
            return self._answer(most_seconds)
        except socket.timeout:
            reason = f"the {_work(self._settings)} overran its {most_seconds:.3g} s"
        except (OSError, EOFError, ValueError):
            reason = f"the {_work(self._settings)} process died"
        self.restart()
        return reason

    def restart(self) -> None:
        self.stop()
        self._answers.close()
        self._socket.close()
        self._start()

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()


def _work(settings: Settings) -> str:
    return "revision" if settings.config.market.mode == "posted" else "clearing"


def warm_up() -> None:
    """Import the price search now, so that the first clearing need not."""
    solve(Market(b4(1), [Request("warm-up", "dc1", "dc5", Table([(200, 2)]))]), "route", effort=0.001)


def _serve(channel: socket.socket) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the controller decides when this ends
    os.nice(10)
    channel.setblocking(True)
    orders = channel.makefile("rb")

    def answer(value: Any) -> None:
        channel.sendall(json.dumps(value).encode() + b"\n")

    context = Context(pickle.load(orders))
    if not context.posts_prices:
        warm_up()
    answer(True)
    while True:
        slot, context.database.fence, seconds = pickle.load(orders)
        try:
            if context.posts_prices:
                revise_tariff(context, slot, time.time)
            else:
                clear(context, slot, time.time, seconds)
        except Exception as error:
            if not isinstance(error, (Unavailable, TooLate)):  # those are no fault in the code
                traceback.print_exc()
            answer(f"the {_work(context.settings)} failed: {error}")
        else:
            answer(None)


if __name__ == "__main__":
    try:
        _serve(socket.socket(fileno=int(sys.argv[1])))
    except (EOFError, ConnectionError):
        sys.exit(0)
