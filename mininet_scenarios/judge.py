"""From a recording to a report: what was bought, what was measured, and whether they agree."""

from __future__ import annotations

from typing import Any

import numpy as np

from idc_pricing_app.config.loading import Settings

from .play import FIRST_PORT, Link, Recording
from .scenario import Bidder, Scenario

TOLERANCE = {"udp": 0.03, "tcp": 0.05}
LOAD_TOLERANCE = 0.03
STOP_SECONDS = 1.0
_WARM_UP_SECONDS = 1.5  # for the connection to open and the meter's full bucket to drain
_RETRY_SECONDS = 1.0  # a SYN that comes before its rule is sent again after this


def judge(scenario: Scenario, settings: Settings, recording: Recording, *, steered: bool = True) -> dict[str, Any]:
    """Return the report. ``failures`` is empty if every promise was kept."""
    failures = [f"{name} was refused: {why}" for name, why in recording.refusals.items()]
    requests = [
        _request(bidder, scenario, recording, failures)
        for bidder in scenario.requests
        if bidder.id in recording.requests
    ]
    begin, end = (recording.time_of(recording.first_slot), recording.time_of(recording.first_slot + recording.slots))
    allowed = scenario.dataplane.best_effort_mbps if scenario.dataplane.unclaimed == "best-effort" else 0.0
    unpaid = []
    for port, sender in enumerate(scenario.unpaid, FIRST_PORT + len(scenario.requests)):
        rate = recording.received[sender.id].mbps(begin + _WARM_UP_SECONDS, end)
        listed = any(flow["dst_port"] == port and flow["request"] is None for flow in recording.flows.values())
        unpaid.append(
            {
                **sender.model_dump(include={"id", "src", "dst", "protocol"}),
                "allowed_rate": allowed,
                "measured_rate": rate,
            }
        )
        if rate > allowed * (1 + TOLERANCE["udp"]):
            failures.append(f"{sender.id} bought nothing and got {rate:.2f} Mbit/s")
        if not listed:
            failures.append(f"{sender.id} is not among the unclaimed flows")
    links, starts = [], begin + recording.slot_seconds * np.arange(recording.slots)
    warm_up = min(_WARM_UP_SECONDS, recording.slot_seconds / 2)
    steady_spans = np.column_stack([starts + warm_up, starts + recording.slot_seconds]).ravel()
    for link, capacity in zip(settings.topology.links, settings.topology.capacities.tolist()):
        target = capacity * settings.rules.utilization if capacity < np.inf else None
        load = link_load(recording, link, steady_spans)[::2].tolist()
        prices = [prices[link] for prices in recording.link_prices]
        links.append({"src": link[0], "dst": link[1], "target": target, "measured_load": load, "price": prices})
        if steered and target is not None and max(load) > target * (1 + LOAD_TOLERANCE) + 0.01:
            failures.append(f"{link[0]}-{link[1]} carried {max(load):.2f} Mbit/s, over its target of {target:g}")
    return {
        "passed": not failures,
        "failures": failures,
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
    sent = np.interp(
        times, [at for at, _ in recording.link_bytes], [counts[link] for _, counts in recording.link_bytes]
    )
    return np.diff(sent) * 8e-6 / np.diff(times)


def _request(bidder: Bidder, scenario: Scenario, recording: Recording, failures: list[str]) -> dict[str, Any]:
    request, received, name = recording.requests[bidder.id], recording.received[bidder.id], bidder.id
    spans = [(recording.time_of(c["start"]), recording.time_of(c["end"] + 1), c["rate"]) for c in request["contracts"]]
    found = {
        **{
            key: request[key]
            for key in ("id", "src", "dst", "state", "route", "unit_price", "charge", "rationed", "bytes_delivered")
        },
        "protocol": bidder.protocol,
        "start": request["start"] - recording.first_slot,
        "end": request["end"] - recording.first_slot,
        "rate": 0.0,
        "measured_rate": 0.0,
        "bytes_received": received.bytes,
        "stopped_after": None,
        "quoted_price": recording.quotes.get(name),
    }
    if found["quoted_price"] not in (None, request["unit_price"]):
        failures.append(f"{name} was quoted {found['quoted_price']:g} and pays {request['unit_price']:g}")
    if not spans:
        return found
    steady = [(begin + _WARM_UP_SECONDS, end) for begin, end, _ in spans]
    if (received.first_at or 0) >= spans[0][0] + _RETRY_SECONDS:
        steady[0] = steady[0][0] + _RETRY_SECONDS, steady[0][1]
    lengths = [end - begin for begin, end in steady]
    rate = float(np.average([rate for _, _, rate in spans], weights=lengths))
    measured = float(np.average([received.mbps(*span) for span in steady], weights=lengths))
    found.update(rate=rate, measured_rate=measured)
    expected = min(rate, bidder.send_mbps * 1442 / 1400) if bidder.send_mbps and bidder.protocol == "udp" else rate
    if abs(measured - expected) > TOLERANCE[bidder.protocol] * expected:
        failures.append(f"{name} bought {rate:.2f} Mbit/s and got {measured:.2f}")
    if bidder.gigabytes and received.bytes < bidder.gigabytes * 1e9:
        failures.append(f"{name} was promised {bidder.gigabytes * 1e9:,.0f} bytes and got {received.bytes:,}")
    ends = spans[-1][1]
    if scenario.dataplane.unclaimed == "drop":
        found["stopped_after"] = round(max((received.last_at or ends) - ends, 0.0), 1)
        overstayed = found["stopped_after"] > STOP_SECONDS
    else:  # the sender falls back on the best-effort meter, whose bucket is full
        overstayed = (
            received.mbps(ends + STOP_SECONDS, ends + STOP_SECONDS + 1)
            > 1.5 * scenario.dataplane.best_effort_mbps + 0.1
        )
    if overstayed:
        failures.append(f"{name} still flowed {STOP_SECONDS:g} s after its contract")
    if not any(flow["request"] == name for flow in recording.flows.values()):
        failures.append(f"no flow was mapped to {name}")
    return found
