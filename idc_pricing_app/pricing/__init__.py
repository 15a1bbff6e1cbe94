"""From a market to a plan: the schemes, the bound that certifies them, and the fairness audit."""

from .fairness import audit
from .plan import Plan
from .registry import SCHEMES, solve

__all__ = ["SCHEMES", "Plan", "audit", "solve"]
