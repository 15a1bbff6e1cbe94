"""Resizing, extending and shortening a request."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from idc_pricing_app.market.selling.posted.tariffs import PostedTariff
from idc_pricing_app.model.errors import InputError
from idc_pricing_app.model.refusals import Conflict
from idc_pricing_app.model.scope import OPERATOR
from idc_pricing_app.model.tariff import LinkTariff
from tests.support import TOKENS, Live

POSTED = {"mode": "posted", "default_price": 10, "capacity": 10}
MODES = pytest.mark.parametrize("market", [POSTED, {"capacity": 10}], ids=["posted", "clearing"])


def rates(request):
    """Return the rate that was sold in each slot from 1001 on."""
    sold = {s: c["rate"] for c in request["contracts"] if not c["given_back"] for s in range(c["start"], c["end"] + 1)}
    return [sold[slot] for slot in range(1001, max(sold) + 1)]


def paid(request):
    return request["charge"] - request["refund"]


def running(open_market, market, **config):
    """4 Mbit/s from slot 1001 to 1004. It is now slot 1001."""
    live = open_market(market=market, **config)
    live.submit("a", tenant="acme" if config else OPERATOR, demand=[[60, 4]], slots=4)
    live.advance()
    return live


@MODES
def test_a_raise_and_an_extension_are_bought_and_what_was_sold_keeps_its_price(open_market, market):
    live = running(open_market, market)
    before = live["a"]["charge"]
    added = live.selling.tariff_in_force(live.now).tariff.by_slot(("dc1", "dc3"), 1002, 5)
    answer = live.change(demand=[[150, 6]], end=1006)
    assert bool(answer["pending_change"]) == (market is not POSTED)
    live.advance(4)
    assert (rates(live["a"]), live["a"]["end"], live["a"]["pending_change"]) == ([4, 6, 6, 6, 6, 6], 1006, None)
    more = 2 * added[:3].sum() + 6 * added[3:].sum() if market is POSTED else 2 * 150 + 6 * 150
    assert live["a"]["charge"] == pytest.approx(before + more) == pytest.approx(float(live.invoices()[0]["total"]))
    assert [request["id"] for request in live.requests()] == ["a"]


@MODES
def test_giving_back_frees_the_room_and_refunds_nothing_once_it_has_begun(open_market, market):
    live = running(open_market, market)
    before = paid(live["a"])
    answer = live.change(demand=[[60, 1]], end=1003)
    assert (rates(answer), paid(answer)) == ([4, 1, 1], pytest.approx(before))
    live.submit("b", demand=[[200, 9]], slots=3)
    live.advance()
    assert (live["b"]["rate"], live["b"]["rationed"]) == (9, False)


def test_giving_back_before_the_start_is_refunded_as_cancelling_is(open_market):
    live = open_market(market=POSTED)
    for name in ("a", "whole"):
        live.submit(name, demand=[[60, 4]], start=1003, slots=4)
    assert live.change(demand=[[60, 2]], slots=2)["refund"] == pytest.approx(0.75 * live.cancel("whole")["refund"])


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"demand": [[1, 6]]}, "the higher rate is priced out"),
        ({"demand": [[200, 11]]}, "not room for 7 Mbit/s more; 6 is left"),
        ({"demand": [[1, 2]], "end": 1006}, "the extension is priced out"),
        ({"demand": [[200, 9]]}, "is left of your spending cap"),
    ],
)
def test_a_refused_change_changes_nothing(open_market, body, words):
    capped = {"acme": {**TOKENS["tenants"]["acme"], "monthly_cap": 200}}
    live = running(open_market, POSTED, tenants=capped)
    before = live["a"]
    with pytest.raises(Conflict, match=words):
        live.change(**body)
    assert live["a"] == before


def test_an_addition_that_a_clearing_prices_out_leaves_the_contract_and_says_so(open_market):
    live = running(open_market, {"capacity": 10})
    before = live["a"]["contracts"]
    live.change(demand=[[20, 9]])
    live.submit("rich", demand=[[150, 6]], slots=3)
    live.advance()
    assert (live["a"]["contracts"], live["a"]["pending_change"]) == (before, None)
    told = [event for event in live.events() if event["data"]["request"] == "a"]
    assert told[-1]["type"] == "request.change_failed"


def test_a_bid_is_simply_edited(open_market):
    live = open_market()
    live.submit("a", demand=[[30, 4]], slots=4)
    live.change(demand=[[50, 2]], slots=2)
    live.advance()
    assert (rates(live["a"]), live["a"]["charge"]) == ([2, 2], pytest.approx(100))


@MODES
def test_what_cannot_be_changed(open_market, market):
    live = running(open_market, market)
    live.submit("next", demand=[[60, 1]], start=1006, match={"dst_port": 1})
    for body, error, words in [
        ({}, InputError, "give a rate"),
        ({"demand": [[9, 0]]}, InputError, "to stop, cancel it"),
        ({"end": 1006}, Conflict, "same packets"),
    ]:
        with pytest.raises(error, match=words):
            live.change(**body)
    live.advance(4)
    with pytest.raises(Conflict, match="is over"):
        live.change(end=1005)


STEP = st.one_of(
    st.just({}),
    st.builds(lambda rate: {"demand": [[1e6, rate]]}, st.integers(1, 9)),
    st.builds(lambda end: {"end": end}, st.integers(1003, 1009)),
    st.builds(lambda rate, end: {"demand": [[1e6, rate]], "end": end}, st.integers(1, 9), st.integers(1003, 1009)),
)


@settings(max_examples=25)
@given(st.lists(st.sampled_from([1, 5, 80]), min_size=9, max_size=9), st.lists(STEP, min_size=2, max_size=7))
def test_no_series_of_changes_is_cheaper_than_buying_its_result(tmp_path_factory, prices, steps):
    live = Live(tmp_path_factory.mktemp("changes") / "db", {**POSTED, "cancel_fee": 0.01}, links=[["a", "b"]])
    tariff = LinkTariff(live.settings.topology, 1001, np.repeat([prices], 2, axis=0).T * 1.0, np.ones(2))
    live.selling.tariffs.during = lambda tx, slot: PostedTariff(0, tariff)
    live.submit("a", "a", "b", demand=[[1e6, 4]], start=1003, slots=4)
    for step in steps:
        try:
            live.change(**step) if step else setattr(live, "now", live.now + 100)
        except (Conflict, InputError):
            continue
    kept = (c for c in live["a"]["contracts"] if not c["given_back"])
    outright = (
        c["rate"] * price for c in kept for price in itertools.islice(prices, c["start"] - 1001, c["end"] - 1000)
    )
    assert paid(live["a"]) >= sum(outright) - 1e-4
    live.close()
