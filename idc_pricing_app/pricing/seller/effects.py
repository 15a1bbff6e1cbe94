"""The effects that demand is made of.

Two quantities are each a sum of effects, in logarithms: the *volume* that customers want, and their usual *value*. An
offer has one level in each of a few tables (its pair, its notice, its hour, ...), and each table's levels are made from
groups of effects. A group's deviation is learnt from the sales. Where they show no differences it shrinks towards 0,
and the group drops out.
"""

from __future__ import annotations

from enum import Enum
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...model.arrays import Floats
from . import curve, shapes
from .observations import STANDINGS
from .pairs import Pairs
from .parameters import LearningParameters
from .timing import HOURS_A_DAY, PERIODS_A_DAY, Timing

DAYS_IN_RING = 63
"""Days of service are counted round a ring of whole weeks."""
NOTICE_BAND_HOURS = np.array([3, 6, 12])
NOTICE_BANDS = len(NOTICE_BAND_HOURS) + 1
"""A tenant who moves to a later start also gives more notice, so a standing has an effect in each band of notice."""
ROOM_EDGES = np.array([0.1, 0.4, 0.7, 0.99])
"""Classes of the share of usual rates that fit."""


class Table(Enum):
    PAIR_VOLUME = 0
    SHAPE_VOLUME = 1
    HOUR_VOLUME = 2
    DAY_VOLUME = 3
    AGE_VOLUME = 4
    BUYING_VOLUME = 5
    STANDING_VOLUME = 6
    ROOM_VOLUME = 7
    MARKUP_VOLUME = 8
    PAIR_VALUE = 9
    SHAPE_VALUE = 10
    HOUR_VALUE = 11
    AGE_VALUE = 12


class Prior(Enum):
    FIXED = "keeps its first deviation"
    POOLED = "learns one deviation for all its effects"
    WIDENING = "is pooled, but never under its first deviation"
    JUMPS = "is nearly 0, but for a few large effects"


class Group(NamedTuple):
    name: str
    table: Table | None
    """None for a part of the curve."""
    levels: Any
    """A matrix from its effects to the table's levels."""
    deviation: float
    """The first guess."""
    prior: Prior = Prior.POOLED


def _pair_groups(pairs: Pairs, parameters: LearningParameters, has_list: bool) -> list[Group]:
    site = sparse.identity(len(pairs.topology.sites), format="csr")
    all_alike = np.ones((len(pairs), 1))
    distance = centred_log_hops(pairs)[:, None]
    share_of_route = sparse.diags(1 / pairs.hops) @ pairs.links
    own = sparse.identity(len(pairs))
    level_deviation = parameters.level_deviation_with_list if has_list else parameters.level_deviation
    return [
        Group("volume", Table.PAIR_VOLUME, all_alike, 10.0, Prior.FIXED),
        # Traffic falls steeply with distance on many networks, and that must not be read as a price that is too high.
        Group("volume by distance", Table.PAIR_VOLUME, distance, 1.5, Prior.FIXED),
        Group("volume by source", Table.PAIR_VOLUME, site[pairs.src], 0.6),
        Group("volume by destination", Table.PAIR_VOLUME, site[pairs.dst], 0.6),
        Group("volume by pair", Table.PAIR_VOLUME, own, 0.8),
        Group("value", Table.PAIR_VALUE, all_alike, level_deviation, Prior.FIXED),
        Group("value by distance", Table.PAIR_VALUE, distance, 0.15 if has_list else 0.4, Prior.FIXED),
        Group("value by link", Table.PAIR_VALUE, share_of_route, 0.22),
        Group("value by source", Table.PAIR_VALUE, site[pairs.src], 0.08),
        Group("value by destination", Table.PAIR_VALUE, site[pairs.dst], 0.08),
        Group("value by pair", Table.PAIR_VALUE, own, 0.08),
    ]


def _time_groups(sites: int, parameters: LearningParameters) -> list[Group]:
    angle = 2 * np.pi * (np.arange(HOURS_A_DAY) + 0.5) / HOURS_A_DAY
    daily_wave = np.column_stack([np.cos(angle), np.sin(angle)])
    shorter_waves = np.column_stack([wave(cycles * angle) for cycles in (2, 3) for wave in (np.cos, np.sin)])
    everywhere = np.ones((sites, 1))
    each_site = sparse.identity(sites)
    weekday = np.tile(np.eye(7), (DAYS_IN_RING // 7, 1))
    # An effect of age is how all that is older differed from all that is newer.
    older = np.tri(parameters.days_remembered * PERIODS_A_DAY + 1)[:, 1:]
    return [
        Group("volume by time of day", Table.HOUR_VOLUME, sparse.kron(everywhere, daily_wave), 1.0, Prior.FIXED),
        Group("volume by part of day", Table.HOUR_VOLUME, sparse.kron(everywhere, shorter_waves), 0.3, Prior.FIXED),
        Group("volume by hour", Table.HOUR_VOLUME, sparse.kron(everywhere, np.eye(HOURS_A_DAY)), 0.1),
        Group("volume by local time", Table.HOUR_VOLUME, sparse.kron(each_site, daily_wave), 0.35),
        Group("volume by hour of buying", Table.BUYING_VOLUME, np.eye(HOURS_A_DAY), 1.0),
        Group("volume by weekday", Table.DAY_VOLUME, weekday, 0.25),
        Group("volume by day", Table.DAY_VOLUME, np.eye(DAYS_IN_RING), 0.08),
        Group("volume by age", Table.AGE_VOLUME, older, 0.008, Prior.JUMPS),
        Group("value by time of day", Table.HOUR_VALUE, sparse.kron(everywhere, daily_wave), 0.06),
        Group("value by hour", Table.HOUR_VALUE, sparse.kron(everywhere, shorter_waves), 0.03),
        Group("value by local time", Table.HOUR_VALUE, sparse.kron(each_site, daily_wave), 0.07),
        Group("value by age", Table.AGE_VALUE, older, 0.008, Prior.JUMPS),
    ]


def _shape_groups(timing: Timing, parameters: LearningParameters) -> list[Group]:
    one_class = np.eye(shapes.CLASSES)
    step_to_class = np.tri(shapes.CLASSES)[:, 1:]
    hours_ahead = (shapes.EDGES[shapes.NOTICE_OF] - 1) * HOURS_A_DAY / timing.slots_a_day
    urgency = np.exp(-hours_ahead / parameters.urgent_hours)[:, None] - 0.5
    log_length = np.log(shapes.EDGES[shapes.LENGTH_OF])[:, None]
    return [
        Group("volume by notice", Table.SHAPE_VOLUME, one_class[shapes.NOTICE_OF], 3.0, Prior.FIXED),
        Group("volume by length", Table.SHAPE_VOLUME, one_class[shapes.LENGTH_OF], 3.0, Prior.FIXED),
        Group("volume by shape", Table.SHAPE_VOLUME, sparse.identity(shapes.SHAPES), 0.6),
        Group("value by urgency", Table.SHAPE_VALUE, urgency, parameters.urgency_deviation, Prior.FIXED),
        Group("value by notice", Table.SHAPE_VALUE, step_to_class[shapes.NOTICE_OF], 0.12),
        Group("value by length", Table.SHAPE_VALUE, log_length, 0.15),
    ]


def _choice_groups(parameters: LearningParameters) -> list[Group]:
    """Tenants choose among starts and times of buying. These effects keep that from being read as elasticity."""
    return [
        Group("volume by standing", Table.STANDING_VOLUME, np.tile(np.eye(STANDINGS), (NOTICE_BANDS, 1)), 0.4),
        Group("volume by standing and notice", Table.STANDING_VOLUME, np.eye(NOTICE_BANDS * STANDINGS), 0.4),
        Group("volume by room", Table.ROOM_VOLUME, np.eye(len(ROOM_EDGES) + 1)[:, :-1], 0.5, Prior.FIXED),
        Group("volume by markup", Table.MARKUP_VOLUME, np.ones((1, 1)), parameters.markup_deviation, Prior.FIXED),
    ]


def _curve_groups(parameters: LearningParameters) -> list[Group]:
    """In the order of ``curve.BASIS``."""
    return [
        Group("steepness", None, curve.STEEPNESS, parameters.fine_curve_deviation, Prior.FIXED),
        Group("wide bumps", None, curve.WIDE_BUMPS, parameters.curve_deviation, Prior.WIDENING),
        Group("narrow bumps", None, curve.NARROW_BUMPS, parameters.fine_curve_deviation, Prior.WIDENING),
    ]


def centred_log_hops(pairs: Pairs) -> Floats:
    log_hops = np.log(pairs.hops)
    return log_hops - log_hops.mean()


class Effects:
    """Lays all effects out in one vector, with the weights of the curve last."""

    def __init__(self, pairs: Pairs, timing: Timing, parameters: LearningParameters, has_list: bool) -> None:
        self.groups = [
            *_pair_groups(pairs, parameters, has_list),
            *_time_groups(len(pairs.topology.sites), parameters),
            *_shape_groups(timing, parameters),
            *_choice_groups(parameters),
        ]
        self.spans: dict[str, slice] = {}
        """Each group's place among the effects."""
        self.level_spans: dict[Table, slice] = {}
        """Each table's place among the levels."""
        blocks = []
        effects = 0
        levels = 0
        for table in Table:
            own = [group for group in self.groups if group.table is table]
            blocks.append(sparse.hstack([sparse.csr_matrix(group.levels) for group in own]))
            self.level_spans[table] = slice(levels, levels + blocks[-1].shape[0])
            levels += blocks[-1].shape[0]
            for group in own:
                self.spans[group.name] = slice(effects, effects + group.levels.shape[1])
                effects += group.levels.shape[1]
        self.curve_span = slice(effects, effects + curve.BASIS.shape[1])
        for group in _curve_groups(parameters):
            self.groups.append(group)
            self.spans[group.name] = slice(effects, effects + group.levels.shape[1])
            effects += group.levels.shape[1]
        self.matrix = sparse.block_diag(blocks, format="csr")
        """Takes the effects, without the weights of the curve, to the levels of all tables."""
        self.matrix.eliminate_zeros()
        self.first_variances = np.zeros(effects)
        for group in self.groups:
            self.first_variances[self.spans[group.name]] = group.deviation**2

    def levels(self, values: Floats) -> Floats:
        return self.matrix @ values[: self.curve_span.start]

    def curve(self, values: Floats) -> curve.Curve:
        return curve.Curve(curve.log_elasticities(values[self.curve_span]))
