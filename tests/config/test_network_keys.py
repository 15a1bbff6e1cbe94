"""A site's router, a link's carrier, and the switches' tables."""

import pytest

from idc_pricing_app import InputError
from tests.support import settings


@pytest.mark.parametrize(
    ("site", "words"),
    [
        ({"router": "10.0.1.254", "mac": "00:00:00:00:00:01"}, "give one of the two"),
        ({"router": "10.0.1.254", "gateway": "10.0.1.254"}, "is also the gateway"),
        ({"router": "10.0.2.254"}, "is in the prefixes of dc2"),
        ({"router": "10.0.1.0/24"}, "router"),
    ],
)
def test_a_router_that_cannot_work_is_refused(site, words):
    with pytest.raises(InputError, match=words):
        settings(sites={"dc1": site})


def test_carrier_is_said_of_one_cable():
    wiring = settings(links=[{"a": "a", "b": "b"}, {"a": "b", "b": "a", "carrier": True}]).wiring
    assert wiring.carriers == {("a", "b", 1), ("b", "a", 1)}


@pytest.mark.parametrize(
    ("given", "used"), [([0, 5, 6, 7], (0, 5, 6, 7, 8)), ([0, 250, 252, 253], (0, 250, 251, 252, 253))]
)
def test_four_tables_get_a_fifth(given, used):
    assert settings(dataplane={"tables": given}).config.dataplane.tables == used
