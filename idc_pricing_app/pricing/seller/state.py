"""All that the learning seller carries from one slot to the next, and its form as bytes."""

from __future__ import annotations

import io
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from ...model.arrays import Floats
from .forecast import Forecast
from .model import Model
from .observations import ROW
from .opening import Idleness
from .planning import Prices
from .probes import PROBE
from .trials import Widths


class Posted(NamedTuple):
    """What the last revision posted."""

    slot: int
    log_prices: Floats
    """Before tolls, by hour from that of ``slot``, and item."""
    tolls: Floats
    """By slot from ``slot + 1``, and link."""


def _no_rows() -> np.ndarray:
    return np.zeros(0, ROW)


@dataclass
class State:
    """The rows hold for any network and config. The rest holds only for the ``layout`` that it was learnt under."""

    layout: str
    terms: str
    """The form, and whether there is a list."""
    opening: Floats
    """By item."""
    wanted: Prices
    learnt: Prices
    """With a list, these follow the wanted prices by the daily step. Otherwise they are the same."""
    rows: np.ndarray = field(default_factory=_no_rows)
    new_rows: np.ndarray = field(default_factory=_no_rows)
    """Since the last fit."""
    recent: np.ndarray = field(default_factory=_no_rows)
    """The latest sales, as of the last fit."""
    first_start: int | None = None
    """The earliest slot that was ever sold."""
    idleness: Idleness = field(default_factory=Idleness)
    model: Model | None = None
    forecast: Forecast | None = None
    widths: Widths = field(default_factory=Widths)
    probes: np.ndarray = field(default_factory=lambda: np.zeros(0, PROBE))
    last_probed_day: int | None = None
    posted: Posted | None = None


_RECORDS: dict[str, Any] = {
    "wanted": Prices,
    "learnt": Prices,
    "idleness": Idleness,
    "model": Model,
    "forecast": Forecast,
    "widths": Widths,
    "posted": Posted,
}


def pack(state: State) -> bytes:
    arrays: dict[str, Any] = {}
    for name, value in vars(state).items():
        if value is not None and name in _RECORDS:
            arrays.update({f"{name}.{part}": entry for part, entry in value._asdict().items()})
        elif value is not None:
            arrays[name] = value
    file = io.BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


def unpack(data: bytes) -> State | None:
    """Return None for bytes that another learner wrote."""
    with np.load(io.BytesIO(data)) as file:
        arrays = {name: array if array.ndim else array.item() for name, array in file.items()}
    if "new_rows" not in arrays:
        return None
    given = {own.name: arrays[own.name] for own in fields(State) if own.name in arrays}
    for name, record in _RECORDS.items():
        if f"{name}.{record._fields[0]}" in arrays:
            given[name] = record._make(arrays[f"{name}.{part}"] for part in record._fields)
    return State(**given)
