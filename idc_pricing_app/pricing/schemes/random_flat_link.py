"""One price for every link, drawn at random: a baseline of Section VI."""

from __future__ import annotations

import numpy as np

from ...model.market import Market
from ..offer import Offer, Options
from . import flat_link

check = flat_link.check


def price(market: Market, options: Options) -> Offer:
    """Draw evenly from flat-link's candidates at which every link fits. It promises nothing."""
    size = flat_link.sizes(market)
    allowed, fitting = flat_link.candidates(market, size)
    drawn = np.random.default_rng(options.seed).choice(allowed[fitting:])
    questions = len(allowed) if market.limited else 1
    return Offer(flat_link.post(market, drawn), unit_prices=size * drawn, questions=questions)
