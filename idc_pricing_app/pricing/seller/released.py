"""The observations that version 1.1 stored, as this seller's rows. Both hold sales beside a sample of the offers."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .observations import LEVEL_STANDING, ROW

_RELEASED_ROW = np.dtype(
    [
        ("slot", "<i8"),
        ("pair", "<u8"),
        ("contract", "<i8"),  # 0 for an offer of the sample
        ("notice", "<i2"),
        ("length", "<i2"),
        ("price", "<f4"),  # for all of its slots
        ("weight", "<f4"),  # the Mbit/s that a sale stands for, or the share of buyers that an offer had room for
        ("rate", "<f4"),
        ("density", "<f4"),
    ]
)
_PAST_ANY_SALE = 2**62  # sales now have other numbers than their contracts, and must not be taken for these


def rows_from(stored: bytes, refunded_by_contract: Mapping[int, float]) -> np.ndarray:
    old = np.frombuffer(stored, _RELEASED_ROW)
    is_sale = old["contract"] > 0
    rows = np.zeros(len(old), ROW)
    for name in ("slot", "pair", "notice", "length", "density"):
        rows[name] = old[name]
    rows["log_price"] = np.log(old["price"] / old["length"])
    rows["standing"] = LEVEL_STANDING
    rows["share_fitting"] = 1
    rows["sale"][is_sale] = old["contract"][is_sale] + _PAST_ANY_SALE
    rows["rate_mbps"][is_sale] = old["rate"][is_sale]
    rows["stands_for"][is_sale] = old["weight"][is_sale] / old["rate"][is_sale]
    refunded = [refunded_by_contract.get(contract, 0.0) for contract in old["contract"][is_sale].tolist()]
    rows["share_paid"][is_sale] = 1 - np.array(refunded)
    rows["stands_for"][~is_sale] = old["weight"][~is_sale]
    return rows
