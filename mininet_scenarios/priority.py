"""Who gets the processor first. Where the system refuses a priority, a run goes on without it.

Real switches and senders have processors of their own. Emulated ones share them with whatever
else runs, and each pause of theirs would be measured as a fault of the network.
"""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

_CONTROLLER_NICENESS = -10
_THIS_THREAD = 0
_LOWEST_REAL_TIME = 1

FIRST = ["sh", "-c", '{ echo -18 >/proc/self/autogroup; renice -18 $$; } >/dev/null 2>&1; exec "$@"', "first"]
"""The words to put before the command of a switch, a sender or a receiver, in a session of its own."""


@contextlib.contextmanager
def punctual() -> Iterator[None]:
    """Let this thread start senders and read counters on time. What it starts does not inherit that."""
    earlier_policy = os.sched_getscheduler(_THIS_THREAD)
    earlier_priority = os.sched_getparam(_THIS_THREAD)
    with contextlib.suppress(OSError):
        os.sched_setscheduler(_THIS_THREAD, os.SCHED_RR | os.SCHED_RESET_ON_FORK, os.sched_param(_LOWEST_REAL_TIME))
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            os.sched_setscheduler(_THIS_THREAD, earlier_policy, earlier_priority)


def favour_session(pid: int) -> None:
    """Put a process that leads its own session before ordinary work. Linux may weigh sessions, or processes."""
    with contextlib.suppress(OSError):
        os.setpriority(os.PRIO_PGRP, pid, _CONTROLLER_NICENESS)
        Path(f"/proc/{pid}/autogroup").write_text(str(_CONTROLLER_NICENESS))
