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
    """The store cannot be reached or written, or this controller does not lead. Nothing was stored."""


class Uncertain(Unavailable):
    """The store went away during a commit. Trying again with the same idempotency key is safe."""


class AuditFailed(Exception):
    """A clearing or a sale would have broken a promise, and was not committed. It is a fault in the code."""

    _WORDS = "the audit stopped it: "

    def __init__(self, finding: str) -> None:
        super().__init__(self._WORDS + finding)

    @classmethod
    def caused(cls, failure: str | None) -> bool:
        """Whether a failure, which another process has reported in words, was one of these."""
        return cls._WORDS in (failure or "")
