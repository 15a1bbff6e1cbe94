"""What the command asks of the process in the sandbox."""

from __future__ import annotations

from typing import NamedTuple


class Order(NamedTuple):
    scenario: str
    topology: str | None
    mode: str | None
    framework: str
    report: str
    listener: int | None
    """With --keep, the descriptor of a socket that listens on the user's own loopback."""
    tariff: str | None = None
