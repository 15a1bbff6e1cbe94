"""Prices in the units of the trade, as people type them."""

import pytest

from idc_pricing_app.files.trade_prices import TradePrices
from idc_pricing_app.model.errors import InputError

SLOT_SECONDS = 300
SLOTS_A_MONTH = 730 * 12


def read(text, currency="EUR"):
    return TradePrices(currency, SLOT_SECONDS).read(text, "price")


@pytest.mark.parametrize(
    "text",
    [
        "0.40 EUR/Mbps/month",
        "€0.40 per Mbps per month",
        "0,40\u202f€ / Mbit/s / month",
        "EUR 0.40/Mbps/mo.",
        "0.40€/Mbps-month",
        "0.4 eur/mbps/MONTH",
        "0.4/Mbit/month",
        "400 euros per Gbps a month",
        "0.40 EUR/month/Mbit/s",
        "0.4 EUR/(Mbit/s)/month",
        "0.4 EUR/(Mbps·month)",
        "0.4 EUR per megabit per second, per month",
        "0.4 EUR/Mbps monthly",
        "3.2 EUR/MB/s/month",
        "40 EUR per 100 Mbps per month",
        "4,000 EUR/10G/month",
        "0.4 EUR/Mbps/730h",
        "4.80 EUR per Mbps per annum",
        "4.80 EUR/Mbps/year",
    ],
)
def test_ways_to_write_one_price(text):
    price = read(text)
    assert price.unit.to_unit_price(price.amount, SLOT_SECONDS) == pytest.approx(0.4 / SLOTS_A_MONTH, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "gbps_hour_total", "label"),
    [
        ("2 USD/Gbps/hour", 2, "USD/Gbps/hour"),
        ("$48 per Gbit/s per day", 2, "USD/Gbit/s/day"),
        ("168 USD/Gbps/wk", 1, "USD/Gbps/week"),
        ("1 USD/Gbps/5 min", 12, "USD/Gbps/5 minutes"),
        ("1 USD/Gbps/slot", 12, "USD/Gbps/slot"),
        ("1 USD/Gbps/s", 3600, "USD/Gbps/second"),
        ("0.02 USD/GB", 9, "USD/GB"),
        ("$20 per TB", 9, "USD/TB"),
        ("2 USD/100 GB", 9, "USD/100 GB"),
        ("1 USD/GiB", 450e9 / 2**30, "USD/GiB"),
    ],
)
def test_other_times_and_volumes(text, gbps_hour_total, label):
    price = read(text, "USD")
    assert 1000 * price.unit.to_unit_price(price.amount, 3600) == pytest.approx(gbps_hour_total)
    assert price.unit.label == label


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.40", "does not say what it is the price of"),
        ("0.40 EUR", "does not say what it is the price of"),
        ("free", "has no amount"),
        ("0.40 EUR/Mbit/s", "does not say for how long"),
        ("0.40 EUR/month", "does not say for what rate"),
        ("0.40 USD/Mbps/month", "is in USD, but the currency is EUR"),
        ("$1/GB", "money is not converted"),
        ("40 cents/Mbps/month", "not an ISO 4217 currency"),
        ("1 EUR/Gb", "could be bits or bytes"),
        ("1 EUR/gb/s", "could be bits or bytes"),
        ("1 EUR/GB/month", "is a volume, not a rate"),
        ("1 EUR/Mbps/m", "a minute or a month"),
        ("1 EUR/Mbps/fortnight", "'fortnight' is not a unit of time"),
        ("1 EUR/port/month", "'port' is not a unit of rate"),
        ("1 EUR/100", "neither a rate and a time nor a volume"),
        ("1 EUR/0 GB", "which is nothing"),
        ("-1 EUR/GB", "negative"),
        ("1e999 EUR/GB", "too large"),
    ],
)
def test_a_refusal_names_the_cause(text, cause):
    with pytest.raises(InputError, match=cause) as refused:
        read(text)
    assert refused.value.field == "price"


@pytest.mark.parametrize(("text", "expected"), [("30", 30), ("30 EUR", 30), ("€30/Gbps", 0.03), ("12/Mbps/h", 1)])
def test_a_price_that_names_no_time_is_for_one_slot(text, expected):
    assert TradePrices("EUR", SLOT_SECONDS).slot_price(text, "") == pytest.approx(expected)
