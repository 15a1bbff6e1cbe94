"""All that the commands print with: messages, tables, times, JSON and progress."""

from __future__ import annotations

import contextlib
import json
import sys
from collections.abc import Iterator
from datetime import datetime
from typing import Any, Callable

from ..console import print_table, printable, say

__all__ = ["in_currency", "local_time", "print_json", "print_table", "printable", "progress", "say"]

_QUIET_SECONDS = 5.0  # between two lines of progress in a log
_ISO_LENGTH = len("2030-01-31T14:00:00")


def _on_local_clock(utc_text: str) -> datetime:
    # Python 3.9 cannot read the Z with which the API's times end.
    return datetime.fromisoformat(f"{utc_text[:_ISO_LENGTH]}+00:00").astimezone()


def local_time(begin: str, end: str | None = None) -> str:
    """Return a time from the API, or a span, on this machine's clocks and with their zone."""
    moments = [_on_local_clock(text) for text in (begin, end) if text]
    clock_format = "%H:%M:%S" if any(moment.second for moment in moments) else "%H:%M"
    if len(moments) == 1:
        return moments[0].strftime(f"%Y-%m-%d {clock_format} %Z")
    first, last = moments
    first_format = f"%Y-%m-%d {clock_format}"
    if first.tzname() != last.tzname():
        first_format += " %Z"
    last_format = f"{clock_format} %Z"
    if first.date() != last.date():
        last_format = f"%Y-%m-%d {last_format}"
    return f"{first.strftime(first_format)} to {last.strftime(last_format)}"


def in_currency(label: str, currency: str | None) -> str:
    return f"{label} ({currency})" if currency else label


def print_json(document: Any) -> None:
    print(json.dumps(document, allow_nan=False, indent=2 if sys.stdout.isatty() else None))


@contextlib.contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done. A terminal gets a bar, and a log a line now and then."""
    from rich.console import Console  # slow to load, and a tenant's commands show no progress
    from rich.progress import Progress, TimeElapsedColumn

    console = Console(stderr=True)
    columns = [*Progress.get_default_columns(), TimeElapsedColumn()]
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(label, total=1)
        logged_tenths = 0
        logged_at = bar.get_time()

        def report(share_done: float) -> None:
            nonlocal logged_tenths, logged_at
            bar.update(task, completed=share_done)
            tenths = int(share_done * 10)
            if not console.is_terminal and tenths > logged_tenths and bar.get_time() > logged_at + _QUIET_SECONDS:
                logged_tenths = tenths
                logged_at = bar.get_time()
                say(f"{label}: {share_done:.0%}")

        yield report
