"""Who gets the processor first. Where the system refuses a priority, a run goes on without it.

Real switches and senders have processors of their own. Emulated ones share them with whatever
else runs, and each pause of theirs would be measured as a fault of the network.
"""

from __future__ import annotations

import contextlib
import os
import subprocess
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_CONTROLLER_NICENESS = -10


@cache
def real_time() -> list[str]:
    """Return the words to put before the command of a switch, a sender or a receiver."""
    words = ["chrt", "--rr", "2"]
    return words if subprocess.run([*words, "true"], capture_output=True).returncode == 0 else []


@contextlib.contextmanager
def punctual() -> Iterator[None]:
    """Let this thread start senders and read counters on time. What it starts does not inherit that."""
    before = os.sched_getscheduler(0), os.sched_getparam(0)
    with contextlib.suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_RR | os.SCHED_RESET_ON_FORK, os.sched_param(1))
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            os.sched_setscheduler(0, *before)


def favour_session(pid: int) -> None:
    """Put a process that leads its own session before ordinary work. Linux may weigh sessions, or processes."""
    with contextlib.suppress(OSError):
        os.setpriority(os.PRIO_PGRP, pid, _CONTROLLER_NICENESS)
        Path(f"/proc/{pid}/autogroup").write_text(str(_CONTROLLER_NICENESS))
