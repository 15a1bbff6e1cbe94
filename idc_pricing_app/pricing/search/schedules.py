"""The cooling schedules, and which market gets which. Work is counted in moves, so a seed fixes the result."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints
from .parameters import Restarts
from .retry import retries_pay
from .search import Search

_OPENING_COOLINGS = 2  # of a small market: a round of their own, since they may reach the upper bound


class Cooling(NamedTuple):
    """With no ``start`` it reheats the best plan so far. With ``prices`` it moves only those.

    ``moves`` is for each price, and ``ascent_steps`` counts the steps up the slope that come before it, if any.
    With ``retry`` it goes window by window. With no ``last_temperature`` it ends at the usual one.
    """

    moves: float
    first_temperature: float
    start: Floats | None = None
    prices: Ints | None = None
    ascent_steps: float | None = None
    retry: bool = False
    last_temperature: float | None = None


Round = list[Cooling]
"""Coolings that know nothing of each other, and so run side by side."""


def schedule(search: Search, start: Floats, previous: Floats | None) -> list[Round]:
    """``previous`` holds the last clearing's prices, with NaN where it had none."""
    parameters = search.parameters
    affordable_moves = _affordable_moves(search)
    has_few_prices = len(search.used) <= parameters.schedule.most_small_prices
    if has_few_prices and affordable_moves > parameters.schedule.least_small_moves:
        return _small_market(search, start)
    most_moves = parameters.work.most_jumpy_moves if _is_jumpy(search) else parameters.work.most_smooth_moves
    moves = min(most_moves, affordable_moves)
    if previous is not None:
        new_prices = search.used[np.isnan(previous[search.used])]
        if len(new_prices) <= parameters.warm_start.most_new_share * len(search.used):
            return _warm_start(search, moves, np.where(np.isnan(previous), start, previous), new_prices)
    return _cold_start(search, moves, start)


def _affordable_moves(search: Search) -> float:
    work = search.parameters.work
    moves = work.most_lookups / search.sweep_lookups
    if search.problem.split_count:
        moves *= work.route_factor
    if search.curves.has_smooth:
        moves *= work.smooth_factor
    return moves


def _is_jumpy(search: Search) -> bool:
    """Return whether revenue jumps as prices change."""
    return search.has_options or search.curves.has_steps


def _temperature_from_flat_prices(search: Search) -> float:
    tuning = search.parameters.schedule
    return tuning.options_temperature if search.has_options else tuning.flat_temperature


def _temperature_from_good_prices(search: Search) -> float:
    tuning = search.parameters.schedule
    return tuning.options_temperature if search.has_options else tuning.warm_temperature


def _settling(search: Search, moves: float) -> Cooling:
    """Return the last, short cooling that follows one of so many moves."""
    tuning = search.parameters.schedule
    temperature = tuning.jumpy_settling_temperature if _is_jumpy(search) else tuning.smooth_settling_temperature
    return Cooling(moves / tuning.settling_divisor, temperature)


def _restarts(search: Search) -> Restarts:
    restarts = search.parameters.restarts
    prices_routes = search.problem.split_count > 0
    if _is_jumpy(search):
        return restarts.jumpy_routes if prices_routes else restarts.jumpy
    if search.market.limited:
        return restarts.smooth_limited
    return restarts.smooth_routes if prices_routes else restarts.smooth


def _small_market(search: Search, start: Floats) -> list[Round]:
    restarts = _restarts(search)
    repeats = max(int(search.options.effort), 1)  # longer coolings would only settle on the same broad peak
    fresh = Cooling(restarts.moves / repeats, restarts.temperature, start)
    rounds = [[fresh] * _OPENING_COOLINGS]
    for _ in range(repeats):
        rounds.append([fresh] * (restarts.coolings - _OPENING_COOLINGS))
    for temperature in (restarts.first_reheat, restarts.second_reheat):
        rounds.append([Cooling(restarts.moves, temperature)] * restarts.reheats)
    return rounds


def _warm_start(search: Search, moves: float, start: Floats, new_prices: Ints) -> list[Round]:
    tuning = search.parameters.warm_start
    settling = _settling(search, moves)
    full_lookups = moves * search.options.effort * search.sweep_lookups
    if full_lookups < tuning.least_lookups_to_cut:
        return [[Cooling(moves, _temperature_from_good_prices(search), start)], [settling]]
    if not len(new_prices):
        return [[settling._replace(start=start)]]
    share_of_moves = min(1, tuning.catch_up_share * len(search.used) / len(new_prices))
    catch_up = Cooling(moves * share_of_moves, _temperature_from_flat_prices(search), start, new_prices)
    return [[catch_up], [settling]]


def _cold_start(search: Search, moves: float, start: Floats) -> list[Round]:
    parameters = search.parameters
    effort = search.options.effort
    jumpy = _is_jumpy(search)
    if jumpy or search.market.limited:
        from_flat = Cooling(moves, _temperature_from_flat_prices(search), start)
        settling = _settling(search, moves)
    else:
        smooth = parameters.unlimited_smooth
        from_flat = Cooling(moves, smooth.first_temperature, start, last_temperature=smooth.last_temperature)
        settling = Cooling(
            moves / smooth.settling_divisor,
            smooth.first_settling_temperature,
            last_temperature=smooth.last_settling_temperature,
        )
    main = from_flat
    if jumpy and not search.problem.split_count:
        main = Cooling(moves, _temperature_from_good_prices(search), start, ascent_steps=_ascent_steps(search))

    affordable_retries = int(parameters.retry.work_share * moves * effort / parameters.retry.least_moves)
    if affordable_retries > 0 and retries_pay(search):
        return _with_retries(search, main, min(affordable_retries, parameters.retry.most_rounds))
    if len(search.layouts) > 1:  # its slots are searched side by side
        return [[main], [settling]]
    if not jumpy and moves * effort >= parameters.schedule.least_moves_to_shorten:
        count = parameters.schedule.short_coolings
        short = from_flat._replace(moves=2 * moves / count)  # in all, the work of the two long ones below
        return [[short] * count, [settling]]
    return [[main, from_flat], [settling]]


def _ascent_steps(search: Search) -> float:
    tuning = search.parameters.ascent
    budget_lookups = tuning.work_factor * search.parameters.work.most_lookups
    step_lookups = search.sweep_lookups + len(search.curves.step_price)
    return min(budget_lookups / step_lookups, tuning.most_steps)


def _with_retries(search: Search, main: Cooling, count: int) -> list[Round]:
    tuning = search.parameters.retry
    # Spaced from the cold end, so that a lone retry gets the coldest.
    rising = np.geomspace(tuning.last_round_temperature, tuning.first_round_temperature, count).tolist()
    retry_moves = main.moves * tuning.work_share / count
    shortened = main._replace(moves=main.moves * (1 - tuning.work_share))
    retries = [[Cooling(retry_moves, temperature, retry=True)] for temperature in reversed(rising)]
    settling = Cooling(main.moves / tuning.settling_divisor, tuning.settling_temperature)
    return [[shortened], *retries, [settling]]
