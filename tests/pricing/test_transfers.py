import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from idc_pricing_app import Market, Request, Rules, Table, Transfer, b4, book_transfers, solve
from idc_pricing_app.model.load import Load
from idc_pricing_app.model.tariff import LinkTariff, SlotTariff
from idc_pricing_app.pricing.transfers.schedule import schedule

GB = 1 / 1000  # one Mbit/s for a slot of 8 s


def book(transfer, tariff, capacity=None, last=5):
    return schedule(transfer, b4(capacity), Rules(), tariff.by_slot, Load.empty(b4(capacity), 0, 0), 8, last)


@given(st.lists(st.integers(1, 50), min_size=4, max_size=4), st.integers(1, 12), st.integers(1, 2))
def test_a_transfer_gets_the_cheapest_schedule(prices, volume, routes):
    transfer = Transfer("t", "dc1", "dc4", volume * GB, 3, 1e6, max_rate=3, routes=routes)
    found = book(transfer, SlotTariff(0, np.array(prices, dtype=float), 99))
    ways = [rates for rates in itertools.product(range(4), repeat=4) if sum(rates) == volume]
    assert found.price == pytest.approx(min(np.dot(rates, prices) for rates in ways))
    assert sum(booking.rate * (booking.end + 1 - booking.start) for booking in found.bookings) == pytest.approx(volume)
    assert max(booking.rate for booking in found.bookings) <= 3 + 1e-6


def test_it_spills_onto_a_dearer_route_when_the_cheap_one_is_full():
    (booking,) = book(
        Transfer("t", "dc1", "dc4", 15 * GB, 0, 1e6, routes=2), LinkTariff.steady(b4(), 1.0), capacity=10
    ).bookings
    assert [(len(route), share * booking.rate) for route, share in booking.paths] == [
        (3, 15 * 10 / 16),
        (4, 15 * 6 / 16),
    ]
    assert booking.rate * booking.unit_price == pytest.approx(15 * (10 * 2 + 6 * 3) / 16)


def test_a_refusal_gives_the_price_and_the_deadline_that_would_work():
    tariff = SlotTariff(0, np.array([9.0, 9, 9, 2, 2, 2]), 99)
    dear = book(Transfer("t", "dc1", "dc3", 20 * GB, 1, 50), tariff, capacity=10)
    assert dear[1:] == pytest.approx((180, 4, 40))
    late = book(Transfer("t", "dc1", "dc3", 25 * GB, 1, 1e6), tariff, capacity=10)
    assert late[1:3] == (None, 2)
    assert book(Transfer("t", "dc1", "dc3", 99 * GB, 1, 1e6), tariff, capacity=10)[1:] == (None, None, None)


def test_transfers_in_a_file_take_only_the_room_that_is_left():
    plan = solve(Market(b4(10), [Request("r", "dc1", "dc3", Table([(30, 6)]))]))
    first, second = book_transfers(plan, [Transfer(name, "dc1", "dc3", 3 * GB, 0, 1e6) for name in "ab"], 8)
    assert (first["promised"], first["charge"]) == (True, pytest.approx(90))
    assert (second["promised"], second["earliest_deadline"]) == (False, 1)
