"""One unit price for everybody: Theorems 1, 5 and 6."""

from __future__ import annotations

import math

import numpy as np

from ...model.arrays import Floats
from ...model.demand import AlphaFair, Demand, Exponential, Table
from ...model.demand_columns import ALPHA_FAIR, DemandColumns
from ...model.errors import InputError
from ...model.market import Market
from ...model.price_rules import Rules
from ...model.tariff import UniformTariff
from ..capacity import STEERED, first_that_fits
from ..offer import Offer, Options


def price(market: Market, options: Options) -> Offer:
    """Ask everybody about each price of the ladder, and post the one that earns most.

    Where all requests share a route and slots, that is within 1 + ε of the best price (Theorem 1).
    On any network it is within (1 + ε) β̄/β of the best fair tariff (Theorem 6). The cost is
    O(N K) in time and questions. With a representative demand, the price comes from it alone.
    """
    if options.representative is not None:
        return _from_representative(market, options.representative)
    ladder = market.rules.ladder
    total, least, most = _envelope(market.book.demands, ladder)
    revenue = ladder * total
    fitting = lowest_fitting(market)
    best = fitting + int(revenue[fitting:].argmax())
    spread = _spread(least, most, representative=np.sqrt(least * most))
    shapes = market.book.shapes
    alike = all(column.min() == column.max() for column in (shapes.src, shapes.dst, shapes.start, shapes.end))
    ratio = 1 + market.rules.epsilon
    if not alike:
        ratio *= spread
    steered = revenue[best] < revenue.max()
    return _offer(market, float(ladder[best]), questions=len(ladder), spread=spread, ratio=ratio, steered=steered)


def _offer(market: Market, unit_price: float, *, questions: int, spread: float, ratio: float, steered: bool) -> Offer:
    return Offer(
        UniformTariff(unit_price),
        unit_prices=np.full(len(market.book), unit_price),
        questions=questions,
        ratio=None if steered or math.isinf(ratio) else ratio,
        notes=(STEERED,) if steered else (),
        details={"beta_ratio": None if math.isinf(spread) else spread},
    )


def lowest_fitting(market: Market) -> int:
    """Return the lowest rung at which every link fits, or the top one."""
    ladder = market.rules.ladder
    return first_that_fits(market, len(ladder), lambda rung: np.full(len(market.book), ladder[rung]))


def best_representative(market: Market) -> tuple[Table, float]:
    """Return the representative demand with the least β̄/β on the ladder, and that ratio.

    It is the geometric mean of the largest and smallest demand. The ratio is the largest of
    their quotients, so it is infinite once one user stops buying while another goes on.
    """
    if not len(market.book):
        raise InputError("a market with no requests has no representative")
    ladder = market.rules.ladder
    _, least, most = _envelope(market.book.demands, ladder)
    mean = np.minimum.accumulate(np.sqrt(least * most))
    return Table(zip(ladder, mean)), _spread(least, most, mean)


def _envelope(demands: DemandColumns, prices: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the total, smallest and largest demand at each price."""
    total = np.zeros(len(prices))
    least = np.full(len(prices), np.inf)
    most = np.zeros(len(prices))
    for _, rates in demands.answers(prices):
        total += rates.sum(axis=0)
        np.minimum(least, rates.min(axis=0), out=least)
        np.maximum(most, rates.max(axis=0), out=most)
    return total, least, most


def _spread(least: Floats, most: Floats, representative: Floats) -> float:
    """Return β̄/β: how far above and below a representative the demands reach."""
    matter = (most > 0) | (representative > 0)
    if not matter.any():
        return 1.0
    if not ((least[matter] > 0) & (representative[matter] > 0)).all():
        return math.inf
    highest_beta = (most[matter] / representative[matter]).max()
    lowest_beta = (least[matter] / representative[matter]).min()
    return float(highest_beta / lowest_beta)


def _peak(demand: Demand, rules: Rules) -> float:
    """Return the price at which one demand pays most."""

    def revenue(unit_price: float) -> float:
        return unit_price * demand(unit_price)

    if not isinstance(demand, (AlphaFair, Exponential)):
        return float(max(rules.ladder.tolist(), key=revenue))

    # Revenue has one peak: it is monotone, or concave until zero.
    ladder = np.append(rules.ladder, rules.max_price).tolist()
    candidates = [rules.min_price, *ladder]
    best_rung = max(ladder, key=revenue)
    below = best_rung / (1 + rules.epsilon)
    above = best_rung * (1 + rules.epsilon)
    if revenue(best_rung) > max(revenue(below), revenue(above)):
        from scipy.optimize import minimize_scalar  # slow to load, and only this needs it

        found = minimize_scalar(lambda unit_price: -revenue(unit_price), (below, best_rung, above), method="golden")
        candidates.append(float(rules.clip(found.x)))
    elif isinstance(demand, Exponential):  # the peak is within a rung of the floor or ceiling, or beyond
        candidates.append(float(rules.clip(demand.weight * demand.alpha / math.e)))
    return float(max(candidates, key=revenue))


def _from_representative(market: Market, representative: Demand) -> Offer:
    """Theorem 5. The users are asked about the ladder only to measure β̄/β."""
    rules = market.rules
    demands = market.book.demands
    peak = _peak(representative, rules)
    prices = np.unique([*rules.ladder, rules.max_price, peak])
    _, least, most = _envelope(demands, prices)
    rates = DemandColumns.of([representative]).total(prices)
    spread = _spread(least, most, rates)
    # Quotients of power laws are monotone, so floor and ceiling give β̄ and β for every price between.
    # Otherwise they are known on the ladder only, which costs the factor 1 + ε.
    everywhere = isinstance(representative, AlphaFair) and (demands.kind == ALPHA_FAIR).all()
    ratio = spread if everywhere else spread * (1 + rules.epsilon)
    fitting = first_that_fits(market, len(prices), lambda rung: np.full(len(demands), prices[rung]))
    steered = peak < prices[fitting]
    if steered:
        revenue = prices * rates
        peak = float(prices[fitting + revenue[fitting:].argmax()])
    return _offer(market, peak, questions=len(prices), spread=spread, ratio=ratio, steered=steered)
