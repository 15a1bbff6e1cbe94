"""Whether one cable works: both ports must be up, and probes of any size must cross it, in both directions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from ..config.schema import DataplaneSection
from .frame_size import FrameSize
from .packets import BROADCAST, ETHERNET_BYTES, LEAST_FRAME_BYTES, ProbeFrame
from .probe_loss import ProbeLoss
from .units import LONG_AGO

SILENT_SECONDS = 1.2
_SILENT_ROUNDS = 6

# A cable that fails again soon is held down once it is mended, for twice as long each time.
_FIRST_HOLD_SECONDS = 4.0
_LONGEST_HOLD_SECONDS = 120.0
_REMEMBERED_SECONDS = 600.0
_REMEMBERED_FAILURES = 9


class _Silence(NamedTuple):
    """When one end began to wait for a probe, and how often each of the two switches had probed by then."""

    since: float
    rounds: dict[str, int]


class Fault(NamedTuple):
    words: str
    since: float | None = None
    """When it began, if it took a while to show."""


class Cable:
    """``up`` is False while it is broken, and for a time after if it has been flapping.

    Wherever a method takes ``rounds``, that is how often each connected switch has probed.
    """

    def __init__(self, a: str, b: str, number: int, up: bool, options: DataplaneSection) -> None:
        self.sites = (a, b)
        self.number = number
        self.up = up
        self.up_since = LONG_AGO
        self.problem = None if up else "is down"
        self.heard_at = {a: LONG_AGO, b: LONG_AGO}
        """When a probe last reached each end."""
        self.faulty_since: float | None = None
        self.losses = {site: ProbeLoss(options.max_loss) for site in self.sites}
        self.frame_sizes = {site: FrameSize(options.mtu + ETHERNET_BYTES) for site in self.sites}
        """These two are by the end that frames arrive at."""
        self._max_loss = options.max_loss
        self._broadcast_at = {a: LONG_AGO, b: LONG_AGO}
        self._silent_ends: list[str] = []
        self._broken = not up
        self._silences: dict[str, _Silence] = {}
        self._reached_since_fault: set[str] = set()
        self._failed_at: list[float] = []
        self._held_until = LONG_AGO

    def await_probes(self, rounds: Mapping[str, int], now: float) -> None:
        """Count silence from now, at both ends."""
        for site in self.sites:
            self._begin_silence(site, rounds, now)
            self.losses[site] = ProbeLoss(self._max_loss)

    def sizes_to_send(self, towards: str, serial: int, now: float) -> set[int]:
        """Return the sizes of the large probes that are due."""
        return self.frame_sizes[towards].sizes_to_send(serial, now, cable_is_up=not self._broken)

    def hear(self, site: str, probe: ProbeFrame, rounds: Mapping[str, int], now: float) -> None:
        """Note that a probe has reached one end. A broadcast shows nothing of what traffic would meet."""
        if probe.destination_mac == BROADCAST:
            self._broadcast_at[site] = now
            return
        self.heard_at[site] = now
        self._begin_silence(site, rounds, now)
        frame_size = self.frame_sizes[site]
        if probe.frame_bytes == LEAST_FRAME_BYTES:
            self.losses[site].hear(probe.serial, now)
            frame_size.hear_small(probe.serial, now)
        else:
            frame_size.hear_large(probe.serial, probe.frame_bytes, now)
        if probe.frame_bytes >= frame_size.needed_bytes:
            self._reached_since_fault.add(site)

    def shortfall(self, frame_bytes: int) -> str | None:
        """Return what is wrong if it carries IP of full size, but not the larger frames of a circuit."""
        for size in self.frame_sizes.values():
            if size.largest_bytes is not None and size.needed_bytes <= size.largest_bytes < frame_bytes:
                has = size.largest_bytes - ETHERNET_BYTES
                return f"has an MTU of {has}, and circuits need {frame_bytes - ETHERNET_BYTES}"
        return None

    def has_carried_since(self, frame_bytes: int) -> float:
        """Return when it was last found to have grown to such frames."""
        were_too_small = [size for size in self.frame_sizes.values() if size.grew_from_bytes < frame_bytes]
        return max((size.grew_at for size in were_too_small), default=LONG_AGO)

    def loss_towards(self, site: str) -> float | None:
        return 1.0 if site in self._silent_ends else self.losses[site].share

    def wants_more_probes(self, towards: str, now: float) -> bool:
        """Return whether some were lost of late, so that more would soon tell whether it has failed."""
        if self._silent_ends:
            return False
        return self.losses[towards].wants_more_probes(now) or self.frame_sizes[towards].wants_more_probes

    def _begin_silence(self, site: str, rounds: Mapping[str, int], now: float) -> None:
        rounds_so_far = {end: rounds.get(end, 0) for end in self.sites}
        self._silences[site] = _Silence(since=now, rounds=rounds_so_far)

    def overdue(self, seconds: float, now: float) -> bool:
        """Return whether a cable that is thought to work has been silent for so long at either end."""
        return not self._broken and any(now - silence.since > seconds for silence in self._silences.values())

    def _silent(self, rounds: Mapping[str, int], now: float) -> list[str]:
        """Return the ends that no probe reaches.

        Time alone proves nothing, since the controller or a switch may have paused. Both must have probed too.
        """
        if any(site not in rounds for site in self.sites):
            return []
        silent = []
        for end, silence in self._silences.items():
            if 0 <= now - silence.since < SILENT_SECONDS:
                continue
            if all(rounds[site] - silence.rounds[site] >= _SILENT_ROUNDS for site in self.sites):
                silent.append(end)
        return silent

    def _fault_in_probes(self, now: float) -> Fault | None:
        if self._silent_ends:
            if all(abs(now - self._broadcast_at[end]) < SILENT_SECONDS / 2 for end in self._silent_ends):
                return Fault(
                    "passes broadcasts, but drops frames to MACs that it has not learnt; it needs carrier: true"
                )
            return Fault("carries no frames")
        for size in self.frame_sizes.values():
            if size.too_small_since is not None:
                mtu = size.needed_bytes - ETHERNET_BYTES
                return Fault(
                    f"drops frames of {size.needed_bytes} bytes, as its MTU is below {mtu}", size.too_small_since
                )
        for loss in self.losses.values():
            if loss.too_high_since is not None:
                return Fault(f"loses more than {100 * self._max_loss:g}% of its frames", loss.too_high_since)
        return None

    def judge(self, known_fault: str | None, rounds: Mapping[str, int], now: float) -> None:
        """``known_fault`` is what is wrong besides anything that probes show."""
        self._silent_ends = self._silent(rounds, now)
        if known_fault is not None or self._silent_ends:  # once it is mended, what it lost meanwhile says nothing
            for site in self._silent_ends or self.sites:
                self.losses[site] = ProbeLoss(self._max_loss)
        fault = self._fault_in_probes(now) if known_fault is None else Fault(known_fault)
        if fault is not None:
            self._fail(fault, now)
            return
        if self._broken and len(self._reached_since_fault) == len(self.sites):
            self._broken = False
            self.faulty_since = None
            self._held_until = now + self._hold_seconds()
            self.problem = "is held down, as it keeps failing"
        # The upper bound ends a hold that a step back of the clock would have drawn out.
        is_held = now < self._held_until <= now + _LONGEST_HOLD_SECONDS
        if not (self._broken or self.up or is_held):
            self.up = True
            self.up_since = now
            self.problem = None

    def _fail(self, fault: Fault, now: float) -> None:
        if not self._broken:
            latest = self._failed_at[-_REMEMBERED_FAILURES:]
            self._failed_at = [at for at in latest if 0 <= now - at < _REMEMBERED_SECONDS]
            self._failed_at.append(now)
        self._broken = True
        self.up = False
        self.problem = fault.words
        self.faulty_since = fault.since
        self._reached_since_fault = set()

    def _hold_seconds(self) -> float:
        repeats = len(self._failed_at) - 1
        if repeats < 1:
            return 0.0
        return min(_FIRST_HOLD_SECONDS * 2 ** (repeats - 1), _LONGEST_HOLD_SECONDS)
