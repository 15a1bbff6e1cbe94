"""idc-pricing init"""

import json
import os
import shlex
from importlib import resources
from pathlib import Path
from string import Template
from typing import Annotated, Optional

from typer import Argument, Option

from ..files import units
from ..model.errors import InputError
from ..model.tokens import hash_token, new_token
from ..store.database import read_url
from . import options
from .terminal import print_json

_MODE = 0o640  # a config may come to hold a database's password, or a webhook's secret


def init(
    file: Annotated[Path, Argument(help="The config to write. It must not exist.")] = Path("config.yaml"),
    currency: Annotated[str, Option(metavar="CODE", help="As USD or EUR.")] = "EUR",
    database: Annotated[
        Optional[str], Option(help="A SQLite file or a URL.", show_default="idc-pricing.db, beside the config")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    if file.is_dir():
        file /= "config.yaml"
    if database is not None:
        if "://" not in database:
            database = os.path.abspath(database)
        read_url(database)
    token = new_token()
    template = resources.files("idc_pricing_app.config").joinpath("first_config.yaml").read_text(encoding="utf-8")
    text = Template(template).substitute(
        currency=units.currency_code(currency, "currency"),
        token_hash=hash_token(token),
        database=json.dumps(database or "idc-pricing.db", ensure_ascii=False),
    )
    _write_new(file, text)
    if as_json:
        print_json({"config": str(file), "token": token})
        return
    print(f"Wrote {file}. Put your own sites, links and prices in it.")
    print("It keeps only the hash of the operator's token, so the token is not shown again. Next:\n")
    print(f"export IDC_PRICING_TOKEN={token}")
    print(f"idc-pricing check {shlex.quote(str(file))}")
    print(f"idc-pricing serve --config {shlex.quote(str(file))}")


def _write_new(file: Path, text: str) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    try:
        handle = os.open(file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, _MODE)
    except FileExistsError:
        raise InputError(f"{file} exists already; name a new file") from None
    with open(handle, "w", encoding="utf-8") as config:
        config.write(text)
