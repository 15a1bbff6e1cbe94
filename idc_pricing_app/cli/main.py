"""The command line: which commands there are, and how errors become exit codes."""

import atexit
import gc
import importlib
import logging
import os
import sys
from collections.abc import Container
from typing import Annotated, NoReturn

import typer

from .. import __version__
from ..client import ApiError
from ..model.errors import InputError
from ..model.refusals import Unavailable
from .terminal import say

# Each command is the function of its name, in the file of its name.
COMMANDS = {
    # Offline
    "solve": "Price a file of requests.",
    "compare": "Price a file with every scheme that fits it, side by side.",
    "simulate": "Run the real market on a virtual clock, with no switches, to try settings or your own traffic.",
    "reproduce": "Reproduce the paper's Table I and Figures 2 and 3.",
    "topology": "Show a topology as it was read.",
    # Run a controller
    "init": "Write a commented config, with a price list and an operator's token.",
    "serve": "Run the controller. Flags override the config.",
    "emulate": "Run a controller, Mininet and real traffic in private namespaces. Needs root.",
    "status": "Show the controller's state. Exit with 1 if it has a problem.",
    "check": "Check a config without starting anything, and show how it wires the network.",
    "reload": "Make a controller read its config again. If that is refused, the old one runs on.",
    "backup": "Make a whole copy of the store, also while a controller runs.",
    "maintenance": "Close a link for a time, or list the windows that are planned.",
    "report": "Show what posted prices have earned lately, beside what your price list would have.",
    "tenants": "List, add, change, suspend, resume or close tenants.",
    "token": "Issue or revoke a tenant's token, or make one for the config, which takes only its hash.",
    "credit": "Give a tenant a credit on its invoice.",
    # Buy bandwidth
    "sites": "List the sites, and your ports.",
    "prices": "Show the posted tariff.",
    "quote": "Show what a rate costs between two sites.",
    "bid": "Buy or bid for a rate, or book a transfer.",
    "change": "Resize, extend or shorten a request.",
    "cancel": "Cancel a request or a standing order. A contract that has begun stays charged.",
    "requests": "List your requests.",
    "usage": "Show what a request, a tenant or a link has carried over time.",
    "order": "Place a standing order: every night, by any RFC 5545 rule, or until you cancel.",
    "orders": "List your standing orders.",
    "events": "List what has happened to your requests and invoices, oldest first.",
    "invoice": "List invoices, or show one line by line.",
}


def _app(words: Container[str]) -> typer.Typer:
    """Load only the commands that some words name. The others need no more than their line in the help."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"max_content_width": 120},
    )
    app.callback()(_options)
    for name, summary in COMMANDS.items():
        module = importlib.import_module(f"{__package__}.{name}") if name in words else None
        app.command(name, help=summary, short_help=summary)(getattr(module, name, lambda: None))
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"idc-pricing {__version__}")
        raise typer.Exit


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
    atexit.register(gc.freeze)  # or Python would search all its libraries' objects for cycles before it ends
    notes = logging.getLogger("idc_pricing_app.files")
    notes.handlers = [_Notes()]
    notes.propagate = False
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        _app([word for word in sys.argv[1:] if not word.startswith("-")][:1])(prog_name="idc-pricing")
    except InputError as error:
        _fail(2, error)
    except ApiError as error:
        message = "give a valid token, with --token or IDC_PRICING_TOKEN" if error.status == 401 else error
        _fail(2 if 400 <= (error.status or 0) < 429 else 1, message)
    except Unavailable as error:
        _fail(1, error)
    except BrokenPipeError:
        os._exit(1)
    except OSError as error:
        _fail(2 if error.filename else 1, f"{error.filename}: {error.strerror}" if error.filename else error)
    except SystemExit as ended:
        if ended.code == 130:  # Ctrl-C
            _fail(1, "interrupted")
        raise
