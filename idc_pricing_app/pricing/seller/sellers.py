"""The sellers by name, and what is required of any seller's prices."""

from __future__ import annotations

from ...model.errors import InputError, suggest
from ...model.tariff import LinkTariff, PairTariff
from .. import plugins
from .interface import Posting, Seller

LEARNING = "learning"
_BUILT_IN = (LEARNING, "list")


def require_known(name: str) -> str:
    if name in _BUILT_IN or name in plugins.installed("seller"):
        return name
    known = [*_BUILT_IN, *plugins.installed("seller")]
    raise InputError(f"{name!r:.40} is unknown; {suggest(name, known)}", "seller")


def seller_named(name: str) -> type[Seller]:
    from .fixed_list import ListSeller  # these load SciPy, which reading a config does not need
    from .learner import LearningSeller

    if require_known(name) in _BUILT_IN:
        return LearningSeller if name == LEARNING else ListSeller
    found = plugins.load("seller", name)
    if not (isinstance(found, type) and issubclass(found, Seller)):
        raise InputError(f"the entry point {name} must name a subclass of Seller", "seller")
    return found


def require_posting(posted: object) -> Posting:
    if not (isinstance(posted, Posting) and isinstance(posted.tariff, (LinkTariff, PairTariff))):
        raise InputError("its post must return a Posting of a PairTariff or a LinkTariff", "seller")
    return posted
