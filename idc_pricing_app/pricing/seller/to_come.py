"""The customers who have yet to buy each of the coming slots."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats
from ...model.load import window
from .curve import Curve
from .effects import DAYS_IN_RING
from .forecast import Forecast
from .planning import paid_by_shape
from .rates import Rates
from .timing import Timing


class ToCome(NamedTuple):
    """By slot and pair. Later buyers may pay more and value more, so these are means over the times of buying."""

    volume_mbps: Floats
    """Of those whose rates fit."""
    lump_mbps: Floats
    """By pair."""
    price: Floats
    """Before tolls."""
    relative_price: Floats
    curve: Curve
    share_now: Floats
    """By slot, the share of them that buys under this tariff."""

    def sold_mbps(self, route_tolls: Floats) -> tuple[Floats, Floats]:
        """Return what they would buy under some tolls, and its elasticity."""
        log_share, elasticity = self.curve.at(self.relative_price + np.log1p(route_tolls / self.price))
        return self.volume_mbps * np.exp(np.maximum(log_share, -100)), elasticity

    def revenue_now(self, route_tolls: Floats) -> float:
        return float(self.share_now @ (self.sold_mbps(route_tolls)[0] * (self.price + route_tolls)).sum(axis=1))


def to_come(
    forecast: Forecast, timing: Timing, slot: int, by_notice: Floats, prices: Floats, capacity_mbps: Floats
) -> ToCome:
    """``prices`` are those before tolls that are posted for the purchases during a slot, by later slot and pair.

    The capacity is by pair. Customers who are larger will never buy.
    """
    served = slot + 1 + np.arange(len(prices))
    hour = timing.hour_of_day(served)
    classes = timing.notice_class(slot, served)
    by_lead = window(forecast.bought_by_lead, 0, 0, len(prices), 0.0) + 1e-9
    share_to_come = np.cumsum(by_lead)

    def mean_to_come(by_class: Floats) -> Floats:
        return np.cumsum(by_lead * by_class[classes]) / share_to_come

    shape_offsets = paid_by_shape(forecast, by_notice) - forecast.shape_log_value
    buyers_of_class = forecast.shape_shares[:, None] * (forecast.covered + 1e-12)
    class_offsets = shape_offsets @ buyers_of_class / buyers_of_class.sum(axis=0)
    earliest_price = prices / np.exp(by_notice[classes])[:, None]
    earliest_relative_price = np.log(earliest_price) - forecast.log_value[hour]

    # All shapes are taken as one, with the volume that sells as much as they do at the usual price.
    curve = Curve(forecast.log_elasticities)
    usual = np.average(earliest_relative_price, weights=forecast.volume[hour])
    log_shares = curve.at(usual + shape_offsets)[0] - curve.at(usual + shape_offsets @ forecast.shape_shares)[0]
    of_all_shapes = forecast.shape_volume @ np.exp(np.minimum(log_shares, 30))
    of_day = forecast.day_volume[timing.day(served) % DAYS_IN_RING]
    rates = Rates(forecast.usual_mbps, forecast.rate_multiples)
    return ToCome(
        lump_mbps=rates.lump_mbps(capacity_mbps),
        volume_mbps=forecast.volume[hour]
        * rates.share_fitting(capacity_mbps)
        * (of_all_shapes * of_day * share_to_come)[:, None],
        price=earliest_price * mean_to_come(np.exp(by_notice))[:, None],
        relative_price=earliest_relative_price + mean_to_come(class_offsets)[:, None],
        curve=curve,
        share_now=by_lead / share_to_come,
    )
