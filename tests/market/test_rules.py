"""The rules alone, with no database."""

import pytest

from idc_pricing_app import InputError, Request, Table, b4
from idc_pricing_app.market.rules import admission, rerouting
from idc_pricing_app.market.rules.contracts import Sold, contracts_for, load_of
from idc_pricing_app.model.clock import Clock
from idc_pricing_app.pricing.transfers.schedule import Leg
from tests.support import settings

CLOCK = Clock(100, 20)


def made(*rates, meters=None):
    sales = [Sold(1, Leg(5, 6, ((("dc1", "dc3"), 1.0),), rate, 30)) for rate in rates]
    return contracts_for(sales, range(1, 9), meters or {}, CLOCK, 0)


@pytest.mark.parametrize(("start", "end", "field"), [(9, 9, "start"), (20, 20, "start"), (15, 20, "slots")])
def test_a_request_must_lie_within_the_open_slots(start, end, field):
    short = settings(market={"horizon_slots": 10})
    admission.check_terms(short, Request("r", "dc1", "dc2", Table([(1, 1)]), 10, 19), 10)
    with pytest.raises(InputError, match=field):
        admission.check_terms(short, Request("r", "dc1", "dc2", Table([(1, 1)]), start, end), 10)


def test_contracts_take_the_lowest_free_meters():
    assert [(c.meter, c.reply_meter) for c in made(1, 1, meters={"dc1": {0, 2}})] == [(1, 0), (3, 1)]


def test_detours_go_to_the_oldest_contracts_that_fit():
    contracts, network = made(6, 6, 4), b4(10).without([("dc1", "dc3")])
    moves = rerouting.detours(
        contracts, range(9), dict.fromkeys(range(9)), load_of(contracts, network, CLOCK, 5, 2), 1.0
    )
    assert [bool(detour) for detour in moves.values()] == [True, False, True]
