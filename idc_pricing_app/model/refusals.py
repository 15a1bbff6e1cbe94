"""Why the market says no. Plain bad input is the model's InputError."""

from __future__ import annotations

from typing import Any


class Refused(Exception):
    """``extra`` holds fields for programs, beside the message for people."""

    def __init__(self, message: str, **extra: Any) -> None:
        super().__init__(message)
        self.extra = extra


class NotFound(Refused):
    pass


class Conflict(Refused):
    pass


class Forbidden(Refused):
    pass


class TooMany(Refused):
    pass


class Unavailable(Refused):
    """The store cannot be reached or written, or this controller does not lead. It is safe to try again."""
