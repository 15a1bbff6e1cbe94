"""Output for people. Users' text is shown as text: never as markup, and never as control codes."""

from __future__ import annotations

import contextlib
import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any, Callable

from rich.cells import cell_len

_QUIET_SECONDS = 5.0


def printable(text: str) -> str:
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def say(message: str) -> None:
    """Tell the user something that is not the result."""
    print(printable(message), file=sys.stderr, flush=True)


def local_time(begin: str, end: str | None = None) -> str:
    """Return a time from the API, or a span, on this machine's clocks and with their zone."""
    first, *last = (datetime.fromisoformat(f"{text[:19]}+00:00").astimezone() for text in (begin, end) if text)
    clock = "%H:%M:%S" if any(moment.second for moment in (first, *last)) else "%H:%M"
    if not last:
        return f"{first:%Y-%m-%d {clock} %Z}"
    own_zone, other_day = " %Z" * (first.tzname() != last[0].tzname()), "%Y-%m-%d " * (first.date() != last[0].date())
    return f"{first:%Y-%m-%d {clock}{own_zone}} to {last[0]:{other_day}{clock} %Z}"


def in_currency(label: str, currency: str | None) -> str:
    return f"{label} ({currency})" if currency else label


def print_json(document: Any) -> None:
    print(json.dumps(document, allow_nan=False, indent=2 if sys.stdout.isatty() else None))


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print aligned columns, never cut short. Numbers are set right, and None is a dash."""

    def show(cell: Any) -> str:
        if isinstance(cell, float):
            return f"{cell:,.2f}" if abs(cell) >= 0.1 or not cell else f"{cell:.2g}"
        if isinstance(cell, Decimal):
            return f"{cell:,f}"
        return "-" if cell is None else printable(str(cell)).replace("\n", " ")

    rows = list(rows)
    right = [
        any(isinstance(c, (int, float, Decimal)) or str(c).endswith("%") for c in column)
        for column in zip(header, *rows)
    ]
    lines = [list(header), *([show(cell) for cell in row] for row in rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines)]
    for line in lines:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths)]
        print("  ".join(pad + cell if flush else cell + pad for cell, pad, flush in zip(line, pads, right)).rstrip())


@contextlib.contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done. A terminal gets a bar, and a log a line now and then."""
    from rich.console import Console  # slow to load, and a tenant's commands show no progress
    from rich.progress import Progress, TimeElapsedColumn

    console = Console(stderr=True)
    with Progress(
        *Progress.get_default_columns(),
        TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    ) as bar:
        task, told = bar.add_task(label, total=1), [0, bar.get_time()]

        def report(done: float) -> None:
            bar.update(task, completed=done)
            if not console.is_terminal and int(done * 10) > told[0] and bar.get_time() > told[1] + _QUIET_SECONDS:
                told[:] = int(done * 10), bar.get_time()
                say(f"{label}: {done:.0%}")

        yield report
