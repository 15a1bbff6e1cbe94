"""The command line: which commands there are, and how errors become exit codes."""

import logging
import os
import sys
from importlib.metadata import version
from typing import Annotated, Callable, NoReturn

import typer

from ..client import ApiError
from ..model.errors import InputError
from . import (
    bid,
    cancel,
    check,
    compare,
    emulate,
    events,
    invoice,
    prices,
    quote,
    reload,
    reproduce,
    requests,
    serve,
    simulate,
    solve,
    token,
    topology,
)
from .terminal import say

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="markdown"
)

_PANELS: dict[str, tuple[Callable[..., None], ...]] = {
    "Offline": (solve.solve, compare.compare, simulate.simulate, reproduce.reproduce, topology.topology),
    "Run a controller": (serve.serve, emulate.emulate, check.check, reload.reload, token.token),
    "Talk to a controller": (
        prices.prices,
        quote.quote,
        bid.bid,
        requests.requests,
        cancel.cancel,
        events.events,
        invoice.invoice,
    ),
}
for panel, commands in _PANELS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"idc-pricing {version('idc-pricing')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Sell bandwidth between datacenters at fair, revenue-maximizing prices."""


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"note: {record.getMessage()}")


def _fail(status: int, message: object) -> NoReturn:
    say(f"idc-pricing: {message}")
    sys.exit(status)


def main() -> None:
    notes = logging.getLogger("idc_pricing_app.files")
    notes.addHandler(_Notes())
    notes.propagate = False
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="idc-pricing")
    except InputError as error:
        _fail(2, error)
    except ApiError as error:
        _fail(2 if 400 <= (error.status or 0) < 429 else 1, error)
    except BrokenPipeError:
        os._exit(1)
    except OSError as error:
        _fail(2 if error.filename else 1, f"{error.filename}: {error.strerror}" if error.filename else error)
    except SystemExit as ended:
        if ended.code == 130:  # Ctrl-C
            _fail(1, "interrupted")
        raise
