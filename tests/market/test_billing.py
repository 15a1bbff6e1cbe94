from decimal import Decimal

import pytest

from idc_pricing_app.dataplane.messages import Connected, Disconnected, PortState
from idc_pricing_app.market.contracts.move import reroute
from idc_pricing_app.market.contracts.settle import record_usage
from idc_pricing_app.market.selling.slots import rewind
from idc_pricing_app.model.contract import Usage
from idc_pricing_app.model.money import charge_micros
from idc_pricing_app.model.refusals import Conflict
from idc_pricing_app.model.wiring import LinkFailures
from idc_pricing_app.store import contracts
from tests.dataplane.simulated import Network


def sold(open_market):
    """A contract for 120, from 100,100 s to 100,500 s."""
    live = open_market()
    live.submit("a", demand=[[30, 4]], slots=4)
    live.advance()
    return live


def test_money_is_exact_and_rounds_half_to_even():
    assert charge_micros(0.1, 3) == 300_000
    assert [charge_micros(price, 0.5) for price in (0.000001, 0.000003, 0.000005)] == [0, 2, 2]


@pytest.mark.parametrize(("when", "refund"), [(100_090, 90), (100_101, 0), (100_499, 0)])
def test_cancelling_is_refunded_only_before_the_start(open_market, when, refund):
    live = sold(open_market)
    live.now = when
    live.cancel("a")
    live.now += 1
    assert (live.cancel("a")["state"], live["a"]["refund"], live.invoices()[0]["total"]) == (
        "cancelled",
        refund,
        120 - refund,
    )


def test_cancelling_is_free_before_the_clearing_and_too_late_after_the_end(open_market):
    live = sold(open_market)
    live.submit("b", demand=[[30, 4]])
    assert live.cancel("b")["charge"] == 0
    live.now = 100_500
    with pytest.raises(Conflict, match="is over"):
        live.cancel("a")


def test_time_not_served_is_credited_once(open_market):
    live = sold(open_market)
    usage = {1: Usage(served_until=100_450, unserved_seconds=50, bytes_delivered=2**40, bytes_dropped=7)}
    for _ in range(2):
        record_usage(live.context, usage, [1], 100_600)
    (invoice,) = live.invoices()
    assert (invoice["credit"], invoice["total"], invoice["total_micros"]) == (Decimal(30), Decimal(90), 90_000_000)
    assert (invoice["bytes_delivered"], invoice["bytes_dropped"], invoice["final"]) == (2**40, 7, False)
    live.now += 40 * 86400
    live.advance()
    assert live.invoices()[0]["final"]


def test_a_contract_that_was_never_served_costs_nothing_even_if_cancelled(open_market):
    live = sold(open_market)
    live.now = 100_150
    live.cancel("a")
    record_usage(live.context, {}, [1], 100_600)
    assert live.invoices()[0]["total"] == 0


def test_a_meter_is_reused_only_after_its_contract_is_settled(open_market):
    live = sold(open_market)
    for name, settled in (("b", []), ("c", [1])):
        record_usage(live.context, {}, settled, live.now)
        live.submit(name, demand=[[30, 4]])
        live.advance()
    with live.context.database.read() as connection:
        assert {c.number: c.meter for c, _ in contracts.changed_since(connection, 0)} == {2: 1, 3: 0}


def test_a_cancelled_transfer_pays_for_the_contracts_whose_slots_have_closed(open_market):
    live = open_market(market={"default_price": 4})
    live.submit("t", gigabytes=15 * 100 / 8000, deadline=1002, budget=99, max_rate=10)
    live.now = 100_090
    assert (live.cancel("t")["charge"], live["t"]["refund"]) == pytest.approx((60, 15))
    record_usage(live.context, {}, [1, 2], 100_600)
    assert live.invoices()[0]["total"] == 45


def test_an_invoice_can_pass_64_bits(open_market):
    live = open_market(market={"max_price": 1e6, "default_price": 2e5})
    for name in range(12):
        live.submit(str(name), gigabytes=4e6 * 100 / 8000, deadline=1001, budget=1e12)
    assert live.invoices()[0]["total_micros"] == 12 * 8 * 10**17


@pytest.mark.parametrize(
    ("usage", "credit"),
    [(Usage(100_700, 300), 100_000 / 288), (Usage(100_400), 100_000 * 287 / 288)],
    ids=["an outage that is over", "during an outage"],
)
def test_a_credit_is_a_share_of_the_time_sold(open_market, usage, credit):
    live = open_market(market={"horizon_slots": 900}, limits={"duration_slots": 900})
    live.submit("day", demand=[[200, 500]], slots=864)
    live.advance()
    live.now += 600
    live.cancel("day")
    record_usage(live.context, {1: usage}, [1], live.now)
    assert live["day"]["credit"] == pytest.approx(credit)


def test_cancelling_before_the_start_is_free_while_there_is_no_route(open_market):
    live = open_market(market={"mode": "posted"})
    live.submit("a", demand=[[30, 4]], start=1005)
    reroute(live.context, LinkFailures(frozenset({("dc1", "dc2"), ("dc1", "dc3")})), live.now)
    assert live.cancel("a")["refund"] == live["a"]["charge"] > 0


def test_a_final_invoice_never_changes(open_market):
    def days():
        return [(i["period"], i["charge"], i["final"]) for i in live.invoices(by_day=True)]

    live = open_market()
    live.now = 172_400
    live.submit("early", demand=[[30, 10]])
    live.submit("late", "dc1", "dc2", demand=[[30, 100]], start=1727, slots=9)
    live.advance()
    record_usage(live.context, {1: Usage(172_600)}, [1], 172_600)
    live.now = 173_000  # no controller ran over midnight
    assert days() == [("1970-01-02", 300, False)]
    live.advance()
    assert days() == [("1970-01-02", 300, True), ("1970-01-03", 3000, False)]


def test_what_a_transfer_loses_is_scheduled_again_free_where_it_fits(open_market):
    live = open_market(market={"capacity": 10, "default_price": 4})
    live.submit("t", gigabytes=20 * 100 / 8000, deadline=1006, budget=99, max_rate=10)
    live.submit("other", gigabytes=7 * 100 / 8000, start=1003, deadline=1003, budget=99)
    live.advance(2)
    for _ in range(2):
        record_usage(live.context, {1: Usage(100_200, 50)}, [], live.now)
    assert [(c["start"], c["rate"], c["unit_price"]) for c in live["t"]["contracts"][1:]] == [
        (1003, 3, 0),
        (1004, 2, 0),
    ]
    assert (live["t"]["end"], live["t"]["charge"]) == (1004, 80)


def test_a_loss_is_made_up_in_a_slot_that_the_transfer_has_already(open_market):
    live = open_market(market={"capacity": 10, "default_price": 4})
    live.submit("t", gigabytes=12 * 100 / 8000, deadline=1002, budget=99)
    live.advance()
    for lost, rate in ((20, 4), (20, 4), (95, 10)):
        record_usage(live.context, {1: Usage(100_199, lost)}, [], live.now)
        assert [c["rate"] for c in live["t"]["contracts"]] == pytest.approx([10, rate])
    assert (live["t"]["charge"], live.cancel("t")["refund"]) == (48, 6)


def test_a_final_invoice_stays_so_when_a_clock_that_ran_ahead_is_put_right(open_market):
    live = sold(open_market)
    record_usage(live.context, {1: Usage(100_500)}, [1], 100_500)
    live.now += 400 * 86400
    live.advance()
    (final,) = live.invoices()
    live.now = 100_600
    rewind(live.context, live.now)
    live.selling.prices.refresh()
    live.submit("t", gigabytes=1, deadline=1010, budget=1e6)
    assert live.invoices()[0] == final and final["final"]
    assert (live.invoices()[1]["period"], live.invoices()[1]["final"]) == ("1970-02", False)


def test_a_posted_transfer_is_refunded_up_to_its_start(open_market):
    live = open_market(market={"mode": "posted", "default_price": 4})
    live.submit("t", gigabytes=10 * 100 / 8000, deadline=1001, budget=99)
    live.now = 100_099
    assert live.cancel("t")["refund"] == 30


@pytest.mark.parametrize(
    ("site", "fault", "repair", "before", "after", "share"),
    [
        ("dc3", Disconnected(), Connected(0), 0.3, 0.3, 0),
        ("dc3", Disconnected(), Connected(0), 5, 5, 0),
        ("dc1", Disconnected(), Connected(0), 5, 5, 0),
        ("dc1", Disconnected(), None, 5, 5, 0.95),
        ("dc3", PortState(1, False), PortState(1, True), 0, 0.5, 0),
        ("dc3", PortState(1, False), PortState(1, True), 5, 5, 0.95),
    ],
)
def test_cancelling_credits_the_rest_only_in_a_real_outage(open_market, site, fault, repair, before, after, share):
    live, network = sold(open_market), Network()

    def run(until):
        with live.context.database.read() as tx:
            network.fabric.take(contracts.changed_since(tx, 0), 1000)
        network.run(until)
        live.now, counted = network.now, network.fabric.usage(network.now)
        record_usage(live.context, *counted, live.now)
        network.fabric.stored(*counted)

    network.now = 100_095
    network.restart([])
    run(100_120)
    network.tell(site, fault)
    live.now = network.now = network.now + before
    live.cancel("a")
    run(live.now)
    network.now += after
    if repair:
        network.tell(site, repair)
    run(100_170)
    assert live["a"]["contracts"][0]["settled"] and live["a"]["credit"] == pytest.approx(120 * share, abs=0.5)
