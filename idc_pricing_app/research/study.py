"""The ``simulate`` command's study, from Python."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ..config.loading import settle
from ..config.schema import Config
from ..files.yaml_file import Document
from ..model.errors import InputError, require_whole
from ..model.requests import Request, Transfer
from ..pricing.seller.interface import Seller
from ..simulation import comparison


def study(
    requests: Iterable[Request | Transfer],
    config: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    *,
    seller: type[Seller] | None = None,
    notice: int = 12,
    baselines: bool = True,
) -> dict[str, Any]:
    """Run the market of a config on some requests, and return what ``simulate --json`` prints.

    The config is a file, or its keys as a mapping. With a ``seller``, that class posts the prices.
    """
    require_whole("notice", notice, 0, 1000)
    if seller is not None and not (isinstance(seller, type) and issubclass(seller, Seller)):
        raise InputError("must be a subclass of Seller, which the study gives the config's shop", "seller")
    workload = list(requests)
    if not workload:
        raise InputError("there are no requests to simulate", "requests")
    if config is None or isinstance(config, Mapping):
        document = Document(None)
        document.data = copy.deepcopy(dict(config or {}))
    else:
        document = Document(Path(config))
    set_defaults(document, posted=seller is not None)
    return comparison.study(settle(document, Config), workload, notice, compare=baselines, seller=seller)


def set_defaults(document: Document, *, posted: bool) -> None:
    """Fill in what a simulation has in place of a controller's defaults."""
    market = document.data.get("market")
    names_a_seller = isinstance(market, dict) and "posted_by" in market
    is_posted = posted or names_a_seller or document.data.get("price_list")
    for key, value in {"slot_seconds": 3600, "effort": 0.1, "mode": "posted" if is_posted else "clearing"}.items():
        document.default(("market", key), value)
