"""idc-pricing backup"""

from pathlib import Path
from typing import Annotated, Optional

from typer import Argument, Option

from ..config.loading import read_settings
from ..store.backup import back_up
from . import market_options


def backup(
    copy: Annotated[Path, Argument(help="The file to write. It must not exist.", show_default=False)],
    config: market_options.ConfigFile = None,
    database: Annotated[Optional[str], Option(help="A SQLite file or a URL.", show_default="the config's")] = None,
) -> None:
    back_up(database or read_settings(config).config.database, copy)
    print(f"Wrote {copy}, of {copy.stat().st_size / 1e6:,.1f} MB.")
