"""The ``idc-pricing`` command."""

import sys

from . import collector, hangup


def main() -> None:
    if sys.argv[1:2] == ["serve"]:
        hangup.listen()
    collector.search_seldom()
    from .cli.main import main as run_command

    run_command()


if __name__ == "__main__":
    main()
