"""The seller's units of time: hours, days of service, and classes of notice."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...model.arrays import Ints

HOURS_A_DAY = 24
PERIODS_A_DAY = 4
NOTICE_HOURS = np.array([0, 1, 2, 3, 4, 6, 8, 12, 18, 24, 48, 96])
"""Where each class of notice begins."""
NOTICE_CLASSES = len(NOTICE_HOURS)


class Timing(NamedTuple):
    """An *hour* is the whole number of slots that is nearest to one from below, and at least one slot."""

    slots_a_day: int

    @property
    def slots_an_hour(self) -> int:
        return max(self.slots_a_day // HOURS_A_DAY, 1)

    def hour(self, slot: Any) -> Any:
        return slot // self.slots_an_hour

    def hour_of_day(self, slot: Any) -> Any:
        return slot % self.slots_a_day * HOURS_A_DAY // self.slots_a_day

    def day(self, slot: Any) -> Any:
        return slot // self.slots_a_day

    def period(self, slot: Any) -> Any:
        """Demand may change suddenly from one period to the next."""
        return slot * PERIODS_A_DAY // self.slots_a_day

    def notice_class(self, bought: Any, served: Any) -> Ints:
        return np.searchsorted(NOTICE_HOURS, self.hour(served) - self.hour(bought), "right") - 1
