"""From a recording to a report: what was bought, what was measured, and whether they agree."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from idc_pricing_app.config.loading import Settings

from .flood import FRAME_BYTES, PAYLOAD_BYTES
from .play import Link, Recording, receiving_ports
from .scenario import Bidder, Scenario, Sender
from .traffic import MBIT_PER_BYTE, Received

TOLERANCE = {"udp": 0.03, "tcp": 0.05}
LOAD_TOLERANCE = 0.03
STOP_SECONDS = 1.0
_WARM_UP_SECONDS = 1.5  # for the connection to open and the meter's full bucket to drain
_RETRY_SECONDS = 1.0  # a SYN that comes before its rule is sent again after this
_LOAD_MARGIN_MBPS = 0.01  # for a target so small that its tolerance is less than a few frames
_BYTES_PER_GIGABYTE = 1e9
# After its contract a sender falls back on the best-effort meter. That has a full bucket, so it passes more at first.
_FALLBACK_SECONDS = 1
_FALLBACK_BURST_FACTOR = 1.5
_FALLBACK_MARGIN_MBPS = 0.1
_REPORTED_FIELDS = ("id", "src", "dst", "state", "route", "unit_price", "charge", "rationed", "bytes_delivered")


class _Span(NamedTuple):
    """A contract's time, or a part of it, and its rate."""

    begins: float
    ends: float
    rate_mbps: float


def judge(scenario: Scenario, settings: Settings, recording: Recording, *, steered: bool = True) -> dict[str, Any]:
    """Return the report. ``failures`` is empty if every promise was kept.

    Unless the prices were ``steered`` by the capacities, a link may carry more than its target.
    """
    run = _Judge(scenario, recording)
    requests = [run.request(bidder) for bidder in scenario.requests if bidder.id in recording.requests]
    ports = receiving_ports(scenario)
    unpaid = [run.unpaid(sender, ports[sender.id]) for sender in scenario.unpaid]
    links = []
    for link, capacity_mbps in zip(settings.topology.links, settings.topology.capacities.tolist()):
        target_mbps = capacity_mbps * settings.rules.utilization if capacity_mbps < np.inf else None
        links.append(run.link(link, target_mbps, steered=steered))
    return {
        "passed": not run.failures,
        "failures": run.failures,
        "first_slot": recording.first_slot,
        "slot_seconds": recording.slot_seconds,
        "revenue": sum(request["charge"] for request in requests),
        "requests": requests,
        "unpaid": unpaid,
        "links": links,
        "flows": list(recording.flows.values()),
    }


def link_load(recording: Recording, link: Link, times: np.ndarray) -> np.ndarray:
    """Return a link's mean Mbit/s between each of some times and the next."""
    read_at = [at for at, _ in recording.link_bytes]
    bytes_read = [counts[link] for _, counts in recording.link_bytes]
    bytes_sent = np.interp(times, read_at, bytes_read)
    return np.diff(bytes_sent) * MBIT_PER_BYTE / np.diff(times)


class _Judge:
    """Each public method returns one entry of the report, and adds to ``failures`` what is wrong with it."""

    def __init__(self, scenario: Scenario, recording: Recording) -> None:
        self._recording = recording
        self._drops_unclaimed = scenario.dataplane.unclaimed == "drop"
        self._unpaid_mbps = 0.0 if self._drops_unclaimed else scenario.dataplane.best_effort_mbps
        self.failures = [f"{name} was refused: {reason}" for name, reason in recording.refusals.items()]

    def request(self, bidder: Bidder) -> dict[str, Any]:
        recording = self._recording
        request = recording.requests[bidder.id]
        received = recording.received[bidder.id]
        quoted_price = recording.quotes.get(bidder.id)
        entry = {name: request[name] for name in _REPORTED_FIELDS}
        entry.update(
            protocol=bidder.protocol,
            start=request["start"] - recording.first_slot,
            end=request["end"] - recording.first_slot,
            rate=0.0,
            measured_rate=0.0,
            bytes_received=received.bytes,
            stopped_after=None,
            quoted_price=quoted_price,
        )
        if quoted_price is not None and quoted_price != request["unit_price"]:
            self.failures.append(f"{bidder.id} was quoted {quoted_price:g} and pays {request['unit_price']:g}")
        spans = [self._span_of(contract) for contract in request["contracts"]]
        if not spans:
            return entry

        steady = _steady_parts(spans, received)
        seconds = [part.ends - part.begins for part in steady]
        bought_mbps = float(np.average([part.rate_mbps for part in steady], weights=seconds))
        measured_mbps = float(np.average([received.mbps(part.begins, part.ends) for part in steady], weights=seconds))
        entry.update(rate=bought_mbps, measured_rate=measured_mbps)
        self._check_rate(bidder, bought_mbps, measured_mbps)
        self._check_volume(bidder, received)
        entry["stopped_after"] = self._check_stop(bidder, received, spans[-1].ends)
        is_mapped = any(flow["request"] == bidder.id for flow in recording.flows.values())
        if bidder.circuit is None and not is_mapped:  # nothing looks inside a circuit's frames
            self.failures.append(f"no flow was mapped to {bidder.id}")
        return entry

    def _span_of(self, contract: dict[str, Any]) -> _Span:
        return _Span(
            begins=self._recording.time_of(contract["start"]),
            ends=self._recording.time_of(contract["end"] + 1),
            rate_mbps=contract["rate"],
        )

    def _check_rate(self, bidder: Bidder, bought_mbps: float, measured_mbps: float) -> None:
        expected_mbps = bought_mbps
        if bidder.send_mbps is not None and bidder.protocol == "udp":  # it may send less than it bought
            expected_mbps = min(bought_mbps, bidder.send_mbps * FRAME_BYTES / PAYLOAD_BYTES)
        if abs(measured_mbps - expected_mbps) > TOLERANCE[bidder.protocol] * expected_mbps:
            self.failures.append(f"{bidder.id} bought {bought_mbps:.2f} Mbit/s and got {measured_mbps:.2f}")

    def _check_volume(self, bidder: Bidder, received: Received) -> None:
        if bidder.gigabytes is None:
            return
        promised_bytes = bidder.gigabytes * _BYTES_PER_GIGABYTE
        if received.bytes < promised_bytes:
            self.failures.append(f"{bidder.id} was promised {promised_bytes:,.0f} bytes and got {received.bytes:,}")

    def _check_stop(self, bidder: Bidder, received: Received, ends: float) -> float | None:
        """Return for how many seconds frames came after the last contract, or None if unclaimed ones may."""
        stopped_after = None
        if self._drops_unclaimed:
            last_at = ends if received.last_at is None else received.last_at
            stopped_after = round(max(last_at - ends, 0.0), 1)
            overstayed = stopped_after > STOP_SECONDS
        else:
            stopped_by = ends + STOP_SECONDS
            later_mbps = received.mbps(stopped_by, stopped_by + _FALLBACK_SECONDS)
            overstayed = later_mbps > _FALLBACK_BURST_FACTOR * self._unpaid_mbps + _FALLBACK_MARGIN_MBPS
        if overstayed:
            self.failures.append(f"{bidder.id} still flowed {STOP_SECONDS:g} s after its contract")
        return stopped_after

    def unpaid(self, sender: Sender, port: int) -> dict[str, Any]:
        recording = self._recording
        measured_mbps = recording.received[sender.id].mbps(recording.begins + _WARM_UP_SECONDS, recording.ends)
        if measured_mbps > self._unpaid_mbps * (1 + TOLERANCE["udp"]):
            self.failures.append(f"{sender.id} bought nothing and got {measured_mbps:.2f} Mbit/s")
        if not any(flow["dst_port"] == port and flow["request"] is None for flow in recording.flows.values()):
            self.failures.append(f"{sender.id} is not among the unclaimed flows")
        entry = sender.model_dump(include={"id", "src", "dst", "protocol"})
        entry.update(allowed_rate=self._unpaid_mbps, measured_rate=measured_mbps)
        return entry

    def link(self, link: Link, target_mbps: float | None, *, steered: bool) -> dict[str, Any]:
        src, dst = link
        load_mbps = self._steady_load_mbps(link)
        peak_mbps = max(load_mbps)
        if steered and target_mbps is not None and peak_mbps > target_mbps * (1 + LOAD_TOLERANCE) + _LOAD_MARGIN_MBPS:
            self.failures.append(f"{src}-{dst} carried {peak_mbps:.2f} Mbit/s, over its target of {target_mbps:g}")
        prices = [slot_prices[link] for slot_prices in self._recording.link_prices]
        return {"src": src, "dst": dst, "target": target_mbps, "measured_load": load_mbps, "price": prices}

    def _steady_load_mbps(self, link: Link) -> list[float]:
        """Return a link's load in each slot, once that has warmed up."""
        recording = self._recording
        slot_begins = recording.begins + recording.slot_seconds * np.arange(recording.slots)
        steady_begins = slot_begins + min(_WARM_UP_SECONDS, recording.slot_seconds / 2)
        slot_ends = slot_begins + recording.slot_seconds
        alternating = np.column_stack([steady_begins, slot_ends]).ravel()
        return link_load(recording, link, alternating)[::2].tolist()  # every other span is a warm-up


def _steady_parts(spans: list[_Span], received: Received) -> list[_Span]:
    """Return the part of each contract in which its rate should hold."""
    steady = [span._replace(begins=span.begins + _WARM_UP_SECONDS) for span in spans]
    opened_late = received.first_at is not None and received.first_at >= spans[0].begins + _RETRY_SECONDS
    if opened_late:
        steady[0] = steady[0]._replace(begins=steady[0].begins + _RETRY_SECONDS)
    return steady
