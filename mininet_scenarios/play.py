"""Play a scenario once against a running controller, and record what happened."""

from __future__ import annotations

import time
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, Callable

from idc_pricing_app.client import ApiError, Client
from idc_pricing_app.model.clock import iso

from . import priority
from .scenario import Bidder, Scenario
from .testbed import Testbed
from .traffic import Received, Traffic

FIRST_PORT = 5201
_OVERSTAY_SECONDS = 2.0  # senders go on this long after their contracts
_HEAD_START_SECONDS = 1.0
UNPAID_MBPS = 3.0

Link = tuple[str, str]


@dataclass
class Recording:
    first_slot: int
    slots: int
    slot_seconds: float
    requests: dict[str, dict[str, Any]] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)
    quotes: dict[str, float] = field(default_factory=dict)
    """The firm ones under which requests were made."""
    received: dict[str, Received] = field(default_factory=dict)
    link_bytes: list[tuple[float, dict[Link, int]]] = field(default_factory=list)
    link_prices: list[dict[Link, float]] = field(default_factory=list)
    flows: dict[tuple[Any, ...], dict[str, Any]] = field(default_factory=dict)

    def time_of(self, slot: int) -> float:
        return slot * self.slot_seconds


@priority.punctual()
def play(scenario: Scenario, testbed: Testbed, client: Client, say: Callable[[str], None]) -> Recording:
    traffic, seconds = Traffic(testbed), scenario.market.slot_seconds
    senders = {sender.id: sender for sender in (*scenario.requests, *scenario.unpaid)}
    ports = {name: port for port, name in enumerate(senders, FIRST_PORT)}
    for name, sender in senders.items():
        traffic.listen(sender.dst, ports[name])
    # Leave time to post every bid before the first slot closes.
    clock = scenario.market.clock
    first = clock.first_open(time.time() + 0.5 + 0.05 * len(senders))
    if scenario.history_days:  # the scenario is the next day, and its tenants come when those before them did
        first += -first % clock.slots_a_day
        time.sleep(max(clock.begins(first - 1) + 0.1 - time.time(), 0))
    recording = Recording(first, max(bidder.last_slot for bidder in scenario.requests) + 1, seconds)
    begin, end = recording.time_of(first), recording.time_of(first + recording.slots)

    def submit(transfers: bool) -> None:
        for bidder in scenario.requests:
            if (bidder.gigabytes is not None) == transfers:
                terms = bidder.terms(first)
                terms["start"] = max(terms["start"], first + transfers)
                try:
                    quote = {} if transfers else client.quote(**_quoted_terms(terms))
                    client.submit(
                        {**terms, "match": {"ipv4_dst": testbed.address(bidder.dst), "dst_port": ports[bidder.id]}}
                    )
                    if (
                        quote.get("firm")
                        and "rate" in _quoted_terms(terms)
                        and iso(int(time.time()) + 1) <= quote["valid_until"]
                    ):
                        recording.quotes[bidder.id] = quote["unit_price"]
                        say(f"{bidder.id} is quoted {quote['unit_price']:.4g} for slot {quote['start'] - first}")
                except ApiError as error:
                    recording.refusals[bidder.id] = str(error)

    submit(transfers=False)
    say(
        f"{len(scenario.requests)} requests; the first of {recording.slots} slots of {seconds:g} s "
        f"begins in {begin - time.time():.0f} s"
    )
    started, asked_at = set(), 0.0
    while (now := time.time()) < end + _OVERSTAY_SECONDS + 1:
        recording.link_bytes.append((now, testbed.bytes_sent()))
        for bidder in scenario.requests:
            if bidder.id not in started and _start_if_due(bidder, ports[bidder.id], recording, traffic, now):
                started.add(bidder.id)
        if now - asked_at > 0.25:
            asked_at, recording.requests = now, _requests(client, senders)
        if (
            len(recording.link_prices) < recording.slots
            and now >= recording.time_of(first + len(recording.link_prices)) + 0.3
        ):
            if not recording.link_prices:
                submit(transfers=True)  # now that a clearing has posted prices for them to book at
                for sender in scenario.unpaid:
                    traffic.send(
                        sender.src,
                        sender.dst,
                        ports[sender.id],
                        sender.protocol,
                        end - now,
                        sender.send_mbps or UNPAID_MBPS,
                        sender.flows,
                    )
            _note_slot(recording, client, say)
        time.sleep(0.05)
    recording.requests = _requests(client, senders)
    _note_flows(recording, client)
    recording.received = {name: traffic.received(sender.dst, ports[name]) for name, sender in senders.items()}
    traffic.stop()
    return recording


def _quoted_terms(terms: dict[str, Any]) -> dict[str, Any]:
    asked = {
        f: terms.get(f) for f in ("src", "dst", "start", "end", "slots", "routes", "max_hops", "deadline", "split")
    }
    steps = terms.get("demand", ())
    return {**asked, "rate": steps[0][1]} if len(steps) == 1 and steps[0][1] else asked


def _start_if_due(bidder: Bidder, port: int, recording: Recording, traffic: Traffic, now: float) -> bool:
    """Start a bidder's sender if its time has come, and return whether it had."""
    request = recording.requests.get(bidder.id)
    if not request or not request["contracts"]:
        return False
    # A transfer has no time to spare, so it is sending when it begins. TCP's handshake must wait for its rule.
    early = bidder.gigabytes is not None and bidder.protocol == "udp"
    if now < recording.time_of(request["start"]) + (-_HEAD_START_SECONDS if early else 0.05):
        return False
    seconds = recording.time_of(request["end"] + 1) + _OVERSTAY_SECONDS - now
    mbps = bidder.send_mbps or 1.5 * max(contract["rate"] for contract in request["contracts"]) + 0.5
    traffic.send(bidder.src, bidder.dst, port, bidder.protocol, seconds, mbps, bidder.flows)
    return True


def _requests(client: Client, names: Collection[str]) -> dict[str, dict[str, Any]]:
    """Return the scenario's requests, which are newer than those of any history."""
    newest = client.session.get(f"{client.url}/v1/requests", params={"order": "newest", "limit": str(len(names))})
    return {request["id"]: request for request in newest.json()["requests"] if request["id"] in names}


def _note_slot(recording: Recording, client: Client, say: Callable[[str], None]) -> None:
    number = len(recording.link_prices)
    recording.link_prices.append({(link["src"], link["dst"]): link["price"] for link in client.links()})
    _note_flows(recording, client)
    active = list(client.requests(state="active"))
    prices = sorted(request["unit_price"] for request in active) or [0]
    sold = sum(request["rate"] for request in active)
    say(
        f"slot {number}: {len(active)} contracts, {sold:.1f} Mbit/s, at prices from {prices[0]:.4g} to {prices[-1]:.4g}"
    )


def _note_flows(recording: Recording, client: Client) -> None:
    for flow in client.flows():
        recording.flows[tuple(flow[key] for key in ("ipv4_src", "protocol", "src_port", "dst_port", "request"))] = flow
