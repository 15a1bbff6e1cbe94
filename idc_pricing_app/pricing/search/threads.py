"""Running independent work on every core. What the work is never depends on how many there are."""

from __future__ import annotations

import os
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Callable, TypeVar

T = TypeVar("T")
R = TypeVar("R")

_interrupted = threading.Event()


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def side_by_side(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Return the work's result for each item. After Ctrl-C, the threads stop when they next come here."""
    if _interrupted.is_set():
        raise KeyboardInterrupt
    threads = min(cores(), len(items))
    if threads < 2:
        return list(map(work, items))
    with ThreadPoolExecutor(threads) as pool:
        try:
            return list(pool.map(work, items))
        except KeyboardInterrupt:
            if threading.current_thread() is threading.main_thread():
                _interrupted.set()
                try:
                    pool.shutdown(cancel_futures=True)
                finally:
                    _interrupted.clear()
            raise
