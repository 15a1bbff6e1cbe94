"""Processes that sell from one store must run the leader's config."""

from __future__ import annotations

from collections.abc import Mapping

from ...config.loading import Settings
from ...model.refusals import Unavailable


def disagreement(settings: Settings, leaders_fingerprints: Mapping[str, str] | None) -> str | None:
    """Return why a process with these settings may not sell, if it may not."""
    if leaders_fingerprints is None:
        return "no controller has led this store yet"
    own = settings.fingerprints
    if own == leaders_fingerprints:
        return None
    keys = sorted(key for key in {*own, *leaders_fingerprints} if own.get(key) != leaders_fingerprints.get(key))
    return f"this process's config differs from the leader's in {', '.join(keys)}"


def require_agreement(settings: Settings, leaders_fingerprints: Mapping[str, str] | None) -> None:
    reason = disagreement(settings, leaders_fingerprints)
    if reason is not None:
        raise Unavailable(reason)
