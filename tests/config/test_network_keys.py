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
    ("given", "used"),
    [
        ([0, 5, 6, 7], (0, 4, 5, 6, 7, 8)),
        ([0, 1, 2, 3], (0, 1, 2, 3, 4, 5)),
        ([0, 250, 252, 253], (0, 249, 250, 251, 252, 253)),
    ],
)
def test_four_tables_get_two_more(given, used):
    assert settings(dataplane={"tables": given}).config.dataplane.tables == used


LINE = {"links": [{"a": "a", "b": "b", "a_port": 2}], "tenants": {"acme": {}}}
PORT = {"site": "a", "number": 5, "tenant": "acme"}


@pytest.mark.parametrize(
    ("ports", "words"),
    [
        ({"p": {**PORT, "site": "z"}}, "ports.p.site: no site is called 'z'"),
        ({"p": {**PORT, "number": 1}}, "port 1 is a's own"),
        ({"p": {**PORT, "number": [5, 2]}}, "port 2 of a is a link's"),
        ({"p": PORT, "q": PORT}, "port 5 of a is also p"),
        ({"p": {**PORT, "number": [5, 5]}}, "names a port twice"),
        ({"p": PORT, "q": {**PORT, "number": 6, "tenant": "acne"}}, "did you mean 'acme'"),
        ({}, "give it prefixes, or a port"),
    ],
)
def test_a_port_that_cannot_be_is_refused(ports, words):
    with pytest.raises(InputError, match=words):
        settings(**LINE, ports=ports)


def test_a_site_with_no_port_of_its_own_leaves_port_1_to_a_tenant():
    wiring = settings(**LINE, sites={"a": {"port": []}, "b": {}}, ports={"p": {**PORT, "number": 1}}).wiring
    assert (wiring.sites["a"].ports, wiring.edge_ports("a")) == ((), {1})


def test_the_entry_table_never_moves():
    with pytest.raises(InputError, match="room for two more"):
        settings(dataplane={"tables": [250, 251, 252, 253]})
