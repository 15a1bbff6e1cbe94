"""Times as people write them, and the slots that they mean."""

from .reading import When, lacks_zone, order_of_dates, timestamp, when
from .serial_dates import from_serial_dates
from .slots import TIME_FIELDS, in_one_zone, in_slots
from .zones import place, zone

__all__ = [
    "TIME_FIELDS",
    "When",
    "from_serial_dates",
    "in_one_zone",
    "in_slots",
    "lacks_zone",
    "order_of_dates",
    "place",
    "timestamp",
    "when",
    "zone",
]
