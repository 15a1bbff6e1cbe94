"""One market under several schemes."""

from __future__ import annotations

import time
from collections.abc import Iterable
from functools import partial
from typing import Callable, NamedTuple

import numpy as np

from ..model.market import Market
from ..pricing import registry, solve
from ..pricing.offer import Misfit

_BOUND_EFFORT = 0.001  # only the bound of that plan is used


class Row(NamedTuple):
    """What one scheme makes of the market. Its fields are the keys of the command's JSON."""

    scheme: str
    seconds: float
    revenue: float
    share_of_bound: float
    peak_load: float
    served: int
    rationed: int


class Comparison(NamedTuple):
    upper_bound: float
    rows: list[Row]
    """The highest revenue first."""
    misfits: dict[str, str]
    """Why each of the other schemes cannot price the market."""


def compare(
    market: Market,
    schemes: Iterable[str | registry.PriceFunction] | None = None,
    *,
    seed: int = 0,
    progress: Callable[[float], None] | None = None,
) -> Comparison:
    """Price a market with some schemes, or with all that have a name."""
    tried = registry.names() if schemes is None else list(schemes)

    def report(schemes_done: int, share_of_next: float) -> None:
        if progress is not None:
            progress((schemes_done + share_of_next) / len(tried))

    # This also loads the search, so that no scheme is timed for that.
    bound = solve(market, effort=_BOUND_EFFORT).upper_bound
    rows = []
    misfits = {}
    for schemes_done, scheme in enumerate(tried):
        try:
            rows.append(_row(market, scheme, seed, bound, partial(report, schemes_done)))
        except Misfit as misfit:
            misfits[registry.name_of(scheme)] = str(misfit)
    rows.sort(key=lambda row: -row.revenue)
    return Comparison(bound, rows, misfits)


def _row(
    market: Market, scheme: str | registry.PriceFunction, seed: int, bound: float, report: Callable[[float], None]
) -> Row:
    began = time.perf_counter()
    plan = solve(market, scheme, seed=seed, progress=report)
    return Row(
        scheme=plan.scheme,
        seconds=time.perf_counter() - began,
        revenue=plan.revenue,
        share_of_bound=plan.revenue / bound if bound else 1.0,
        peak_load=float(plan.load.rates.max(initial=0)),
        served=int(np.count_nonzero(plan.rates)),
        rationed=int(plan.rationed.sum()),
    )
