"""The rules alone, with no database."""

import pytest

from idc_pricing_app import InputError, Request, Table, b4
from idc_pricing_app.market.contracts.rules import rerouting
from idc_pricing_app.market.contracts.rules.holding import holding_of
from idc_pricing_app.market.contracts.rules.meters import FreeMeters
from idc_pricing_app.market.requests.rules import admission
from idc_pricing_app.model.clock import Clock
from idc_pricing_app.model.contract import Contract
from idc_pricing_app.model.match import Match
from idc_pricing_app.model.room import Held, Room
from tests.support import settings

CLOCK = Clock(100, 20)


def made(*rates):
    paths = ((("dc1", "dc3"), 1.0),)
    return [
        Contract(number, "dc1", "dc3", Match((), ()), rate, paths, None, 0, 500, 700, 0, 0, start_slot=5, end_slot=6)
        for number, rate in enumerate(rates)
    ]


@pytest.mark.parametrize(("start", "end", "field"), [(9, 9, "start"), (20, 20, "start"), (15, 20, "slots")])
def test_a_request_must_lie_within_the_open_slots(start, end, field):
    short = settings(market={"horizon_slots": 10})

    def check(first, last):
        for rule in (admission.check_open, admission.check_horizon):
            rule(short, Request("r", "dc1", "dc2", Table([(1, 1)]), first, last), 10)

    check(10, 19)
    with pytest.raises(InputError, match=field):
        check(start, end)


def test_contracts_take_the_lowest_free_meters():
    free = FreeMeters({"dc1": 0b101})
    assert [free.take(site) for site in ("dc1", "dc3", "dc1", "dc3")] == [1, 0, 3, 1]


def test_detours_go_to_the_oldest_contracts_that_fit():
    contracts, network = made(6, 6, 4), b4(10).without([("dc1", "dc3")])
    room = Room(network, Held(), 1.0).less(holding_of(contract, CLOCK).booking for contract in contracts)
    moves = rerouting.moves(contracts, range(9), dict.fromkeys(range(9)), room, 5)
    assert [contract.stranded for contract in moves] == [False, True, False]
