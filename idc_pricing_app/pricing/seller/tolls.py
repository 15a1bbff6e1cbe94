"""What a Mbit/s of each link and slot is worth if it is kept for the customers still to come.

On one link with exponential demand, the best toll thins the demand to what Erlang's loss formula says would be carried
(Gallego and van Ryzin, "Optimal dynamic pricing of inventories with stochastic demand over finite horizons"). That rule
is used here with the learnt curve, for each link in turn given the tolls of the others. With many small customers, it
raises the price until the demand just fits. With few, it also charges for the risk of filling.
"""

from __future__ import annotations

import numpy as np
from scipy.special import gammaincc, gammaln

from ...model.arrays import Floats
from .pairs import Pairs
from .parameters import LearningParameters
from .to_come import ToCome

_LEAST_ELASTICITY = 0.8  # where demand hardly answers a price, a toll is still only about as large as that price
_SAFE_DEVIATIONS = 4
_DAMPING = 0.6


def find_tolls(
    pairs: Pairs, to_come: ToCome, room_mbps: Floats, start: Floats, parameters: LearningParameters
) -> Floats:
    """Return the tolls by slot and link, improving on those that are given."""
    tolls = start
    for _ in range(parameters.toll_rounds):
        route_tolls = pairs.sum_over_links(tolls)
        sold_mbps, elasticity = to_come.sold_mbps(route_tolls)
        load_mbps = pairs.sum_over_users(sold_mbps) + 1e-300
        loss_per_toll = sold_mbps * np.maximum(elasticity, _LEAST_ELASTICITY) / (to_come.price + route_tolls)
        sensitivity = pairs.sum_over_users(loss_per_toll) / load_mbps + 1e-300
        usual_lump_mbps = pairs.sum_over_users(sold_mbps * to_come.lump_mbps) / load_mbps
        lump_mbps = parameters.lump_margin * usual_lump_mbps + 1e-9
        places = np.maximum(room_mbps / lump_mbps, parameters.least_room)
        offered = load_mbps / lump_mbps * np.exp(np.minimum(sensitivity * tolls / parameters.toll_gain, 30))
        wanted = parameters.toll_gain * _thinning(places, offered) / sensitivity
        tolls = tolls + _DAMPING * (wanted - tolls)
    return np.where(tolls * sensitivity > parameters.least_toll, tolls, 0.0)


def _thinning(places: Floats, offered: Floats) -> Floats:
    """Return minus the logarithm of the share of some offered customers that so many places would carry."""
    thinning = np.zeros(places.shape)
    at_risk = (places < offered + _SAFE_DEVIATIONS * np.sqrt(offered) + 1) & (offered > 1e-6)
    places = places[at_risk]
    offered = offered[at_risk]
    all_fit = gammaincc(places + 1, offered)
    just_full = np.exp(places * np.log(offered) - offered - gammaln(places + 1))
    carried = np.where(all_fit > 1e-200, 1 - just_full / np.maximum(all_fit, 1e-200), places / offered)
    thinning[at_risk] = -np.log(np.maximum(carried, 1e-9))
    return thinning
