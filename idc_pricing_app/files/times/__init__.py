"""Times as people write them, and the slots that they mean."""

from .reading import When, lacks_zone, order_of_dates, timestamp, when
from .slots import TIME_FIELDS, in_one_zone, in_slots
from .zones import place, zone

__all__ = [
    "TIME_FIELDS",
    "When",
    "in_one_zone",
    "in_slots",
    "lacks_zone",
    "order_of_dates",
    "place",
    "timestamp",
    "when",
    "zone",
]
