"""What all our pictures share. matplotlib is optional, so it is loaded only here."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..model.errors import InputError

# Okabe and Ito's colours, which stay apart for the colour-blind.
BLUE = "#0072b2"
ORANGE = "#d55e00"
GREEN = "#009e73"
PINK = "#cc79a7"
SKY = "#56b4e9"
YELLOW = "#e69f00"
GREY = "#555555"

_DOTS_PER_INCH = 110
_STYLE = {
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 11,
    "figure.labelsize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "text.parse_math": False,  # a $ in a user's name is a $
}


def require_matplotlib() -> Any:
    try:
        import matplotlib.figure
    except ImportError:
        raise InputError('drawing needs matplotlib: pip install ".[plot]" in the checkout') from None
    return matplotlib


def figure(rows: int, columns: int, inches: tuple[float, float], **sharing: Any) -> tuple[Any, list[Any]]:
    """Return a figure and its panels, row by row."""
    matplotlib = require_matplotlib()
    matplotlib.rcParams.update(_STYLE)
    picture = matplotlib.figure.Figure(inches, layout="constrained")
    return picture, list(picture.subplots(rows, columns, squeeze=False, **sharing).ravel())


def require_picture(path: Path) -> None:
    """Refuse, before any long work, a picture that could not be drawn."""
    require_matplotlib()
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: a picture's name must end in .png, .svg or .pdf")


def save(picture: Any, path: Path) -> None:
    picture.savefig(path, dpi=_DOTS_PER_INCH)
