"""The seller that never changes a price."""

from __future__ import annotations

from ...model.arrays import Floats
from .forms import form_of
from .interface import Posting, Seller, Shop


class ListSeller(Seller):
    """Sells at the operator's list, or where there is none, at the default price. First come, first served."""

    def __init__(self, shop: Shop) -> None:
        super().__init__(shop)
        self._posting = Posting(form_of(shop).opening_tariff())

    def post(self, slot: int, room_mbps: Floats) -> Posting:
        return self._posting
