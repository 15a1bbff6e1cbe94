"""From a demand model and the room that is left to the price of every link and slot."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ...model.arrays import Floats, Ints
from .customers import BestPrice, Customers
from .demand_model import DemandModel, forecast
from .effects import Effects
from .observations import chance, draw
from .offers import Cells, Offers
from .tolls import find_tolls

_DRAWS_A_CELL, _LEAST_DRAWS, _MOST_DRAWS = 40, 2000, 600_000
_PLANNED_SHARE = 0.995  # of the volume is bought within the slots that are planned
_ROUNDS = 16
_PULL = 0.02  # of a link's mean sales: a cell that sells less than that keeps near its usual price
_DOUBT = 0.09  # at this doubt a trial step is 30%; at a tenth less doubt, it is a quarter less
_COMMON = 0.4  # of a trial step is the same on all links, for the overall level; the rest tells the links apart


class Limits(NamedTuple):
    floors: Floats
    """By link."""
    ceiling: float
    default_price: float
    exploration: float


class Posting(NamedTuple):
    """Tables by slot and link, from the slot after the running one."""

    prices: Floats
    tolls: Floats
    """For the slots that were planned."""
    expected_revenue: float | None
    """From the purchases under this tariff."""


def post(
    random: np.random.Generator,
    model: DemandModel,
    effects: Effects,
    limits: Limits,
    slot: int,
    room: Floats,
    tolls: Floats,
) -> Posting:
    """Return the tariff for the purchases during a slot. ``tolls`` is where the search for the new ones begins."""
    mix, day, best = model.mix, effects.slots_a_day, BestPrice(model.spread)
    reach = mix.notice + mix.length - 1
    usual = int(np.searchsorted(np.cumsum(np.bincount(reach, mix.share)), _PLANNED_SHARE))
    slots = min(max(usual, day), len(room))
    count = int(np.clip(_DRAWS_A_CELL * slots * room.shape[1], _LEAST_DRAWS, _MOST_DRAWS))

    def customers(offers: Offers, first: Ints, kept: np.ndarray, each: float) -> Customers:
        offers, first = offers.part(kept), first[kept]
        volume, value = forecast(model, effects, limits.default_price, offers, slot + 1 + first)
        cells = Cells(effects.routes, offers.pair, first, offers.length, slots)
        return Customers(cells, volume * each / chance(mix, offers), value * cells.slots_inside / offers.length, best)

    offers, (first,) = draw(random, count, mix, np.ones(slots))
    to_come = customers(offers, first, offers.notice - 1 <= first, slots / count)
    tolls = find_tolls(to_come, model.lump, room[:slots], tolls[:slots])
    offers, _ = draw(random, count // 2, mix)
    present = customers(offers, offers.notice - 1, offers.notice <= slots, 1 / (count // 2))
    prices = _best_prices(present, to_come, tolls, limits)

    # Only a change of price shows how demand answers it. The trial steps shrink as the estimate firms.
    width = min(limits.exploration, 0.3 * (model.doubt / _DOUBT) ** 3)
    steps = _COMMON * random.choice([-1, 1]) + (1 - _COMMON) * random.choice([-1, 1], prices.shape[1])
    prices = np.clip(prices * (1 + width * steps), limits.floors, limits.ceiling)
    paid = present.cells.sums(prices)
    revenue = float((present.volume * paid) @ ndtr(np.log(present.value / paid) / model.spread))
    # Slots further ahead than nearly anybody buys cost what the same time of day does in the last day planned.
    rows = np.arange(len(room))
    return Posting(prices[np.where(rows < slots, rows, slots - day + (rows - slots) % day)], tolls, revenue)


def _best_prices(present: Customers, to_come: Customers, tolls: Floats, limits: Limits) -> Floats:
    """Return the link prices with the most margin over the tolls from this slot's customers.

    They start from each cell's even share of its customers' best margins, and climb from there.
    """

    def shares(customers: Customers) -> tuple[Floats, Floats]:
        margins, bought, _ = customers.at(tolls)
        cells = customers.cells
        return np.maximum(cells.spread(bought * margins / cells.count), 0), np.maximum(cells.spread(bought), 0)

    (margin, load), (later_margin, later_load) = shares(present), shares(to_come)
    little = 1e-3 * load.mean() + 1e-300
    overall = margin.sum() / load.sum() if load.any() else limits.default_price
    by_link = (margin.sum(axis=0) + little * overall) / (load.sum(axis=0) + little)
    usual, pull = (later_margin + little * by_link) / (later_load + little), _PULL * load.mean(axis=0) + little
    prices = start = np.clip(tolls + (margin + pull * usual) / (load + pull), limits.floors, limits.ceiling)

    cells, spread, cost = present.cells, present.best.spread, present.cells.sums(tolls)
    for _ in range(_ROUNDS):
        paid = cells.sums(prices)
        z = np.log(paid / present.value) / spread
        buys, density = ndtr(-z), np.exp(-0.5 * z * z) / (np.sqrt(2 * np.pi) * spread)
        slope = cells.spread(present.volume * (buys - density * (1 - cost / paid)))
        bend = np.maximum(cells.spread(present.volume * (buys + density)), 0) * (0.5 + 0.3 / spread)
        step = np.clip((slope - pull * np.log(prices / start)) / (bend + pull), -0.3, 0.3)
        prices = np.clip(prices * np.exp(step), limits.floors, limits.ceiling)
    return prices
