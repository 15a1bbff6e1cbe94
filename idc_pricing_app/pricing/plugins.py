"""Schemes and sellers that other packages add through entry points."""

from __future__ import annotations

import sys
from functools import cache
from importlib import metadata
from typing import Any

from ..model.errors import InputError


@cache
def installed(kind: str) -> dict[str, metadata.EntryPoint]:
    """Return the entry points of a kind, scheme or seller, by name."""
    group = f"idc_pricing.{kind}s"
    if sys.version_info >= (3, 10):
        points = metadata.entry_points(group=group)
    else:
        points = metadata.entry_points().get(group, ())
    return {point.name: point for point in points}


def load(kind: str, name: str) -> Any:
    point = installed(kind)[name]
    try:
        return point.load()
    except Exception as error:
        raise InputError(f"{name} does not load from {point.value}: {error!r}", kind) from error
