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


class AlreadyTaken(Conflict):
    """Another request has the id, or claims some of the same packets."""


class NoRoom(Conflict):
    def __init__(self, message: str, available_mbps: float, **extra: Any) -> None:
        super().__init__(message, available_mbps=available_mbps, **extra)
        self.available_mbps = available_mbps


class Forbidden(Refused):
    pass


class TooMany(Refused):
    pass


class Unavailable(Refused):
    """The store cannot be reached or written, or this controller does not lead. Nothing was stored."""


class StoreUnavailable(Unavailable):
    """The cause may name a host or a file, so only the operator is told it."""

    summary = "the database is not available"

    def __init__(self, cause: str) -> None:
        super().__init__(f"{self.summary}: {cause}")
        self._cause = cause

    def __reduce__(self) -> Any:
        return type(self), (self._cause,)


class Uncertain(StoreUnavailable):
    """Trying again with the same idempotency key is safe."""

    summary = "the database went away during the commit"


class AuditFailed(Exception):
    """A clearing or a sale would have broken a promise, and was not committed. It is a fault in the code."""

    def __init__(self, finding: str) -> None:
        super().__init__(f"the audit stopped it: {finding}")
