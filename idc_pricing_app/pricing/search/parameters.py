"""Every tuning value of the search, with its meaning and its range.

Work is counted in table look-ups, and ``moves`` are for each price.
A temperature is a share of a typical buyer's revenue. A fine is a multiple of the typical unit price.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, Callable, NamedTuple


class _Range(NamedTuple):
    wording: str
    contains: Callable[[Any], bool]


def _whole_from(least: int) -> _Range:
    return _Range(f"a whole number from {least}", lambda value: value >= least and isinstance(value, Integral))


_POSITIVE = _Range("above 0", lambda value: 0 < value < math.inf)
_SHARE = _Range("above 0 and below 1", lambda value: 0 < value < 1)
_GROWTH = _Range("above 1", lambda value: 1 < value < math.inf)
_COUNT = _whole_from(1)
_STEP = _Range("above 0 and at most 1", lambda value: 0 < value <= 1)


def _tuned(default: Any, allowed: _Range) -> Any:
    """Declare a field with a default. If that is a tuple, the range holds for each entry."""
    return field(default=default, metadata={"allowed": allowed})


def _required(allowed: _Range) -> Any:
    return field(metadata={"allowed": allowed})


@dataclass(frozen=True)
class _Validated:
    def __post_init__(self) -> None:
        for declared in fields(self):
            allowed = declared.metadata["allowed"]
            value = getattr(self, declared.name)
            entries = [value]
            if isinstance(declared.default, tuple):
                if not isinstance(value, tuple) or not value:
                    raise ValueError(f"{declared.name} must be a tuple with at least one entry, not {value!r}")
                entries = list(value)
            for entry in entries:
                if not isinstance(entry, Real) or not allowed.contains(entry):
                    raise ValueError(f"{declared.name} must be {allowed.wording}, not {entry!r}")

    def _require_at_most(self, smaller: str, larger: str) -> None:
        if getattr(self, smaller) > getattr(self, larger):
            raise ValueError(f"{smaller} must not be above {larger}")


@dataclass(frozen=True)
class WorkParameters(_Validated):
    """How much work a search gets at an effort of 1, and what a move is thought to cost."""

    most_lookups: float = _tuned(7.5e8, _POSITIVE)
    """The budget of a large market: about 15 s of one core."""
    route_factor: float = _tuned(0.5, _POSITIVE)
    """Scales the budget for route prices, which start from link prices that are good already."""
    smooth_factor: float = _tuned(2, _POSITIVE)
    """Scales it for smooth demand, where no linear program follows and annealing must finish by itself."""
    most_smooth_moves: int = _tuned(12_000, _COUNT)
    """The longest cooling where revenue is smooth."""
    most_jumpy_moves: int = _tuned(15_000, _COUNT)
    """The longest cooling where steps or options make revenue jump."""
    lookups_per_price: float = _tuned(12, _POSITIVE)
    """The fixed cost of a move."""
    lookups_per_cell: float = _tuned(0.25, _POSITIVE)
    """For each limited cell of an option that a move touches. The option itself costs 1."""
    lookups_per_bisection: float = _tuned(0.3, _POSITIVE)
    """For each halving in the search of such an option's steps."""
    lookups_per_split: float = _tuned(2, _POSITIVE)
    """For each split that the price is in."""


@dataclass(frozen=True)
class Restarts(_Validated):
    """For a small market: coolings from the start, and then two rounds of reheats of the best plan so far."""

    moves: int = _required(_COUNT)
    """Of each cooling and each reheat."""
    coolings: int = _required(_whole_from(3))
    """Two run first and by themselves, since they may reach the upper bound."""
    temperature: float = _required(_POSITIVE)
    """At which a cooling begins."""
    reheats: int = _required(_COUNT)
    """In each of the two rounds."""
    first_reheat: float = _required(_POSITIVE)
    """The temperature at which the first round of reheats begins."""
    second_reheat: float = _required(_POSITIVE)
    """The same for the second round."""


@dataclass(frozen=True)
class RestartsByMarket:
    """The restarts that each kind of small market gets."""

    smooth: Restarts = Restarts(
        moves=900, coolings=10, temperature=1.0, reheats=2, first_reheat=0.02, second_reheat=1e-4
    )
    """Smooth revenue has few peaks, so a few short coolings find the best."""
    smooth_routes: Restarts = Restarts(
        moves=3000, coolings=8, temperature=1.0, reheats=2, first_reheat=0.02, second_reheat=1e-4
    )
    """Each route price moves its neighbours, so it takes longer to settle."""
    smooth_limited: Restarts = Restarts(
        moves=1500, coolings=12, temperature=1.0, reheats=2, first_reheat=0.02, second_reheat=1e-4
    )
    """Capacities add peaks: one for each choice of who gives way."""
    jumpy: Restarts = Restarts(
        moves=1000, coolings=28, temperature=0.4, reheats=4, first_reheat=0.15, second_reheat=0.075
    )
    """Step bids and options make revenue jump. Many coolings find a good region, and reheats finish it."""
    jumpy_routes: Restarts = Restarts(
        moves=2000, coolings=6, temperature=0.3, reheats=4, first_reheat=0.1, second_reheat=0.05
    )
    """Less heat keeps what the link prices have found."""


@dataclass(frozen=True)
class ScheduleParameters(_Validated):
    """Where a search starts, which markets count as small, and the coolings of a large one."""

    start_divisor: float = _tuned(3, _POSITIVE)
    """A search of link prices begins with each at the typical unit price over this."""
    most_small_prices: int = _tuned(160, _COUNT)
    """So few prices move as one system, and restarts beat one long cooling."""
    least_small_moves: float = _tuned(7500, _POSITIVE)
    """A market is small only if the budget affords more moves than this."""
    flat_temperature: float = _tuned(0.5, _POSITIVE)
    """From flat prices, where there is nothing to lose."""
    warm_temperature: float = _tuned(0.12, _POSITIVE)
    """From an ascent's or the last clearing's prices, which more heat would undo."""
    options_temperature: float = _tuned(0.05, _POSITIVE)
    """In place of both where buyers have options, since they flock to any price that heat has lowered."""
    settling_divisor: float = _tuned(12, _POSITIVE)
    """The last cooling, from the polished prices, is so many times shorter than the main one."""
    jumpy_settling_temperature: float = _tuned(0.02, _POSITIVE)
    """At which that begins, with steps or options."""
    smooth_settling_temperature: float = _tuned(0.004, _POSITIVE)
    """At which it begins without them."""
    short_coolings: int = _tuned(12, _COUNT)
    """Smooth demand in few slots does better with so many than with two long ones."""
    least_moves_to_shorten: float = _tuned(6000, _POSITIVE)
    """With fewer moves than this, the two long ones stay."""


@dataclass(frozen=True)
class UnlimitedSmoothParameters(_Validated):
    """A cold start with smooth revenue and no capacities. Which peak it climbs is decided while it is warm."""

    first_temperature: float = _tuned(0.25, _POSITIVE)
    last_temperature: float = _tuned(0.00625, _POSITIVE)
    """The main cooling runs between these two."""
    settling_divisor: float = _tuned(4, _POSITIVE)
    """The last cooling is so many times shorter."""
    first_settling_temperature: float = _tuned(0.005, _POSITIVE)
    last_settling_temperature: float = _tuned(1e-5, _POSITIVE)
    """It runs between these two."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_at_most("last_temperature", "first_temperature")
        self._require_at_most("last_settling_temperature", "first_settling_temperature")


@dataclass(frozen=True)
class WarmStartParameters(_Validated):
    """A search that begins at the last clearing's prices."""

    most_new_share: float = _tuned(0.3, _SHARE)
    """With more of the prices new, it is no better than a cold start."""
    least_lookups_to_cut: float = _tuned(2e8, _POSITIVE)
    """One that would cost less in full is not cut down."""
    catch_up_share: float = _tuned(0.02, _SHARE)
    """Of a cold start's work, at most, for the prices of the new slots."""


@dataclass(frozen=True)
class AscentParameters(_Validated):
    """The climb up blurred revenue, by Adam's rule."""

    work_factor: float = _tuned(0.5, _POSITIVE)
    """Scales the budget, as a step costs about a third of a move on every price."""
    fewest_steps: int = _tuned(30, _COUNT)
    most_steps: int = _tuned(3000, _COUNT)
    """No effort takes the steps outside these two."""
    first_blur: float = _tuned(0.5, _SHARE)
    last_blur: float = _tuned(0.02, _SHARE)
    """Shares of each limit. The blur falls geometrically from one to the other."""
    option_spread: float = _tuned(1.2, _POSITIVE)
    """Times the blur: how much dearer than its cheapest an option may be and still draw a buyer."""
    price_stride: float = _tuned(0.15, _POSITIVE)
    toll_stride: float = _tuned(0.02, _POSITIVE)
    """The steps of prices and of tolls, times the blur and the typical unit price."""
    mean_weight: float = _tuned(0.1, _STEP)
    square_weight: float = _tuned(0.01, _STEP)
    """The newest gradient's weight in the running mean and mean square: Adam's 1 - β₁ and 1 - β₂."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_at_most("fewest_steps", "most_steps")
        self._require_at_most("last_blur", "first_blur")


@dataclass(frozen=True)
class CoolingParameters(_Validated):
    """The stages of one cooling. The last two are at temperature 0."""

    fewest_stages: int = _tuned(6, _whole_from(3))
    most_stages: int = _tuned(24, _whole_from(3))
    """The range of the number of stages."""
    most_stages_with_fines: int = _tuned(60, _whole_from(3))
    """The most where there are capacities, since fines change only between stages."""
    least_stage_moves: float = _tuned(4, _POSITIVE)
    least_stage_total_moves: float = _tuned(400, _POSITIVE)
    """Within that range a stage has at least so many moves: for each price, and over all prices."""
    polished_last_temperature: float = _tuned(0.02, _POSITIVE)
    polished_least_fall: float = _tuned(6, _GROWTH)
    """Where a linear program follows, cool to this temperature, and by at least this factor."""
    unpolished_last_temperature: float = _tuned(1e-3, _POSITIVE)
    unpolished_least_fall: float = _tuned(30, _GROWTH)
    """The same where none follows."""
    resting_steps: tuple[float, ...] = _tuned((0.25, 0.25, 0.25, 0.5, 0.5, 1.0, 0.5, 0.25, 0.12, 0.06), _STEP)
    """Shares of the way to the resting price, for prices that nobody pays. Small at first, so that neighbours share."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_at_most("fewest_stages", "most_stages")
        self._require_at_most("fewest_stages", "most_stages_with_fines")


@dataclass(frozen=True)
class FineParameters(_Validated):
    """What a Mbit/s over a cell's room costs while the search is hot."""

    fined_share: float = _tuned(0.8, _SHARE)
    """Of the stages: those in which links may overfill, for a fine."""
    growth: float = _tuned(1.15, _GROWTH)
    decay: float = _tuned(0.93, _SHARE)
    """After each stage, the factors on the fine of a cell that is overfull, and of one that is not."""
    least_with_steps: float = _tuned(0.7, _POSITIVE)
    """The first floor of all fines. It is high, since whole bids must give way and the last cost the most."""
    least_without_steps: float = _tuned(0.02, _POSITIVE)
    """The same for smooth demand."""
    squeezes: int = _tuned(12, _COUNT)
    squeeze_growth: float = _tuned(2, _GROWTH)
    """When the fined stages end, overfull cells' fines grow up to so many times, by this factor."""
    least_in_squeeze: float = _tuned(2, _POSITIVE)
    """Meanwhile, the floor of the other cells' fines."""


@dataclass(frozen=True)
class RepairParameters(_Validated):
    """The ascending auction that makes a state fit. A step is a share of the price plus a base."""

    base_divisor: float = _tuned(3, _POSITIVE)
    """The base is the typical unit price over this. It lets a price of 0 rise."""
    first_step: float = _tuned(0.01, _POSITIVE)
    attempts_to_double: float = _tuned(30, _POSITIVE)
    """The step grows in a straight line, and has doubled after so many attempts."""
    hurried_step: float = _tuned(0.3, _POSITIVE)
    hurry_after: int = _tuned(300, _COUNT)
    """The step after so many attempts, or once the time is up."""
    send_home_after: int = _tuned(400, _COUNT)
    """After so many attempts, the buyers in overfull cells go to the ceiling and to their home options."""
    give_up_after: int = _tuned(600, _COUNT)
    """After so many, the search goes back to its best plan."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_at_most("hurry_after", "send_home_after")
        self._require_at_most("send_home_after", "give_up_after")


@dataclass(frozen=True)
class RetryParameters(_Validated):
    """Where windows of slots can be retried, most of the work goes to that, in rounds that grow colder."""

    work_share: float = _tuned(0.8, _SHARE)
    """Of the main cooling's moves."""
    least_moves: float = _tuned(330, _POSITIVE)
    most_rounds: int = _tuned(24, _COUNT)
    """There are as many rounds as can have so many moves each, up to this number."""
    first_round_temperature: float = _tuned(0.22, _POSITIVE)
    last_round_temperature: float = _tuned(0.08, _POSITIVE)
    """At which the first and the last round begin."""
    stages: int = _tuned(6, _COUNT)
    temperature_fall: float = _tuned(7, _GROWTH)
    """A round has so many stages, and cools by this factor."""
    fewest_windows: int = _tuned(8, _whole_from(4))
    """With fewer windows that move side by side, retries do not pay."""
    settling_divisor: float = _tuned(50, _POSITIVE)
    settling_temperature: float = _tuned(1e-3, _POSITIVE)
    """The cooling after the retries is so many times shorter than the main one, and begins at this temperature."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_at_most("last_round_temperature", "first_round_temperature")


@dataclass(frozen=True)
class WindowParameters(_Validated):
    """How slots are cut into windows for threads. An entry is a price's place in one option or one split."""

    counts: tuple[int, ...] = _tuned((32, 16, 8, 4), _whole_from(4))
    """The numbers of windows to try, in order. Every other window moves at a time, so 32 can fill 16 cores."""
    least_entries: int = _tuned(3000, _COUNT)
    """In a window, for it to be worth a thread."""
    entries_per_price: float = _tuned(3.0, _POSITIVE)
    """The fixed work of a price, in entries, when windows are balanced."""
    most_shared: float = _tuned(0.03, _SHARE)
    """The share of the prices that may be tied to two windows, and so be moved on one core."""
    most_shared_at_last: float = _tuned(0.6, _SHARE)
    """The same for the last of the counts, after which there would be no threads at all."""


@dataclass(frozen=True)
class PolishParameters(_Validated):
    """The linear programs that finish a cooling, one for each window of slots."""

    usual_entries: int = _tuned(40_000, _COUNT)
    """The size to aim at for one program."""
    options_factor: float = _tuned(3, _POSITIVE)
    """Scales that where buyers have options, which span more slots."""
    most_entries: int = _tuned(1_500_000, _COUNT)
    """A window with so many is not polished."""
    entries_per_split: int = _tuned(3, _COUNT)
    """What a price's place in a split counts for. Its place in an option counts 1."""
    window_multiple: int = _tuned(4, _COUNT)
    """Several windows are rounded up to a multiple of this."""
    most_simplex_options: int = _tuned(500, _COUNT)
    """A program with more options is solved by the interior-point method."""
    out_of_reach: float = _tuned(1.002, _GROWTH)
    """Times a limit: a price that visibly keeps its step from buying."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_at_most("usual_entries", "most_entries")


@dataclass(frozen=True)
class SplitParameters(_Validated):
    """A request that may be split over routes is searched as equal parts."""

    least_capacity_share: float = _tuned(0.1, _POSITIVE)
    """One that asks for less than this share of the smallest capacity stays whole."""
    most_bundles_for_fine_parts: int = _tuned(30, _COUNT)
    """Up to so many bundles, it has all of ``model.load.SPLIT_PARTS``."""
    coarse_parts: int = _tuned(4, _COUNT)
    """With more bundles, it has so many parts."""


@dataclass(frozen=True)
class TimeParameters(_Validated):
    """How a time limit is shared out."""

    link_share: float = _tuned(0.5, _SHARE)
    """For the search of link prices, where route prices or a proof follow."""
    first_round_share: float = _tuned(0.5, _SHARE)
    """The least that the first round of coolings may take of the time left."""
    ascent_share: float = _tuned(0.25, _SHARE)
    """Of a cooling's time, for the ascent before it."""
    share_before_polish: float = _tuned(0.85, _SHARE)
    """Of the rest, for annealing, where a linear program follows."""
    planned_share: float = _tuned(0.9, _STEP)
    """Of the time left, what the stages plan to use."""
    overtime_lookups: float = _tuned(1.5e6, _POSITIVE)
    """What a cooling gets even when its time is up: about 10 ms."""
    moves_between_checks: int = _tuned(100_000, _COUNT)
    batch_multiple: int = _tuned(64, _COUNT)
    """The clock is read after about so many moves in all, and after a multiple of so many prices."""


@dataclass(frozen=True)
class ProofParameters(_Validated):
    """The exact program that follows a search with ``exact``."""

    usual_seconds: float = _tuned(30.0, _POSITIVE)
    """Its time, if there is no time limit."""
    least_seconds: float = _tuned(0.1, _POSITIVE)
    """Its time, if the limit has passed."""
    time_margin: float = _tuned(0.02, _SHARE)
    """The share of the time left that is held back, since HiGHS looks at the clock only now and then."""
    finishing_moves: int = _tuned(500, _COUNT)
    """Cold moves from the prices that it found."""


@dataclass(frozen=True)
class SearchParameters:
    """All the tuning of the search. A value outside its range raises ValueError when its group is made."""

    work: WorkParameters = WorkParameters()
    restarts: RestartsByMarket = RestartsByMarket()
    schedule: ScheduleParameters = ScheduleParameters()
    unlimited_smooth: UnlimitedSmoothParameters = UnlimitedSmoothParameters()
    warm_start: WarmStartParameters = WarmStartParameters()
    ascent: AscentParameters = AscentParameters()
    cooling: CoolingParameters = CoolingParameters()
    fines: FineParameters = FineParameters()
    repair: RepairParameters = RepairParameters()
    retry: RetryParameters = RetryParameters()
    windows: WindowParameters = WindowParameters()
    polish: PolishParameters = PolishParameters()
    splits: SplitParameters = SplitParameters()
    time: TimeParameters = TimeParameters()
    proof: ProofParameters = ProofParameters()
