"""What idc-pricing check says of prices."""

import json
from types import SimpleNamespace

import pytest

from idc_pricing_app.cli.check import check
from idc_pricing_app.cli.price_units import note_a_bare_limit

CHAIN = "links: [[a, b], [b, c], [c, d]]\n"
LIST = "price_list:\n  default: 0.40 EUR/Mbps/month\n"


@pytest.fixture
def checked(tmp_path, capsys):
    def checked(text, as_json=True):
        (tmp_path / "c.yaml").write_text(text)
        check(tmp_path / "c.yaml", as_json=as_json)
        out = capsys.readouterr().out
        return json.loads(out) if as_json else out

    return checked


def entry(between, price):
    return f"  prices: [{{between: [{between}], price: {price} EUR/Mbps/month}}]\n"


def test_samples_are_in_the_lists_unit_and_as_a_total(checked):
    config = CHAIN + "market: {currency: EUR}\n" + LIST + entry("a, d", 0.73)
    lines = [" ".join(line.split()) for line in checked(config, as_json=False).splitlines()]
    header = lines.index("from to hops list (EUR/Mbps/month) 1 Gbit/s for an hour (EUR)")
    assert lines[header + 1 : header + 3] == ["a b 1 0.40 0.55", "a d 3 0.73 1.00"]
    assert "between 0.5 and 3 times the list" in lines[header + 3]

    found = checked(config)
    assert (found["warnings"], found["price_list"]["unit"]) == ([], "EUR/Mbps/month")
    assert found["price_list"]["samples"][1]["gbps_hour_total"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("more", "warning"),
    [
        (entry("a, d", 0.3), "a-d costs 0.30 EUR/Mbps/month, but b-d, which is a part of its route, costs 0.40"),
        (entry("a, d", 0.9), "a-d costs 0.90 EUR/Mbps/month, but a-b and b-d together cost 0.80"),
        ("market: {currency: EUR, min_price: 0.5/Mbps/month}", "min_price is 0.50 EUR/Mbps/month, so some pairs"),
        ("market: {currency: EUR, max_price: 0.3/Mbps/month}", "max_price is 0.30 EUR/Mbps/month, so some pairs"),
    ],
)
def test_a_list_that_cannot_be_sold_as_it_stands_gets_one_warning(checked, more, warning):
    market = "" if "market" in more else "market: {currency: EUR}\n"
    (found,) = checked(CHAIN + market + LIST + more)["warnings"]
    assert warning in found


def test_many_unfair_pairs_are_counted(checked):
    zone = "  zones: {all: [" + ", ".join(f"dc{n}" for n in range(1, 13)) + "]}\n"
    warnings = checked(LIST + zone + entry("dc4, all", 9))["warnings"]
    assert len(warnings) == 11 and "more of the pairs" in warnings[-1]


@pytest.mark.parametrize(
    ("market", "warning"),
    [
        ("mode: posted, currency: EUR", "no price_list, so 1 Gbit/s for an hour starts at 169,200.00 EUR"),
        ("horizon_slots: 12, currency: EUR", "no price_list, so bids clear at 1 to 200 EUR"),
        ("horizon_slots: 12, tariff: route", "applies only when market.mode is posted"),
    ],
)
def test_warnings_with_no_list(checked, market, warning):
    found = checked(f"market: {{{market}}}")
    assert found["price_list"] is None
    assert [warning in text for text in found["warnings"]] == [True]


@pytest.mark.parametrize(("limit", "is_noted"), [("0.30", True), ("0.30 EUR/Mbps/month", False)])
def test_a_bare_limit_beside_a_price_list_gets_a_note(capsys, limit, is_noted):
    client = SimpleNamespace(status=lambda: {"price_unit": {"label": "EUR/Mbps/month"}})
    note_a_bare_limit(client, limit)
    assert ('write "0.30 EUR/Mbps/month"' in capsys.readouterr().err) == is_noted
