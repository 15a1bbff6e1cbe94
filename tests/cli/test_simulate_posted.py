"""``simulate`` with route prices, a list, and a customer's attempts."""

import json

import pytest

from tests.support import cli

ATTEMPTS = """id,src,dst,arrives,start,slots,demand
patient,dc1,dc12,0,5,1,0.5:2
patient,dc1,dc12,1,5,1,150:2
patient,dc1,dc12,2,5,1,150:2
"""


def simulate(tmp_path, *flags):
    (tmp_path / "attempts.csv").write_text(ATTEMPTS)
    return json.loads(cli("simulate", str(tmp_path / "attempts.csv"), "--json", *flags).stdout)


@pytest.mark.parametrize("flags", [("--tariff", "route"), ("--mode", "clearing")])
def test_rows_with_one_id_buy_once(tmp_path, flags):
    found = simulate(tmp_path, "--no-compare", *flags)
    assert (found["requests"], [sale["rate"] for sale in found["runs"][0]["sales"]]) == (1, [2])


def test_the_list_is_run_beside_the_market(tmp_path):
    (tmp_path / "config.yaml").write_text("price_list: {default: 30/Mbps/hour}")
    ours, listed, *_ = simulate(tmp_path, "--config", str(tmp_path / "config.yaml"))["runs"]
    assert (listed["name"], listed["revenue"], ours["at_list"]["estimate"]) == ("price list", 60, 60)
