"""The schemes by name, and the one way to run them.

A scheme is a module in ``schemes`` with a function ``price(market, options) -> Offer``. If it fits
only some markets, it also has ``check(market)``, which raises Misfit.
"""

from __future__ import annotations

import importlib
import time
from dataclasses import replace
from types import ModuleType
from typing import Callable, NamedTuple

import numpy as np

from ..model.demand import Demand
from ..model.errors import InputError, require_between, require_whole, suggest
from ..model.market import Market
from ..model.price_rules import Rules
from ..model.tariff import LinkTariff, RouteTariff, SlotTariff, Tariff, UniformTariff
from ..model.topology import Topology
from .offer import Misfit, Offer, Options
from .plan import Plan

_SEARCHING_SCHEMES = ("item", "route")
_CUT_SHORT_SHARE = 0.8  # of the time limit; a search plans to end before the limit, so it seldom uses all


class Scheme(NamedTuple):
    module: str
    posts: type[Tariff]
    takes_options: bool = False
    """Whether it prices requests with several routes or a deadline."""


SCHEMES = {
    "item": Scheme("item", LinkTariff, takes_options=True),
    "route": Scheme("route", RouteTariff, takes_options=True),
    "uniform": Scheme("uniform", UniformTariff),
    "flat-link": Scheme("flat_link", LinkTariff),
    "tollbooth": Scheme("tollbooth", LinkTariff),
    "exhaustive": Scheme("exhaustive", LinkTariff),
    "time-dp": Scheme("time_dp", LinkTariff),
    "time-uniform": Scheme("time_uniform", SlotTariff),
    "time-flat-link": Scheme("time_flat_link", LinkTariff),
    "random-uniform": Scheme("random_uniform", UniformTariff),
    "random-flat-link": Scheme("random_flat_link", LinkTariff),
    "fixed": Scheme("fixed", UniformTariff, takes_options=True),
}


def load(scheme: str) -> ModuleType:
    if scheme not in SCHEMES:
        raise InputError(f"{scheme!r:.40} is unknown; {suggest(scheme, SCHEMES)}", "scheme")
    return importlib.import_module(f"{__package__}.schemes.{SCHEMES[scheme].module}")


def opening_tariff(scheme: str, topology: Topology, rules: Rules) -> Tariff:
    """Return what is posted before anybody has bid, in the shape that a scheme posts."""
    links = LinkTariff.unbid(topology, rules.resting_price)
    tariff_of_kind = {
        UniformTariff: UniformTariff(rules.resting_price),
        SlotTariff: SlotTariff(0, np.zeros(0), rules.resting_price),
        LinkTariff: links,
        RouteTariff: RouteTariff(links, {}),
    }
    return tariff_of_kind[SCHEMES[scheme].posts]


def check(market: Market, scheme: str) -> None:
    """Raise Misfit unless the scheme can price the market."""
    module = load(scheme)
    flexible = market.book.flexible
    if not SCHEMES[scheme].takes_options and flexible.any():
        raise Misfit(
            f"{scheme} takes fixed requests only, and {market.book.ids[int(flexible.argmax())]} has several "
            "routes or a deadline; use item or route"
        )
    if len(market.book) and hasattr(module, "check"):
        module.check(market)


def solve(
    market: Market,
    scheme: str = "item",
    *,
    seed: int = 0,
    effort: float = 1.0,
    time_limit: float | None = None,
    previous: Tariff | None = None,
    exact: bool = False,
    representative: Demand | None = None,
    progress: Callable[[float], None] | None = None,
) -> Plan:
    """Price a market. Without a ``time_limit``, the same arguments give the same plan.

    ``effort`` scales the work of item and route, ``time_limit`` (seconds) cuts it short, and
    ``previous``, an earlier plan's tariff, gives it a warm start. ``exact`` hands their plan to HiGHS.
    ``representative`` makes uniform follow Theorem 5. ``progress`` hears the share that is done.
    """
    require_whole("seed", seed, 0, 2**63 - 1)
    require_between("effort", effort, 0.001, 1000)
    if time_limit is not None:
        require_between("time_limit", time_limit, 0, 1e7)
    if exact and scheme not in _SEARCHING_SCHEMES:
        raise InputError(f"works with item and route only, not {scheme}", "exact")
    if representative is not None and scheme != "uniform":
        raise InputError(f"works with the uniform scheme only, not {scheme}", "representative")
    check(market, scheme)
    if not len(market.book):
        return Plan(scheme, market, Offer(opening_tariff(scheme, market.topology, market.rules)))
    options = Options(
        seed=seed,
        effort=effort,
        time_limit=time_limit,
        previous=previous,
        exact=exact,
        representative=representative,
        progress=progress,
    )
    offer = load(scheme).price(market, options)
    searched = scheme in _SEARCHING_SCHEMES and not exact
    if searched and time_limit is not None and time.monotonic() - options.began > _CUT_SHORT_SHARE * time_limit:
        offer = replace(offer, notes=(*offer.notes, "the time limit cut the search short"))
    return Plan(scheme, market, offer)
