"""Quantities and times as people write them."""

from datetime import datetime, timezone

import pytest

from idc_pricing_app import InputError
from idc_pricing_app.files import times, units


def money(text, field):
    return units.Money("USD").amount(text, field, per_rate=True)


@pytest.mark.parametrize(
    ("read", "value", "spellings"),
    [
        (units.rate, 10_000, "10000|10G|10 Gbps|10GBPS|10 Gbit/s|10 Gb/s|1.25 GB/s|10GbE|10 gigabits per second"),
        (units.rate, 0.5, "500 kbit/s|500k|500,000 bps"),
        (units.volume, 1000, "1000|1 TB|1tb|1 terabyte|8 Tbit"),
        (units.volume, 2199.023255552, "2 TiB|2 tebibytes"),
        (units.seconds, 5400, "5400|90m|90 min|1.5h|1h30|1h 30m|1:30:00|PT1H30M"),
        (money, 1250.5, "1250.5|$1,250.50|1250.50 USD|usd 1250.5|$1,250,500/Gbps"),
    ],
)
def test_every_spelling_reads_the_same(read, value, spellings):
    assert {text: read(text, "field") for text in spellings.split("|")} == dict.fromkeys(spellings.split("|"), value)


@pytest.mark.parametrize(
    ("read", "text", "words"),
    [
        (units.rate, "10 gb/s", "could be bits or bytes"),
        (units.rate, "10 GB", "is a volume"),
        (units.rate, "10 knots", "not a unit of rate"),
        (units.volume, "1 Gbps", "not a unit of volume"),
        (units.duration, "2 fortnights", "not a unit of time"),
        (money, "€5", "money is not converted"),
        (money, "$5/h", "cannot be given per"),
        (times.when, "1/3/2030 14:00", "the day or the month could come first"),
        (times.when, "14:00 Mars/Base", "not a time zone"),
    ],
)
def test_a_unit_that_cannot_be_read_is_refused_with_the_cause(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text, "field")


@pytest.mark.parametrize(
    "text",
    [
        *("2030-01-31T14:00Z", "2030-01-31 14:00", "2030-01-31 15:00 Europe/Paris", "2030-01-31T09:00-05:00"),
        *("31.01.2030 14:00", "1/31/2030 2:00 PM", "31 Jan 2030 15:00 CET", "tomorrow 2pm", "14:00"),
    ],
)
def test_every_spelling_of_a_time_reads_the_same(text):
    now = datetime(2030, 1, 30, 20, tzinfo=timezone.utc).timestamp()
    assert times.timestamp(times.when(text, "start", now=now), now) == now + 18 * 3600
