"""What slots cost at posted prices: the tariff's price within the horizon, and one steady price past it."""

from __future__ import annotations

from typing import NamedTuple

from .....model import months
from .....model.booking import whole_price
from .....model.clock import MONTH_SECONDS, Clock
from .....model.load import Paths
from .....model.requests import MAX_SLOT
from .....model.tariff import Tariff
from .....model.topology import Route

_PAST_EVERY_TABLE = 2 * MAX_SLOT
_MOST_PRICES_KEPT = 1_000_000


class Part(NamedTuple):
    """Some slots that are billed together, and what one Mbit/s costs in all of them."""

    start: int
    end: int
    unit_price: float
    turn: tuple[int, float] | None = None
    months: float | None = None


class PriceTable:
    """The ``tariff`` prices the slots from ``first`` until ``beyond``. Later ones cost what ``steady`` rests at."""

    def __init__(self, clock: Clock, tariff: Tariff, steady: Tariff, first: int, beyond: int) -> None:
        self.clock = clock
        self.tariff = tariff
        self.first = first
        self.beyond = beyond
        self.steady = steady
        self._near_by_route: dict[Route, list[float]] = {}
        self._far_by_route: dict[Route, float] = {}

    def _near(self, route: Route, start: int, end: int) -> list[float]:
        """Return the prices of those of some slots that are within the horizon."""
        slots = self.beyond - self.first
        prices = self._near_by_route.get(route)
        if prices is None:
            prices = self.tariff.by_slot(route, self.first, slots).tolist()
            if len(self._near_by_route) * slots < _MOST_PRICES_KEPT:
                self._near_by_route[route] = prices
        return prices[start - self.first : end + 1 - self.first]

    def _far(self, route: Route) -> float:
        if route not in self._far_by_route:
            self._far_by_route[route] = float(self.steady.by_slot(route, _PAST_EVERY_TABLE, 1)[0])
        return self._far_by_route[route]

    def summed(self, paths: Paths, start: int, end: int) -> float:
        """Return the plain sum of some slots' prices."""
        far_slots = max(end + 1 - max(start, self.beyond), 0)
        total = 0.0
        for route, share in paths:
            if start < self.beyond:
                total += share * sum(self._near(route, start, end))
            if far_slots:
                total += share * far_slots * self._far(route)
        return total

    def is_term(self, request_start: int, end: int) -> bool:
        """Return whether a request is billed month by month: it lasts a month, or reaches past the horizon."""
        return end >= self.beyond or months.lasts_a_month(self.clock, request_start, end)

    def part(self, paths: Paths, start: int, end: int, term_start: int | None) -> Part:
        """Price some slots of one month. ``term_start`` is None unless their request lasts a month or more."""
        price = self.summed(paths, start, end)
        if term_start is None:
            return Part(start, end, float(f"{price:.12g}"))
        billed_slots = months.billed_slots(self.clock, term_start, start, end)
        price *= billed_slots / (end + 1 - start)
        turn = months.price_turn(self.clock, term_start, start, end)
        billed_months = billed_slots * self.clock.slot_seconds / MONTH_SECONDS
        return Part(start, end, float(f"{price:.12g}"), turn, billed_months)

    def parts(self, paths: Paths, start: int, end: int, request_start: int) -> list[Part]:
        """Price the slots of a request from ``start`` to its end. A term has a part for each month."""
        if not self.is_term(request_start, end):
            return [self.part(paths, start, end, None)]
        term_start = request_start if months.lasts_a_month(self.clock, request_start, end) else None
        return [self.part(paths, first, last, term_start) for first, last in months.by_month(self.clock, start, end)]

    def unit_price(self, paths: Paths, start: int, end: int, request_start: int) -> float:
        if not self.is_term(request_start, end):
            return float(f"{self.summed(paths, start, end):.12g}")
        return whole_price(part.unit_price for part in self.parts(paths, start, end, request_start))

    def first_slots(self, paths: Paths, part: Part) -> tuple[float, ...] | None:
        """Return what a part's slots within the horizon each add to its price. None if all of its slots cost alike."""
        if part.start >= self.beyond:
            return None
        by_path = [[share * price for price in self._near(route, part.start, part.end)] for route, share in paths]
        prices = list(map(sum, zip(*by_path)))
        in_all = self.summed(paths, part.start, part.end)
        mean = in_all / (part.end + 1 - part.start)
        if max(max(prices) - mean, mean - min(prices)) <= 1e-12 * mean:
            return None
        return tuple(price * (part.unit_price / in_all) for price in prices)
