"""The tariffs that were posted, as they hold under today's config."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....model.tariff import LinkTariff, Tariff
from ....store import postings
from ....store.database import Transaction
from ...context import Context

_KEPT_IN_MEMORY = 4


class PostedTariff(NamedTuple):
    since: int
    """It holds for purchases from this slot on."""
    tariff: LinkTariff


class PostedTariffs:
    def __init__(self, context: Context) -> None:
        self._context = context
        topology = context.settings.topology
        own_floors = [context.settings.wiring.floors.get(link, 0.0) for link in topology.links]
        self.floors = np.maximum(own_floors, context.rules.min_price)
        self.opening = PostedTariff(-1, self._within_limits(LinkTariff.unbid(topology, context.rules.resting_price)))
        self._unpacked: dict[tuple[int, float], LinkTariff] = {}

    def forget(self) -> None:
        self._unpacked = {}

    def during(self, tx: Transaction, slot: int) -> PostedTariff:
        """Return the tariff for the purchases during a slot."""
        posting = postings.in_force(tx, slot)
        if posting is None:
            return self.opening
        since, _ = posting
        tariff = self._unpacked.get(posting)
        if tariff is None:
            tariff = self._within_limits(self._context.unpack(postings.tariff(tx, since)))
            recent = list(self._unpacked.items())[1 - _KEPT_IN_MEMORY :]
            self._unpacked = dict([*recent, (posting, tariff)])  # a new dict, since other threads read the old one
        return PostedTariff(since, tariff)

    def _within_limits(self, tariff: Tariff) -> LinkTariff:
        """Hold a tariff to today's floors and ceiling, which may not be those that it was made under."""
        assert isinstance(tariff, LinkTariff)
        ceiling = self._context.rules.max_price
        prices = np.clip(tariff.prices, self.floors, ceiling)
        resting = np.clip(tariff.resting, self.floors, ceiling)
        return replace(tariff, prices=prices, resting=resting)
