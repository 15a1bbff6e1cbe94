"""An invoice line by line: as JSON, as a page, and as FOCUS."""

import csv
import json
import time
from decimal import Decimal

import pytest

from idc_pricing_app.api import outputs
from idc_pricing_app.api.app import create_app
from idc_pricing_app.market.contracts.settle import record_usage
from idc_pricing_app.model.contract import Usage
from tests.support import TOKENS, Live

NAME = "=<b>é"


@pytest.fixture(params=["USD", "JPY", "KWD"])
def get(request, database, monkeypatch):
    """Seven charges of a third each, one refund and one credit."""
    live = Live(database, {"mode": "posted", "currency": request.param, "default_price": 1}, **TOKENS)
    live.now = 1_900_000_000.0
    monkeypatch.setattr(time, "time", lambda: live.now)
    for name in (NAME, *"abcdef"):
        live.submit(name, tenant="acme", demand=[[9, 100 / 3]])
    live.cancel("f")
    live.advance(2)
    record_usage(live.context, {1: Usage(live.now, 30, 10**9)}, [1], live.now)
    api = create_app(live.service).test_client()
    yield lambda path, token="acme": api.get(f"/v1/{path}", headers={"Authorization": f"Bearer {token}"})
    live.close()


def test_the_lines_add_up_in_the_minor_unit_in_every_form(get):
    (listed,), found = get("invoices").json["invoices"], get("invoices/203003-acme").json
    outputs.ItemizedInvoice.model_validate(found, extra="forbid")
    due = {"USD": "198.33", "JPY": "198", "KWD": "198.333"}[found["currency"]]
    assert sum(line["amount_minor"] for line in found["lines"]) == listed["total_minor"] == int(due.replace(".", ""))
    assert sorted(line["kind"] for line in found["lines"]) == ["charge"] * 7 + ["credit", "refund"]

    page = get("invoices/203003-acme?format=html").text
    assert f"{found['currency']} {due}<" in page and "<b>" not in page
    rows = list(csv.DictReader(get("invoices?format=focus").text.splitlines()))
    assert sum(Decimal(row["BilledCost"]) for row in rows) == Decimal(due)
    assert {(row["InvoiceId"], row["BillingPeriodEnd"]) for row in rows} == {("203003-acme", "2030-04-01T00:00:00Z")}
    assert (rows[0]["ResourceName"], rows[0]["x_DeliveredGb"]) == ("'" + NAME, "1.000000000")
    assert rows[0]["ChargeDescription"] == "Bandwidth: dc1 to dc3, request =<b>é"
    assert get("invoices/203003-acme", "zeta").status_code == 404


def test_focus_rows_follow_the_specification(get):
    rows = list(csv.DictReader(get("invoices?format=focus").text.splitlines()))
    bought = [row for row in rows if row["ChargeCategory"] == "Purchase"]
    (credit,) = (row for row in rows if row not in bought)
    assert (credit["ChargeCategory"], credit["ListCost"], credit["SkuId"]) == ("Credit", credit["BilledCost"], "")
    assert {(row["ChargeFrequency"], row["ConsumedQuantity"]) for row in rows} == {("One-Time", "")}
    assert {(row["SkuPriceId"], row["SkuMeter"]) for row in bought} == {
        ("bandwidth:dc1:dc3:reserved", "Reserved Bandwidth")
    }
    for row in bought:
        assert Decimal(row["ListUnitPrice"]) * Decimal(row["PricingQuantity"]) == Decimal(row["ListCost"])
        assert Decimal(row["ListUnitPrice"]) > 0 and abs(Decimal(row["ListCost"]) - Decimal(row["BilledCost"])) <= 1
        assert json.loads(row["SkuPriceDetails"]) == {"x_Source": "dc1", "x_Destination": "dc3"}
    assert [row["x_Reason"] for row in bought if Decimal(row["PricingQuantity"]) < 0] == ["cancelled"]


def test_focus_keeps_names_in_any_script(open_api):
    tenants = {"東京": TOKENS["tenants"]["acme"]}
    live, api = open_api({"mode": "posted", "seller": "Réseau"}, tenants=tenants)
    live.submit("a", tenant="東京", demand=[[99, 1]])
    answer = api.get("/v1/invoices?format=focus", headers={"Authorization": "Bearer acme"})
    (row,) = csv.DictReader(answer.text.splitlines())
    assert (row["BillingAccountName"], row["InvoiceId"], row["ProviderName"]) == ("東京", "203001-東京", "Réseau")
