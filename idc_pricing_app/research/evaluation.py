"""Version 1.0 documented ``figure3`` under this path."""

from ..paper.evaluation import figure3

__all__ = ["figure3"]
