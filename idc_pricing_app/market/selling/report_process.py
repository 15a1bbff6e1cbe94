"""The report in a process of its own, so that it stalls neither OpenFlow nor REST, under any kind of thread."""

from __future__ import annotations

import os
import pickle
import socket
import subprocess
import sys
import threading
from typing import Any

from ...config.loading import Settings
from ...model.refusals import Refused, Unavailable
from ..context import Context
from .report import earnings_report
from .ways import way_for

_MOST_SECONDS = 120
_one_at_a_time = threading.Lock()


def report_in_a_process(settings: Settings) -> dict[str, Any]:
    if not _one_at_a_time.acquire(blocking=False):
        raise Unavailable("another report is being worked out; try again in a moment")
    try:
        answer = _ask(settings)
    finally:
        _one_at_a_time.release()
    if isinstance(answer, Refused):
        raise answer
    return answer


def _ask(settings: Settings) -> dict[str, Any] | Refused:
    ours, theirs = socket.socketpair()
    with theirs:
        command = [sys.executable, "-m", __name__, str(theirs.fileno())]
        process = subprocess.Popen(command, pass_fds=[theirs.fileno()], stdin=subprocess.DEVNULL)
    try:
        with ours, ours.makefile("rb") as answers:
            ours.settimeout(_MOST_SECONDS)
            ours.sendall(pickle.dumps(settings))
            return pickle.loads(answers.read())
    finally:
        process.kill()
        process.wait()


def _answer(channel: socket.socket) -> None:
    os.nice(10)
    channel.setblocking(True)
    settings = pickle.load(channel.makefile("rb"))
    answer: dict[str, Any] | Refused
    try:
        answer = earnings_report(way_for(settings)(Context(settings)))
    except Refused as refusal:
        answer = refusal
    channel.sendall(pickle.dumps(answer))


if __name__ == "__main__":
    _answer(socket.socket(fileno=int(sys.argv[1])))
