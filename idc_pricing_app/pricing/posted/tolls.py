"""What a Mbit/s of each link and slot is worth if it is kept for the customers still to come.

Each of them is taken to get its best price over the tolls that it uses. A cell's remaining demand is
then about normal, and overflows its room with some chance P. Each Mbit/s that is turned away loses
its margin and the toll, so the toll is P × (margin + toll). With many small customers this becomes
the dual of the capacity problem. With few, it also charges for the risk of filling.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr, ndtri

from ...model.arrays import Floats
from .customers import Customers

_ROUNDS = 12  # each revision goes on from the last one's tolls
_SAFE, _CERTAIN, _LONGEST_STEP = -3.0, 4.5, 0.7  # in standard deviations of demand
_SHARING = 0.8  # a customer's cells mostly move together, so a step allows for this power of their number


def find_tolls(customers: Customers, lump: float, room: Floats, start: Floats) -> Floats:
    """Return the tolls by slot and link. Newton's steps improve on ``start``."""
    cells, limited = customers.cells, np.isfinite(room)
    tolls, room, together = np.where(limited, start, 0.0), np.where(limited, room, 0.0), cells.count**_SHARING
    for done in range(_ROUNDS if limited.any() else 0):
        margins, bought, slopes = customers.at(tolls)
        load = np.maximum(cells.spread(bought), 1e-6 * lump)
        if done % 4 == 0:
            margin = np.maximum(cells.spread(bought * margins) / load, 1e-12)
        deviation = np.sqrt(lump * (load + lump / 50))
        risk = ndtri(np.clip(tolls / (tolls + margin), 1e-3, 1 - 1e-6))
        rise = margin * np.exp(-0.5 * risk**2) / np.sqrt(2 * np.pi) / ndtr(-risk) ** 2
        give = np.maximum(cells.spread(slopes * together), 0) * rise / deviation
        step = np.clip(((load - room) / deviation - risk) / (1 + give), -_LONGEST_STEP, _LONGEST_STEP)
        risk = np.minimum(risk + step, _CERTAIN)
        tolls = np.where(limited & (risk > _SAFE), margin * ndtr(risk) / ndtr(-risk), 0.0)
    return tolls
