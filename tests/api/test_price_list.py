"""Selling from the operator's price list: what a quote says of it, and the report."""

from pathlib import Path

import numpy as np
import pytest
import yaml

from idc_pricing_app.api import outputs
from tests.support import TOKENS

MARKET = {"currency": "EUR", "slot_seconds": 3600, "horizon_slots": 24, "capacity": "10G"}
LIST = {
    "default": "0.40 EUR/Mbps/month",
    "prices": [{"between": ["dc1", "dc2"], "price": "0.30 EUR/Mbps/month"}],
}
BOSS, ACME = ({"Authorization": f"Bearer {name}"} for name in ("boss", "acme"))


def trade(live, hours):
    """Customers who would mostly pay twice the list."""
    random = np.random.default_rng(0)
    for _ in range(hours):
        for limit in 0.8 / 730 * random.lognormal(0, 0.3, 6):
            live.submit(None, "dc1", "dc9", demand=[[limit, 100]])
        live.advance()


def test_the_first_quote_is_the_list_whatever_the_hops(open_api):
    _, api = open_api(MARKET, price_list=LIST)
    for dst, monthly in (("dc2", 0.30), ("dc3", 0.40), ("dc12", 0.40)):
        quote = api.get(f"/v1/quote?src=dc1&dst={dst}&rate=1G&duration=2h").json
        assert quote["total"] == quote["list_total"] == pytest.approx(monthly * 2000 / 730)


def test_only_the_operator_is_told_what_a_price_is_made_of_and_what_was_earned(open_api):
    live, api = open_api(MARKET, price_list=LIST, **TOKENS)
    trade(live, 60)
    path = "/v1/quote?src=dc1&dst=dc9&rate=1G"
    quote = outputs.Quote.model_validate(api.get(path, headers=BOSS).json, extra="forbid")
    assert sum(dict(quote.breakdown).values()) == pytest.approx(quote.unit_price)
    assert quote.breakdown.list * 1000 == pytest.approx(quote.list_total) and quote.breakdown.learnt > 0
    for_a_tenant = api.get(path, headers=ACME).json
    assert "breakdown" not in for_a_tenant and for_a_tenant["total"] == quote.total

    report = outputs.Report.model_validate(api.get("/v1/report", headers=BOSS).json, extra="forbid")
    assert report.revenue == pytest.approx(float(live.invoices()[0]["total"]))
    assert 0 < report.at_list.low < report.at_list.estimate < report.at_list.high
    assert api.get("/v1/report", headers=ACME).status_code == 403


def test_a_band_of_one_sells_at_the_list_and_the_report_says_so(open_api):
    live, api = open_api(MARKET, price_list={**LIST, "band": [1, 1]})
    trade(live, 30)
    live.cancel(live.submit(None, demand=[[1, 1000]], slots=3)["id"])
    report = api.get("/v1/report").json
    assert report["revenue"] == pytest.approx(float(live.invoices()[0]["total"]))
    assert set(report["at_list"].values()) == {report["revenue"]}


@pytest.mark.parametrize(("mode", "status"), [("posted", 200), ("clearing", 409)])
def test_with_no_list_there_is_nothing_to_compare_with(open_api, mode, status):
    _, api = open_api({"mode": mode})
    answer = api.get("/v1/report")
    assert (answer.status_code, answer.json.get("at_list")) == (status, None)
    assert api.get("/v1/quote?src=dc1&dst=dc2&rate=1").json["list_total"] is None


def test_the_example_quotes_what_the_readme_says(open_api):
    example = yaml.safe_load((Path(__file__).parents[2] / "examples/operator.yaml").read_text())
    _, api = open_api(**example)
    assert round(api.get("/v1/quote?src=paris&dst=berlin&rate=1G&duration=1h").json["total"], 2) == 0.55
