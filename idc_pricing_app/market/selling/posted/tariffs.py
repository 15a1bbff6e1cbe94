"""The tariffs that were posted, as they hold under today's config."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

from ....model.tariff import Tariff
from ....pricing.seller.forms import form_of, held_to_limits
from ....pricing.seller.interface import Posting, Seller
from ....pricing.seller.sellers import LEARNING, seller_named
from ....store import postings, tariff_format
from ....store.database import Transaction
from ...context import Context
from .rules.price_table import PriceTable
from .shop import shop_of

_KEPT_IN_MEMORY = 5
_SLOTS_BEFORE_THE_HORIZON = 2  # the running one, and the next, which may have closed
_STEPS = ("before_tolls", "before_trial")


class PostedTariff(NamedTuple):
    since: int
    """It holds for purchases from this slot on."""
    tariff: Tariff
    packed: bytes = b""
    """As it is stored, with the steps that led to it."""


def pack_posting(posting: Posting) -> bytes:
    steps = {name: getattr(posting, name) for name in _STEPS if getattr(posting, name)}
    return tariff_format.pack(posting.tariff, steps)


class PostedTariffs:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.shop = shop_of(context.settings)
        self._within_limits = held_to_limits(self.shop)
        self.opening = PostedTariff(-1, form_of(self.shop).opening_tariff())
        self._unpacked: dict[tuple[int, float], PostedTariff] = {}
        self._kept: list[PostedTariff] = []
        self._explained: dict[int, list[PriceTable]] = {}
        self._table: PriceTable | None = None

    @cached_property
    def other_seller(self) -> Seller | None:
        """The config's seller, unless it is the learning one. The store keeps nothing of it."""
        name = self._context.market.posted_by
        return None if name == LEARNING else seller_named(name)(self.shop)

    def table(self, tariff: Tariff, slot: int) -> PriceTable:
        """Return what slots cost during one slot. With no list, far ones cost the tariff's mean over the day."""
        table = self._table
        if table is None or table.tariff is not tariff or table.first != slot:
            table = self._new_table(tariff, slot)
            self._table = table
        return table

    def _new_table(self, tariff: Tariff, slot: int) -> PriceTable:
        steady = self.opening.tariff if self.shop.price_list else tariff
        beyond = slot + self.shop.horizon_slots + _SLOTS_BEFORE_THE_HORIZON
        return PriceTable(self._context.clock, tariff, steady, slot, beyond)

    def forget(self) -> None:
        self._unpacked = {}
        self._explained = {}

    def during(self, tx: Transaction, slot: int) -> PostedTariff:
        """Return the tariff for the purchases during a slot."""
        posting = postings.in_force(tx, slot)
        return self.opening if posting is None else self._read(tx, posting)

    def _read(self, tx: Transaction, posting: tuple[int, float]) -> PostedTariff:
        posted = self._unpacked.get(posting)
        if posted is None:
            since, _ = posting
            packed = postings.tariff(tx, since)
            posted = PostedTariff(since, self._within_limits(self._context.unpack(packed)), packed)
            recent = list(self._unpacked.items())[1 - _KEPT_IN_MEMORY :]
            self._unpacked = dict([*recent, (posting, posted)])  # a new dict, since other threads read the old one
        return posted

    def read_kept(self, tx: Transaction) -> None:
        self._kept = [self._read(tx, posting) for posting in postings.oldest_first(tx)][::-1]

    def known_during(self, slot: int) -> PostedTariff:
        """Do as ``during``, with the tariffs that were last read."""
        for posted in self._kept:
            if posted.since <= slot:
                return posted
        return self.opening

    def explained(self, slot: int) -> list[PriceTable]:
        """Return the prices during a slot after each step that led to them: the list, learning, trials and tolls."""
        posted = self.known_during(slot)
        found = self._explained.get(slot)
        if found is None or found[-1].tariff is not posted.tariff:
            steps = {}
            if posted.packed:
                stored = tariff_format.unpack_steps(posted.packed, self.shop.topology, self.shop.default_price)
                steps = {name: self._within_limits(step) for name, step in stored.items()}
            before_tolls = steps.get("before_tolls", posted.tariff)
            in_order = (self.opening.tariff, steps.get("before_trial", before_tolls), before_tolls, posted.tariff)
            tables = {id(step): self._new_table(step, slot) for step in in_order}
            found = [tables[id(step)] for step in in_order]
            self._explained = {slot: found}
        return found
