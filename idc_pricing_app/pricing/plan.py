"""What follows from a tariff: who buys what, the revenue, and how far from the best it can be."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..model.arrays import Floats
from ..model.bundles import legs
from ..model.load import Load, Paths, paths_document
from ..model.market import Market
from ..model.topology import Route
from .bounds.lagrangian import certify
from .capacity import ration
from .cheapest_option import cheapest, option_prices
from .offer import Certificate, Choices, Offer


@dataclass(frozen=True)
class Sale:
    """One request's outcome. ``paths`` holds its routes and their shares, the largest first."""

    id: str
    paths: Paths
    start: int
    end: int
    unit_price: float
    rate: float
    rationed: bool

    @property
    def route(self) -> Route:
        return self.paths[0][0]

    @property
    def charge(self) -> float:
        return self.unit_price * self.rate


class Plan:
    """A priced market. The arrays ``unit_prices``, ``rates`` and ``rationed`` follow the requests' order."""

    def __init__(self, scheme: str, market: Market, offer: Offer) -> None:
        self.scheme = scheme
        self.market = market
        self.tariff = offer.tariff
        self._offer = offer
        self._chosen = offer.choices
        has_two_way = bool(market.book.shapes.two_way.any())  # the paper's schemes know one direction only
        if offer.unit_prices is not None and not has_two_way:
            self.unit_prices = offer.unit_prices
        else:
            prices = option_prices(market, self.tariff)
            self._chosen = self._chosen or cheapest(market, prices)
            self.unit_prices = np.zeros(len(market.book))
            self.unit_prices[self._chosen.request] = prices[self._chosen.option]
        self.rates = market.book.demands.at(self.unit_prices)
        self.rationed = np.zeros(len(market.book), dtype=bool)
        if market.limited:
            self._ration()
        self.revenue = float((self.unit_prices * self.rates).sum())
        self.proven_ratio = None if self.rationed.any() or has_two_way else offer.ratio
        self.notes = offer.notes
        self.details = offer.details
        if offer.scheme_bound is not None:
            gap = 1 - self.revenue / self.scheme_bound if self.scheme_bound else 0.0
            self.details = {"proven_gap": gap}
        if self.rationed.any():
            self.notes += (f"no price fits every link: {self.rationed.sum():,} requests are rationed",)

    @property
    def _choices(self) -> Choices:
        return self._chosen or Choices.unsplit(self.market.bundles.first_options)

    def _ration(self) -> None:
        request, option, share = self._choices
        scale = ration(self.market, option, self.rates[request] * share)
        self.rationed[request[scale < 1]] = True
        kept = np.ones(len(self.rates))
        np.minimum.at(kept, request, scale)  # a split request keeps its shares, which are all that a switch can give
        self.rates = self.rates * kept

    @cached_property
    def _certificate(self) -> Certificate:
        return self._offer.certificate or certify(self.market)

    @property
    def upper_bound(self) -> float:
        """No envy-free, arbitrage-free tariff that fits the capacities earns more."""
        return self._certificate.bound

    @property
    def scheme_bound(self) -> float:
        """No tariff of this scheme's own form earns more. Only ``exact`` brings it below the upper bound."""
        proven = self._offer.scheme_bound
        return self.upper_bound if proven is None else min(self.upper_bound, proven)

    @property
    def shadow_prices(self) -> Floats:
        """What one more Mbit/s would add to the bound, by slot and link."""
        return self._certificate.shadow_prices.reshape(self.market.slots, len(self.market.topology.links))

    @property
    def questions(self) -> int | None:
        """The most prices that any user was asked about, or None if the scheme read the curves whole."""
        return None if self._offer.questions is None else int(np.max(self._offer.questions))

    @cached_property
    def load(self) -> Load:
        """The Mbit/s that this plan sells."""
        market = self.market
        request, option, share = self._choices
        cells = market.bundles.load(option, self.rates[request] * share)
        return Load(market.topology, market.first, cells.reshape(market.slots, len(market.topology.links)))

    @cached_property
    def sales(self) -> list[Sale]:
        """Every request's outcome, in the requests' order."""
        return self._sales(self._choices)

    def starting(self, slot: int) -> list[Sale]:
        """Return the outcomes of the requests that start in one slot."""
        rows = self.market.bundles.option_start[self._choices.option] == slot - self.market.first
        return self._sales(Choices(*(column[rows] for column in self._choices)))

    def _sales(self, choices: Choices) -> list[Sale]:
        market = self.market
        bundles = market.bundles
        rows, first_choice, sale_of_choice = np.unique(choices.request, return_index=True, return_inverse=True)

        paths: list[Paths] = [()] * len(rows)
        largest_first = np.argsort(-choices.share, kind="stable")
        sales = sale_of_choice[largest_first].tolist()
        routes = bundles.option_route[choices.option[largest_first]].tolist()
        shares = choices.share[largest_first].tolist()
        for sale, route, share in zip(sales, routes, shares):
            if share > 0 or not paths[sale]:
                paths[sale] += tuple((leg, share) for leg in legs(bundles.routes[route]))

        option = choices.option[first_choice]  # the parts of a split request have the same slots
        start = market.first + bundles.option_start[option]
        end = start + bundles.option_length[option] - 1
        columns = (
            [str(market.book.ids[row]) for row in rows.tolist()],
            paths,
            start.tolist(),
            end.tolist(),
            self.unit_prices[rows].tolist(),
            self.rates[rows].tolist(),
            self.rationed[rows].tolist(),
        )
        return list(map(Sale, *columns))

    def document(self) -> dict[str, Any]:
        """Return the plan as ``solve --json`` prints it."""
        questions = self._questions_by_request()
        return {
            "scheme": self.scheme,
            "revenue": self.revenue,
            "upper_bound": self.upper_bound,
            "scheme_bound": self.scheme_bound,
            "proven_ratio": self.proven_ratio,
            "questions_per_user": self.questions,
            "notes": list(self.notes),
            **self.details,
            "requests": [_sale_document(sale, asked) for sale, asked in zip(self.sales, questions)],
            **self.tariff.document(self.market.first, self.market.slots),
            "shadow_prices": self._shadow_prices_document(),
        }

    def _questions_by_request(self) -> list[int | None]:
        if self._offer.questions is None:
            return [None] * len(self.rates)
        return np.broadcast_to(self._offer.questions, len(self.rates)).tolist()

    def _shadow_prices_document(self) -> list[dict[str, Any]]:
        cells = []
        for slot, prices in enumerate(self.shadow_prices.tolist(), start=self.market.first):
            for (src, dst), price in zip(self.market.topology.links, prices):
                if price > 0:
                    cells.append({"src": src, "dst": dst, "slot": slot, "price": price})
        return cells


def _sale_document(sale: Sale, questions: int | None) -> dict[str, Any]:
    return {
        "id": sale.id,
        "route": list(sale.route),
        "unit_price": sale.unit_price,
        "rate": sale.rate,
        "charge": sale.charge,
        "start": sale.start,
        "end": sale.end,
        "paths": paths_document(sale.paths),
        "rationed": sale.rationed,
        "questions": questions,
    }
