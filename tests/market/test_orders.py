"""Standing orders."""

from datetime import datetime

import pytest

from idc_pricing_app.files.order_recurrence import read_recurrence
from idc_pricing_app.market.commands import CancelOrder
from idc_pricing_app.market.requests import standing_orders
from idc_pricing_app.market.requests.rules.recurrence import next_slots
from idc_pricing_app.model.clock import Clock, iso
from idc_pricing_app.model.errors import InputError
from idc_pricing_app.model.scope import OPERATOR, Scope
from tests.support import TOKENS

CLOCK = Clock(300, 10)


def purchases(today, count, **when):
    now = datetime.fromisoformat(f"{today}T12:00+00:00").timestamp()
    slot, found = CLOCK.first_open(now), []
    schedule = read_recurrence(CLOCK, now, slot, 288, **when)
    while len(found) < count and (span := next_slots(schedule, CLOCK, slot)):
        slot = span[1] + 1
        found.append(f"{iso(CLOCK.begins(span[0]))[5:16]} {iso(CLOCK.begins(slot))[11:16]}")
    return found


@pytest.mark.parametrize(
    ("today", "when", "in_utc"),
    [
        ("2030-03-29", {"until": "04:00"}, ["03-30T00:00 03:00", "03-31T00:00 02:00", "03-31T23:00 02:00"]),
        ("2030-10-25", {"until": "04:00"}, ["10-25T23:00 02:00", "10-26T23:00 03:00", "10-28T00:00 03:00"]),
        ("2030-03-30", {"duration": "3h", "rrule": "FREQ=DAILY;COUNT=2"}, ["03-31T00:00 03:00", "03-31T23:00 02:00"]),
        ("2030-03-30", {"start": "02:30", "until": "04:00", "rrule": "FREQ=DAILY;COUNT=1"}, ["03-31T01:30 02:00"]),
        ("2030-10-26", {"start": "02:30", "until": "04:00", "rrule": "FREQ=DAILY;COUNT=1"}, ["10-27T00:30 03:00"]),
        (
            "2030-06-03",
            {"start": "23:00", "until": "01:00", "rrule": "RRULE:FREQ=WEEKLY;BYDAY=SA,SU;UNTIL=20300609"},
            ["06-08T21:00 23:00", "06-09T21:00 23:00"],
        ),
    ],
    ids=["short night", "long night", "a length", "a time that is skipped", "a time that comes twice", "weekends"],
)
def test_an_order_follows_its_zones_clocks(today, when, in_utc):
    assert purchases(today, 3, **{"start": "01:00", "zone": "Europe/Paris", **when}) == in_utc


@pytest.mark.parametrize(
    ("when", "in_utc"),
    [
        ({"start": "05:00", "duration": "3h"}, ["01-02T05:00 08:00", "01-03T05:00 08:00"]),
        ({"start": "05:00 +02:00", "until": "08:00"}, ["01-02T03:00 06:00", "01-03T03:00 06:00"]),
        ({"start": "2030-01-02T05:00Z", "duration": "3h"}, ["01-02T05:00 08:00", "01-02T08:00 11:00"]),
        ({"start": "05:00"}, ["01-02T05:00 06:00", "01-02T06:00 07:00"]),
    ],
)
def test_a_time_of_day_with_an_end_or_a_length_is_daily(when, in_utc):
    assert purchases("2030-01-01", 2, **when) == in_utc


@pytest.mark.parametrize(
    ("when", "words"),
    [
        ({"rrule": "FREQ=SECONDLY", "duration": "1h"}, "needs FREQ"),
        ({"rrule": "FREQ=DAILY;BYDAY=XX", "duration": "1h"}, "not an RFC 5545 rule"),
        ({"rrule": "FREQ=DAILY"}, "how long each purchase lasts"),
        ({"zone": "Europe/Pariss"}, "Europe/Paris"),
    ],
)
def test_a_bad_schedule_is_refused_with_its_cause(when, words):
    with pytest.raises(InputError, match=words):
        purchases("2030-01-01", 1, **when)


def test_a_rule_that_never_holds_ends():
    assert purchases("2030-01-01", 1, rrule="FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30", duration="1h") == []


def place(live, tenant=OPERATOR, price=150):
    body = {"id": "always", "src": "dc1", "dst": "dc3", "demand": [[price, 2]]}
    return live.write(standing_orders.place_order, live.reader.place_order(tenant, body))


def advance(live, slots):
    for _ in range(slots):
        standing_orders.buy_due(live.selling, live.now)
        live.advance()
    return [(r["start"], r["end"], r["state"]) for r in live.requests()]


@pytest.mark.parametrize("mode", ["clearing", "posted"])
def test_until_i_cancel_buys_back_to_back_across_a_restart(open_market, mode):
    market = {"mode": mode, "horizon_slots": 4}
    live = open_market(market=market)
    assert place(live) == place(live)
    advance(live, 2)
    live = open_market(market=market)
    bought = [(1001, 1002, "finished"), (1003, 1004, "finished"), (1005, 1006, "active")]
    assert advance(live, 3) == [*bought, (1007, 1008, "pending")]
    assert live.write(standing_orders.cancel_order, CancelOrder(Scope(), "always"))["state"] == "ended"
    assert advance(live, 1) == [*bought, (1007, 1008, "cancelled")]


def test_a_purchase_over_the_cap_is_told_and_the_order_stands(open_market):
    tenants = {"acme": {**TOKENS["tenants"]["acme"], "monthly_cap": 50}}
    live = open_market(market={"mode": "posted", "horizon_slots": 4, "default_price": 10}, tenants=tenants)
    place(live, "acme")
    assert len(advance(live, 1)) == 1
    (order,), _ = standing_orders.list_orders(live.context, Scope("acme"), 0, 9)
    assert order["state"] == "standing" and "10 is left of your spending cap" in order["note"]
    assert live.events("acme")[-1]["type"] == "order.refused"
