"""SIGHUP asks a controller to reload. This needs no other import, so it can listen before the slow ones."""

import signal

_received: list[int] = []


def listen() -> None:
    signal.signal(signal.SIGHUP, lambda number, _: _received.append(number))


def ignore() -> None:
    """Unlike a handler, this holds across an exec."""
    signal.signal(signal.SIGHUP, signal.SIG_IGN)


def take() -> bool:
    """Return whether one has come since the last call."""
    has_come = bool(_received)
    if has_come:
        _received.clear()
    return has_come
