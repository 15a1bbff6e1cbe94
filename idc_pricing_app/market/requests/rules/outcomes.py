"""A request's record once it has been answered."""

from __future__ import annotations

from collections.abc import Sequence

from ....model.booking import Booking, PricedOut, whole_price
from ....model.request_record import RequestRecord, Status
from ....model.requests import Transfer


def sold(record: RequestRecord, bookings: Sequence[Booking]) -> RequestRecord:
    """A transfer's bookings each have their own price, so it has none."""
    unit_price = None if isinstance(record.asked, Transfer) else whole_price(one.unit_price for one in bookings)
    return record._replace(
        status=Status.SOLD, first_slot=bookings[0].start, last_slot=bookings[-1].end, unit_price=unit_price
    )


def priced_out(record: RequestRecord, missed: PricedOut) -> RequestRecord:
    return record._replace(
        status=Status.PRICED_OUT, first_slot=missed.start, last_slot=missed.end, unit_price=missed.unit_price
    )
