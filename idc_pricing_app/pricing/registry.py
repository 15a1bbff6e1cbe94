"""The schemes by name, and the one way to run them.

A scheme of ours is a module in ``schemes`` with a function ``price(market, options) -> Offer``. If it fits only some
markets, it also has ``check(market)``, which raises Misfit. Anybody else's is such a function alone.
"""

from __future__ import annotations

import importlib
import inspect
import time
from dataclasses import replace
from typing import Any, Callable, NamedTuple, Union

import numpy as np

from ..model.demand import Demand
from ..model.errors import InputError, require_between, require_whole, suggest
from ..model.market import Market
from ..model.price_rules import Rules
from ..model.tariff import LinkTariff, RouteTariff, SlotTariff, Tariff, UniformTariff
from ..model.topology import Topology
from . import plugins
from .cheapest_option import option_prices
from .offer import Misfit, Offer, Options
from .plan import Plan

_SEARCHING_SCHEMES = ("item", "route")
_CUT_SHORT_SHARE = 0.8  # of the time limit; a search plans to end before the limit, so it seldom uses all


PriceFunction = Callable[[Market, Options], Union[Tariff, Offer]]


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


def names() -> list[str]:
    return list(dict.fromkeys([*SCHEMES, *plugins.installed("scheme")]))


def require_known(scheme: object) -> str:
    if not isinstance(scheme, str):
        raise InputError(f"must be a name or a function, not {type(scheme).__name__}", "scheme")
    if scheme not in SCHEMES and scheme not in plugins.installed("scheme"):
        raise InputError(f"{scheme!r:.40} is unknown; {suggest(scheme, names())}", "scheme")
    return scheme


def name_of(scheme: str | PriceFunction) -> str:
    if callable(scheme):
        return getattr(scheme, "__name__", type(scheme).__name__)
    return require_known(scheme)


def takes_options(scheme: str | PriceFunction) -> bool:
    """Under anybody else's scheme, a request takes its cheapest option at the tariff."""
    return not _is_ours(scheme) or SCHEMES[str(scheme)].takes_options


def own_check(scheme: str | PriceFunction) -> Callable[[Market], None] | None:
    """Return the function that raises Misfit, for a scheme that fits only some markets."""
    return getattr(_module(str(scheme)), "check", None) if _is_ours(scheme) else None


def _is_ours(scheme: str | PriceFunction) -> bool:
    return isinstance(scheme, str) and scheme in SCHEMES


def _module(scheme: str) -> Any:
    return importlib.import_module(f"{__package__}.schemes.{SCHEMES[scheme].module}")


def _offer_of(scheme: str | PriceFunction, market: Market, options: Options) -> Offer:
    if _is_ours(scheme):
        return _module(str(scheme)).price(market, options)
    name = name_of(scheme)
    price = scheme if callable(scheme) else plugins.load("scheme", scheme)
    try:
        inspect.signature(price).bind(market, options)
    except TypeError:
        raise InputError(f"{name} must be a function of two arguments, the market and the options", "scheme") from None
    answer = price(market, options)
    offer = answer if isinstance(answer, Offer) else Offer(answer)
    if not isinstance(offer.tariff, Tariff):
        raise InputError(f"{name} must return a tariff, such as a LinkTariff, not {type(answer).__name__}", "scheme")
    if np.isnan(option_prices(market, offer.tariff)).any():
        raise InputError(f"{name} returned prices that are not numbers", "scheme")
    return offer


def opening_tariff(scheme: str | PriceFunction, topology: Topology, rules: Rules) -> Tariff:
    """Return what is posted before anybody has bid, in the shape that a scheme posts."""
    links = LinkTariff.steady(topology, rules.resting_price)
    tariff_of_kind = {
        UniformTariff: UniformTariff(rules.resting_price),
        SlotTariff: SlotTariff(0, np.zeros(0), rules.resting_price),
        LinkTariff: links,
        RouteTariff: RouteTariff(links, {}),
    }
    return tariff_of_kind[SCHEMES[str(scheme)].posts] if _is_ours(scheme) else links


def check(market: Market, scheme: str | PriceFunction) -> None:
    """Raise Misfit unless the scheme can price the market."""
    name = name_of(scheme)
    flexible = market.book.flexible
    if not takes_options(scheme) and flexible.any():
        raise Misfit(
            f"{name} takes fixed requests only, and {market.book.ids[int(flexible.argmax())]} has several "
            "routes or a deadline; use item or route"
        )
    check_market = own_check(scheme)
    if len(market.book) and check_market is not None:
        check_market(market)


def solve(
    market: Market,
    scheme: str | PriceFunction = "item",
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

    ``scheme`` is a name, or a function of the market and these options that returns a tariff.
    ``effort`` scales the work of item and route, ``time_limit`` (seconds) cuts it short, and
    ``previous``, an earlier plan's tariff, gives it a warm start. ``exact`` hands their plan to HiGHS.
    ``representative`` makes uniform follow Theorem 5. ``progress`` hears the share that is done.
    """
    name = name_of(scheme)
    require_whole("seed", seed, 0, 2**63 - 1)
    require_between("effort", effort, 0.001, 1000)
    if time_limit is not None:
        require_between("time_limit", time_limit, 0, 1e7)
    if exact and scheme not in _SEARCHING_SCHEMES:
        raise InputError(f"works with item and route only, not {name}", "exact")
    if representative is not None and scheme != "uniform":
        raise InputError(f"works with the uniform scheme only, not {name}", "representative")
    check(market, scheme)
    if not len(market.book):
        return Plan(name, market, Offer(opening_tariff(scheme, market.topology, market.rules)))
    options = Options(
        seed=seed,
        effort=effort,
        time_limit=time_limit,
        previous=previous,
        exact=exact,
        representative=representative,
        progress=progress,
    )
    offer = _offer_of(scheme, market, options)
    searched = scheme in _SEARCHING_SCHEMES and not exact
    if searched and time_limit is not None and time.monotonic() - options.began > _CUT_SHORT_SHARE * time_limit:
        offer = replace(offer, notes=(*offer.notes, "the time limit cut the search short"))
    return Plan(name, market, offer)
