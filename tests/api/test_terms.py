"""Terms of months and far bookings, at posted prices."""

import tracemalloc
from datetime import datetime

import pytest

from idc_pricing_app.market.billing.invoices import make_final
from idc_pricing_app.market.contracts.settle import record_usage
from idc_pricing_app.store import contracts

LIST = {"default": "0.40 EUR/Mbps/month"}
TERM = {"id": "t", "src": "dc1", "dst": "dc3", "rate": "1G", "price": "0.40 EUR/Mbps/month"}
SPRING = {"start": "2031-01-01", "duration": "3 months"}


@pytest.fixture
def shop(open_api):
    def shop(price_list=LIST, limits=None, **market):
        return open_api({"currency": "EUR", "capacity": 1500, **market}, price_list=price_list, limits=limits or {})

    return shop


def buy(api, status=201, **fields):
    answer = api.post("/v1/requests", json={**TERM, **fields})
    assert answer.status_code == status, answer.json
    return answer.json


def due(api):
    return {invoice["period"]: invoice["amount_due"] for invoice in api.get("/v1/invoices").json["invoices"]}


def go_to(live, moment):
    live.now = datetime.fromisoformat(f"{moment}+00:00").timestamp()
    live.advance(3)


def serve(live, out_seconds=0):
    with live.context.database.read() as tx:
        ended = contracts.ended(tx, live.now)
    usage = {c.number: used._replace(served_until=c.ends, unserved_seconds=out_seconds) for c, used in ended}
    record_usage(live.context, usage, usage.keys(), live.now)
    make_final(live.context, live.now)


@pytest.mark.parametrize(
    "length", [{"duration": "3 months"}, {"duration": "P3M"}, {"duration": "3mo"}, {"until": "2031-04-01"}]
)
def test_three_months_give_three_invoices_of_the_monthly_price(shop, length):
    _, api = shop()
    quote = api.get("/v1/quote", query_string={**TERM, "start": "2031-01-01", **length, "price": None, "id": None}).json
    assert (quote["total"], quote["list_total"], quote["months"], quote["firm"]) == (1200, 1200, 3, True)
    term = buy(api, start="2031-01-01", **length)
    assert (term["charge"], term["unit_price"], term["ends_at"]) == (1200, 1.2, "2031-04-01T00:00:00Z")
    assert due(api) == {"2031-01": 400, "2031-02": 400, "2031-03": 400}
    (line,) = api.get("/v1/invoices/203102-operator").json["lines"]
    assert line["description"].endswith("at 0.40 per Mbit/s and month")


@pytest.mark.parametrize("start", [None, "2030-01-15T07:35Z", "2030-01-31T12:00Z", "2030-02-28"])
@pytest.mark.parametrize(("duration", "months"), [("1 month", 1), ("1y", 12), ("P1Y6M", 18), ("36 months", 36)])
def test_each_whole_month_costs_the_monthly_price_whenever_it_starts(shop, start, duration, months):
    _, api = shop()
    assert buy(api, start=start, duration=duration)["charge"] == pytest.approx(400 * months, abs=1e-4)
    first, *whole, last = due(api).values()
    assert whole == [400] * (months - 1)
    assert first + last == pytest.approx(400, abs=0.011)


def test_a_part_month_is_pro_rata_and_a_far_booking_pays_the_list_by_the_slot(shop):
    _, api = shop()
    buy(api, start="2030-04-16", until="2030-06-01")
    assert due(api) == {"2030-04": 200, "2030-05": 400}
    assert buy(api, id="far", start="2030-11-01T10:00Z", duration="73h")["charge"] == pytest.approx(40)


@pytest.mark.usefixtures("database")
def test_no_later_sale_takes_its_room_even_after_a_restart(shop):
    _, api = shop()
    buy(api, **SPRING)
    live, api = shop()
    rival = {"id": "rival", "match": {"dst_port": 1}, "src": "dc1", "dst": "dc4", "rate": 501}
    assert buy(api, 409, **rival, start="2030-12-01", duration="5 weeks")["available_mbps"] == 500
    go_to(live, "2031-02-10T00:00")
    assert buy(api, 409, **rival, price=100, duration="1h")["available_mbps"] == 500
    buy(api, **rival, start="2031-04-01", duration="1 month")


def test_terms_keep_to_their_share_and_leave_the_rest_for_the_peaks(shop):
    live, api = shop(term_share="40%")
    assert buy(api, 409, duration="1 year")["available_mbps"] == 600
    buy(api, rate=500, duration="1 year", match={"dst_port": 9})
    assert api.patch("/v1/requests/t", json={"rate": 601}).json["available_mbps"] == 100
    buy(api, 409, id="far", rate=101, start="2030-06-01", duration="1h", match={"dst_port": 2})
    assert live.submit("peak", rate=1000, price=1, duration="1h")["rate"] == 1000


@pytest.mark.parametrize(
    ("fields", "told"),
    [
        ({"duration": "37 months"}, "36 months"),
        ({"duration": "9000 years"}, "36 months"),
        ({"start": "2031-01-02", "duration": "1 month"}, "12 months ahead"),
        ({"duration": "1M"}, "minutes or months"),
        ({"duration": "1.5 months"}, "whole number of months"),
        ({"duration": "1 month 2 days"}, "whole number of months"),
        ({"duration": "P1M2D"}, "whole number of months"),
        ({"duration": "1 month", "deadline": "2030-02-02"}, "fixed start"),
    ],
)
def test_what_cannot_be_a_term_is_refused_with_the_cause(shop, fields, told):
    _, api = shop()
    assert told in buy(api, 422, **fields)["detail"]
    assert told in api.get("/v1/quote", query_string={"src": "dc1", "dst": "dc3", **fields}).text


def test_a_clearing_market_sells_no_terms_and_an_operators_own_limit_holds(shop):
    assert "may last" in buy(shop(limits={"duration_slots": "7d"})[1], 422, duration="1 month")["detail"]
    assert "only at posted prices" in buy(shop(price_list=None)[1], 422, duration="1 month")["detail"]


def test_with_no_list_a_far_slot_costs_the_tariffs_mean(shop):
    live, api = shop(price_list=None, mode="posted", min_price=0.001, default_price=0.01)
    live.advance()
    assert buy(api, rate=1, price=1000, **SPRING)["charge"] == pytest.approx(0.01 * 12 * 730 * 3)


@pytest.mark.usefixtures("database")
def test_an_outage_is_credited_in_its_own_month_and_each_invoice_turns_final_after_it(shop):
    live, api = shop()
    buy(api, **SPRING)
    go_to(live, "2031-02-01T00:00")
    serve(live)
    go_to(live, "2031-03-01T00:00")
    serve(live, out_seconds=7 * 86400)
    invoices = api.get("/v1/invoices").json["invoices"]
    assert [(one["amount_due"], one["final"]) for one in invoices] == [(400, True), (300, True), (400, False)]


def test_it_is_raised_and_extended_at_the_monthly_price_with_its_own_limit(shop):
    live, api = shop(price_list={**LIST, "band": [1, 1]})
    buy(api, **SPRING)
    live.now = datetime.fromisoformat("2031-02-14T23:57+00:00").timestamp()
    assert api.patch("/v1/requests/t", json={"rate": 1500}).status_code == 200
    assert api.patch("/v1/requests/t", json={"duration": "1 year"}).json["ends_at"] == "2032-01-01T00:00:00Z"
    assert list(due(api).values()) == [400, 500] + [600] * 10


@pytest.mark.usefixtures("database")
def test_ending_it_early_costs_the_running_month_and_the_fee_on_the_rest_even_in_an_outage(shop):
    live, api = shop()
    buy(api, **SPRING)
    go_to(live, "2031-01-31T23:00")
    api.delete("/v1/requests/t")
    assert list(due(api).values()) == [400, 100, 100]
    serve(live)
    with live.context.database.read() as tx:
        assert contracts.not_ended(tx, 0) == []
    assert list(due(api).values())[1:] == [100, 100]
    buy(api, id="next", rate=1500, start="2031-02-01", duration="1 month")


def test_time_that_was_given_up_is_bought_again_by_the_month(shop):
    _, api = shop()
    buy(api, **SPRING)
    api.patch("/v1/requests/t", json={"duration": "1 month"})
    api.patch("/v1/requests/t", json={"duration": "2 months"})
    assert list(due(api).values()) == [400, 500, 100]


def test_a_month_gets_its_meters_only_when_it_comes_near(shop):
    live, api = shop()
    buy(api, **SPRING)

    def for_the_switches():
        with live.context.database.read() as tx:
            return [contract.meters for contract, _ in contracts.changed_since(tx, 0)]

    assert for_the_switches() == []
    go_to(live, "2030-12-31T00:00")
    assert for_the_switches() == [[("dc1", 0), ("dc3", 0), ("dc3", 1)]]


def test_months_end_at_midnight_in_the_billing_zone(shop):
    _, api = shop(billing_zone="america/new_york")
    term = buy(api, start="2030-03-01", duration="2 months")
    assert (term["starts_at"], term["ends_at"]) == ("2030-03-01T05:00:00Z", "2030-05-01T04:00:00Z")
    assert due(api) == {"2030-03": 400, "2030-04": 400}


def test_maintenance_that_cuts_a_site_off_for_an_hour_does_not_stop_a_term(shop):
    _, api = shop()
    for site in ("dc2", "dc3"):
        api.post("/v1/maintenance", json={"a": "dc1", "b": site, "start": "2031-02-03", "duration": "1h"})
    assert buy(api, **SPRING)["charge"] == 1200


def test_a_term_on_slots_of_a_second_takes_no_memory_by_the_slot(shop):
    _, api = shop(slot_seconds=1)
    tracemalloc.start()
    buy(api, duration="36 months")
    assert api.patch("/v1/requests/t", json={"rate": 1200}).status_code == 200
    assert api.post("/v1/maintenance", json={"a": "dc1", "b": "dc3", "start": "2031-02-03", "duration": "1h"}).json
    assert api.delete("/v1/requests/t").status_code == 200
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < 10e6  # one month of one link would take twice that


@pytest.mark.parametrize("change", [{"rate": 1200, "duration": "4 months"}, {"rate": 1000, "duration": "4 months"}])
def test_its_limit_holds_for_each_thing_that_one_change_buys(shop, change):
    _, api = shop()
    buy(api, **SPRING)
    _, api = shop(price_list={"default": "0.50 EUR/Mbps/month"})
    assert api.patch("/v1/requests/t", json=change).status_code == 409
    _, api = shop()
    assert api.patch("/v1/requests/t", json=change).status_code == 200
    assert list(due(api).values()) == [0.4 * change["rate"]] * 4


def test_a_new_limit_is_a_price_a_month_too(shop):
    _, api = shop()
    buy(api, **SPRING)
    for change in ({"price": TERM["price"], "rate": 500, "duration": "4 months"}, {"rate": 900}, {"duration": "5mo"}):
        assert api.patch("/v1/requests/t", json=change).status_code == 200


@pytest.mark.parametrize("start", ["2030-01-16", "2030-01-30", "2030-02-20"])
def test_shortening_it_to_a_whole_month_leaves_that_month_and_the_fee(shop, start):
    _, api = shop()
    buy(api, start=start, duration="3 months")
    api.patch("/v1/requests/t", json={"duration": "1 month"})
    assert sum(due(api).values()) == pytest.approx(400 + 800 / 4, abs=0.02)


def test_months_are_counted_from_a_midnight_that_falls_within_a_slot(shop):
    _, api = shop(billing_zone="Asia/Kolkata", slot_seconds=3600)
    term = buy(api, start="2030-03-01", duration="3 months")
    assert (term["starts_at"], term["ends_at"], term["charge"]) == (
        "2030-02-28T18:00:00Z",
        "2030-05-31T18:00:00Z",
        1200,
    )


def plan_an_hour(api, sites, start):
    for site in sites:
        assert api.post("/v1/maintenance", json={"a": "dc1", "b": site, "start": start, "duration": "1h"}).json["id"]


def test_an_hour_without_a_route_waives_no_months_fee(shop):
    _, api = shop()
    buy(api, **SPRING)
    plan_an_hour(api, ["dc2", "dc3"], "2031-03-01")
    api.delete("/v1/requests/t")
    assert list(due(api).values()) == [100, 100, 100]


@pytest.mark.parametrize("closed", [["dc3"], ["dc2", "dc3"]])
def test_an_hour_of_maintenance_does_not_stop_a_raise(shop, closed):
    _, api = shop()
    buy(api, **SPRING)
    plan_an_hour(api, closed, "2031-02-20")
    assert api.patch("/v1/requests/t", json={"rate": 1200}).status_code == 200
    assert list(due(api).values()) == [480] * 3


def test_a_raise_needs_room_on_its_detour_too(shop):
    _, api = shop()
    buy(api, **SPRING)
    plan_an_hour(api, ["dc3"], "2031-02-20")
    buy(api, id="beside", dst="dc2", rate=400, **SPRING)
    assert api.patch("/v1/requests/t", json={"rate": 1200}).json["available_mbps"] == 100
