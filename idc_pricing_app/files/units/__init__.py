"""Rates, volumes, durations and money as people write them. A unit is read, or refused with the cause.

Each reader takes a value, the field to name in an error, the decimal mark, and the unit that a bare number has,
such as the one in its column's header.
"""

from ..numbers import PLAIN
from .amounts import Money
from .currencies import currency, currency_code
from .data import gigabytes_in, mbps_in, rate, volume
from .demand_tables import split_steps, steps
from .durations import Months, Seconds, duration, refuse_capital_m, seconds, seconds_in
from .quantities import MAX_CHARACTERS, split
from .recognition import is_unit

__all__ = [
    "MAX_CHARACTERS",
    "PLAIN",
    "Money",
    "Months",
    "Seconds",
    "currency",
    "currency_code",
    "duration",
    "gigabytes_in",
    "is_unit",
    "mbps_in",
    "rate",
    "refuse_capital_m",
    "seconds",
    "seconds_in",
    "split",
    "split_steps",
    "steps",
    "volume",
]
