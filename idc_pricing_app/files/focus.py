"""Invoices as FOCUS 1.2, the FinOps Foundation's billing format: one row for each line of an invoice."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal, localcontext
from typing import Any

from ..model.ledger_line import LineKind
from .sheets import to_csv

_COLUMNS = (
    *("BilledCost", "BillingAccountId", "BillingAccountName", "BillingCurrency", "BillingPeriodEnd"),
    *("BillingPeriodStart", "ChargeCategory", "ChargeClass", "ChargeDescription", "ChargeFrequency"),
    *("ChargePeriodEnd", "ChargePeriodStart", "ConsumedQuantity", "ConsumedUnit", "ContractedCost"),
    *("ContractedUnitPrice", "EffectiveCost", "InvoiceId", "InvoiceIssuerName", "ListCost", "ListUnitPrice"),
    *("PricingQuantity", "PricingUnit", "ProviderName", "PublisherName", "ResourceId", "ResourceName"),
    *("ResourceType", "ServiceCategory", "ServiceName", "ServiceSubcategory", "SkuId", "SkuMeter"),
    *("SkuPriceDetails", "SkuPriceId", "x_DeliveredGb", "x_Destination", "x_RateMbps", "x_Reason", "x_Source"),
    "x_Reference",
)
_NO_CURRENCY = "XXX"  # ISO 4217's own code for that
_MEGABITS_A_GIGABYTE = 8000
_DIGITS = 12


class _Number(Decimal):
    """Written with a decimal point and no exponent, so that no reader takes a column for whole numbers."""

    def __str__(self) -> str:
        text = format(self, "f")
        return text if "." in text else f"{text}.0"


def to_focus(invoices: Iterable[dict[str, Any]]) -> str:
    rows = (row for invoice in invoices for row in _rows(invoice))
    return to_csv(_COLUMNS, ([row.get(column) for column in _COLUMNS] for row in rows))


def _rows(invoice: dict[str, Any]) -> Iterator[dict[str, Any]]:
    own_lines = {line["line"] for line in invoice["lines"]}
    for line in invoice["lines"]:
        row = _common(invoice, line)
        if line["request"] is not None:
            row.update(_resource(invoice, line))
        if line["kind"] == LineKind.CREDIT:
            row.update(ChargeCategory="Credit", ListCost=row["BilledCost"], ContractedCost=row["BilledCost"])
        else:
            row.update(_purchase(line))
        if line["reverses"] is not None and line["reverses"] not in own_lines:
            row["ChargeClass"] = "Correction"  # of an earlier invoice
        yield row


def _common(invoice: dict[str, Any], line: dict[str, Any]) -> dict[str, Any]:
    return {
        "BilledCost": _Number(line["amount"]),
        "BillingAccountId": invoice["tenant"],
        "BillingAccountName": invoice["tenant"],
        "BillingCurrency": invoice["currency"] or _NO_CURRENCY,
        "BillingPeriodStart": invoice["starts_at"],
        "BillingPeriodEnd": invoice["ends_at"],
        "ChargeDescription": line["description"],
        "ChargeFrequency": "One-Time",
        "ChargePeriodStart": f"{line['starts_at'][:19]}Z",
        "ChargePeriodEnd": f"{line['ends_at'][:19]}Z",
        "EffectiveCost": _Number(line["amount"]),
        "InvoiceId": invoice["number"],
        "InvoiceIssuerName": invoice["seller"],
        "ProviderName": invoice["seller"],
        "PublisherName": invoice["seller"],
        "ServiceCategory": "Networking",
        "ServiceName": "Inter-Datacenter Bandwidth",
        "ServiceSubcategory": "Network Connectivity",
        "x_Reason": line["reason"],
    }


def _resource(invoice: dict[str, Any], line: dict[str, Any]) -> dict[str, Any]:
    return {
        "ResourceId": f"{invoice['tenant']}/{line['request']}",
        "ResourceName": line["request"],
        "ResourceType": "Bandwidth Request",
        "x_Source": line["src"],
        "x_Destination": line["dst"],
        "x_RateMbps": _Number(repr(line["rate"])),
        "x_Reference": line["reference"],
    }


def _purchase(line: dict[str, Any]) -> dict[str, Any]:
    """Room is paid for whether or not it is used, so it is a purchase. A refund is one of less than nothing.

    The quantity is the gigabytes that the rate could carry in its time.
    """
    seconds = _unix_time(line["ends_at"]) - _unix_time(line["starts_at"])
    directions = 2 if line["circuit"] else 1
    gigabytes_for_each_mbps = directions * seconds / _MEGABITS_A_GIGABYTE
    gigabytes = _rounded(line["quantity"] * gigabytes_for_each_mbps)
    price_per_gigabyte = _rounded(line["unit_price"] / gigabytes_for_each_mbps)
    with localcontext() as exact:
        exact.prec = 2 * _DIGITS
        cost = _Number(gigabytes * price_per_gigabyte)
    sku = f"bandwidth:{line['src']}:{line['dst']}"
    row = {
        "ChargeCategory": "Purchase",
        "PricingQuantity": gigabytes,
        "PricingUnit": "GB",
        "ListUnitPrice": price_per_gigabyte,
        "ListCost": cost,
        "ContractedUnitPrice": price_per_gigabyte,
        "ContractedCost": cost,
        "SkuId": sku,
        "SkuMeter": "Reserved Bandwidth",
        "SkuPriceId": f"{sku}:reserved",
        "SkuPriceDetails": json.dumps({"x_Source": line["src"], "x_Destination": line["dst"]}, ensure_ascii=False),
    }
    if line["kind"] == LineKind.CHARGE:
        row["x_DeliveredGb"] = _Number(Decimal(line["bytes_delivered"]).scaleb(-9))
    return row


def _rounded(number: float) -> _Number:
    return _Number(f"{number:.{_DIGITS}g}")


def _unix_time(text: str) -> float:
    return datetime.fromisoformat(text.replace("Z", "+00:00")).timestamp()
