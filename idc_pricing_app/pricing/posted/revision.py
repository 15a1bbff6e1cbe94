"""One revision of the tariff: learn from the sales so far, then price the slots ahead."""

from __future__ import annotations

import io
from typing import Callable, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from ...model.arrays import Floats
from ...model.load import window
from .demand_model import DemandModel, fit
from .effects import Effects
from .observations import Mix
from .tariff import Limits, Posting, post

_FITS_A_DAY = 4
_LEAST_SALES = 10


class Learnt(NamedTuple):
    """What one revision hands to the next."""

    model: DemandModel
    slot: int
    tolls: Floats

    def pack(self, effects: Effects) -> bytes:
        fields = {**self.model._asdict(), **self.model.mix._asdict(), "posted": self.slot, "tolls": self.tolls}
        del fields["mix"]
        file = io.BytesIO()
        np.savez(file, layout=effects.layout, **fields)
        return file.getvalue()

    @classmethod
    def unpack(cls, data: bytes, effects: Effects) -> Learnt | None:
        """Return None if it was learnt on another network. The observations are then fitted afresh."""
        with np.load(io.BytesIO(data)) as file:
            fields = {name: array if array.ndim else array.item() for name, array in file.items()}
        if fields["layout"] != effects.layout:
            return None
        fields["mix"] = Mix._make(fields[name] for name in Mix._fields)
        return cls(DemandModel._make(fields[name] for name in DemandModel._fields), fields["posted"], fields["tolls"])


@ThreadpoolController().wrap(
    limits=1
)  # at this size more threads only spin, and would make the result depend on the cores
def revise(
    random: np.random.Generator,
    effects: Effects,
    limits: Limits,
    slot: int,
    room: Floats,
    last: Learnt | None,
    observations: Callable[[], np.ndarray],
) -> tuple[Posting, Learnt | None]:
    """Return the tariff for the purchases during a slot. ``room`` begins with the slot after it."""
    model = last.model if last else None
    if model is None or not 0 <= slot - model.slot < _slots_between_fits(model, effects):
        rows = observations()
        enough = _sales(rows).sum() >= _LEAST_SALES
        model = fit(effects, rows, slot, limits.default_price, model) if enough else None
        if model is None:
            return _opening(effects, limits, room, rows), None
    tolls = window(last.tolls, last.slot, slot, len(room), 0.0) if last else np.zeros(room.shape)
    posting = post(random, model, effects, limits, slot, room, tolls)
    return posting, Learnt(model, slot, posting.tolls)


def _sales(rows: np.ndarray) -> Floats:
    """Return how much of a sale each row is. One of under 1 Mbit/s counts in proportion, so it says little."""
    return np.minimum(rows["weight"], 1.0) * (rows["contract"] > 0)


def _slots_between_fits(model: DemandModel, effects: Effects) -> float:
    """A model that is still in much doubt is fitted again sooner."""
    return effects.slots_a_day / _FITS_A_DAY / (4 if model.doubt > 0.25 else 1)


def _opening(effects: Effects, limits: Limits, room: Floats, rows: np.ndarray) -> Posting:
    """Post the default price, one step of exploration lower for each half day in which nothing sold."""
    half_day = np.unique(rows["slot"], return_inverse=True)[1] // max(effects.slots_a_day // 2, 1)
    idle = np.maximum(1 - np.bincount(half_day, _sales(rows))[:-1], 0)
    price = limits.default_price * (1 - limits.exploration) ** idle.sum()
    prices = np.tile(np.clip(price, limits.floors, limits.ceiling), (len(room), 1))
    return Posting(prices, np.zeros((0, room.shape[1])), None)
