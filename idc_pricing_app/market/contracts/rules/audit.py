"""What must hold of the links before a sale commits. It is worked out apart from the code that sells."""

from __future__ import annotations

import numpy as np

from ....model.load import Load
from ....model.refusals import AuditFailed

_ROUNDING = 1e-6


def check_capacity(before: Load, after: Load, utilization: float) -> None:
    """A link that was overfull already may stay so, but nothing more may be sold on it."""
    limit = np.maximum(after.topology.capacities * utilization, before.rates)
    fits = after.rates <= limit * (1 + _ROUNDING) + _ROUNDING
    if not fits.all():
        slot, link = np.argwhere(~fits)[0].tolist()
        raise AuditFailed(f"{'-'.join(after.topology.links[link])} would be oversold in slot {after.first + slot}")
