"""Invoices as FOCUS 1.2, the FinOps Foundation's billing format: one row for each line of an invoice."""

from __future__ import annotations

import string
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import Any
from urllib.parse import quote

from ..model.money import CHARGE, CREDIT
from .sheets import to_csv

_COLUMNS = (
    *("BilledCost", "BillingAccountId", "BillingAccountName", "BillingCurrency", "BillingPeriodEnd"),
    *("BillingPeriodStart", "ChargeCategory", "ChargeClass", "ChargeDescription", "ChargeFrequency"),
    *("ChargePeriodEnd", "ChargePeriodStart", "ConsumedQuantity", "ConsumedUnit", "ContractedCost"),
    *("ContractedUnitPrice", "EffectiveCost", "InvoiceId", "InvoiceIssuerName", "ListCost", "ListUnitPrice"),
    *("PricingQuantity", "PricingUnit", "ProviderName", "PublisherName", "ResourceId", "ResourceName"),
    *("ResourceType", "ServiceCategory", "ServiceName", "ServiceSubcategory", "SkuId", "SkuPriceId"),
    *("x_Destination", "x_RateMbps", "x_Source"),
)
_KEPT_IN_IDS = " " + string.punctuation.replace("%", "")  # ids must be ASCII too, and stay distinct
_NO_CURRENCY = "XXX"  # ISO 4217's own code for that


class _Number(Decimal):
    """Written with a decimal point and no exponent, so that no reader takes a column for whole numbers."""

    def __str__(self) -> str:
        return text if "." in (text := format(self, "f")) else f"{text}.0"


def _in_ascii(text: str) -> str:
    """The FOCUS validator allows nothing else in descriptions and in the names of accounts and sellers."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return plain.encode("ascii", "replace").decode()


def to_focus(invoices: Iterable[dict[str, Any]]) -> str:
    rows = (_row(invoice, line) for invoice in invoices for line in invoice["lines"])
    return to_csv(_COLUMNS, ([row.get(column) for column in _COLUMNS] for row in rows))


def _row(invoice: dict[str, Any], line: dict[str, Any]) -> dict[str, Any]:
    """Each contract is priced whole, so its pricing quantity is 1, and what it carried is the consumed quantity."""
    cost = _Number(line["amount"])
    row = {
        **dict.fromkeys(("BilledCost", "ContractedCost", "EffectiveCost", "ListCost"), cost),
        **dict.fromkeys(("InvoiceIssuerName", "ProviderName", "PublisherName"), _in_ascii(invoice["seller"])),
        "BillingAccountId": quote(invoice["tenant"], _KEPT_IN_IDS),
        "BillingAccountName": _in_ascii(invoice["tenant"]),
        "BillingCurrency": invoice["currency"] or _NO_CURRENCY,
        "BillingPeriodStart": invoice["starts_at"],
        "BillingPeriodEnd": invoice["ends_at"],
        "ChargeCategory": "Credit" if line["kind"] == CREDIT else "Adjustment",
        "ChargeDescription": _in_ascii(line["description"]),
        "ChargeFrequency": "One-Time",
        "ChargePeriodStart": f"{line['starts_at'][:19]}Z",
        "ChargePeriodEnd": f"{line['ends_at'][:19]}Z",
        "InvoiceId": quote(invoice["number"], _KEPT_IN_IDS),
        "ResourceId": f"{invoice['tenant']}/{line['request']}",
        "ResourceName": line["request"],
        "ResourceType": "Bandwidth Request",
        "ServiceCategory": "Networking",
        "ServiceName": "Inter-Datacenter Bandwidth",
        "ServiceSubcategory": "Network Connectivity",
        "x_Source": line["src"],
        "x_Destination": line["dst"],
        "x_RateMbps": _Number(repr(line["rate"])),
    }
    if line["kind"] == CHARGE:
        row.update(
            ChargeCategory="Usage",
            ChargeFrequency="Usage-Based",
            ConsumedQuantity=_Number(Decimal(line["bytes_delivered"]).scaleb(-9)),
            ConsumedUnit="GB",
            PricingQuantity=_Number(1),
            PricingUnit="Contracts",
            ListUnitPrice=cost,
            ContractedUnitPrice=cost,
            SkuId=f"bandwidth:{line['src']}:{line['dst']}",
            SkuPriceId=f"contract:{line['contract']}",
        )
    return row
