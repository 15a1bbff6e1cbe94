"""Play a scenario once against a running controller, and record what happened."""

from __future__ import annotations

import time
from dataclasses import dataclass, field
from typing import Any, Callable

from idc_pricing_app.client import ApiError, Client
from idc_pricing_app.model.clock import iso
from idc_pricing_app.model.topology import Link

from . import priority
from .scenario import Bidder, Scenario, Sender, circuit_of
from .testbed import Testbed
from .traffic import Received, Traffic

FIRST_PORT = 5201
UNPAID_MBPS = 3.0

# The time that it takes to post the bids.
_POSTING_SECONDS = 0.5
_POSTING_SECONDS_PER_SENDER = 0.05
# So long after a slot has begun, what is due at its start has happened.
_SLOT_OPEN_SECONDS = 0.1
_RULES_IN_SECONDS = 0.05
_PRICES_IN_SECONDS = 0.3

_HEAD_START_SECONDS = 1.0
_OVERSTAY_SECONDS = 2.0  # senders go on this long after their contracts
_DRAIN_SECONDS = 1
_STEP_SECONDS = 0.05
_REQUESTS_POLL_SECONDS = 0.25
# A sender tries for more than it bought, so that its meter has work to do.
_EXCESS_FACTOR = 1.5
_EXCESS_MBPS = 0.5

_QUOTED_FIELDS = ("src", "dst", "start", "end", "slots", "routes", "max_hops", "deadline", "split")
_FLOW_KEY_FIELDS = ("ipv4_src", "protocol", "src_port", "dst_port", "request")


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

    @property
    def begins(self) -> float:
        return self.time_of(self.first_slot)

    @property
    def ends(self) -> float:
        return self.time_of(self.first_slot + self.slots)


def receiving_ports(scenario: Scenario) -> dict[str, int]:
    """Return the port that each sender sends to, by its id."""
    return {sender.id: port for port, sender in enumerate(scenario.senders, FIRST_PORT)}


@priority.punctual()
def play(scenario: Scenario, testbed: Testbed, client: Client, say: Callable[[str], None]) -> Recording:
    traffic = Traffic(testbed)
    ports = receiving_ports(scenario)
    for sender in scenario.senders:
        _, receiver = _hosts_of(sender, testbed)
        traffic.listen(receiver, ports[sender.id])
    recording = Recording(
        first_slot=_wait_for_opening(scenario),
        slots=max(bidder.last_slot for bidder in scenario.requests) + 1,
        slot_seconds=scenario.market.slot_seconds,
    )
    _Player(scenario, testbed, traffic, client, recording, say).play()
    for sender in scenario.senders:
        _, receiver = _hosts_of(sender, testbed)
        recording.received[sender.id] = traffic.received(receiver, ports[sender.id])
    traffic.stop()
    return recording


def _hosts_of(sender: Sender, testbed: Testbed) -> tuple[str, str]:
    """Return the names of the hosts that send and receive."""
    circuit = circuit_of(sender)
    if circuit is None:
        return sender.src, sender.dst
    return testbed.host_on(circuit.src, 1), testbed.host_on(circuit.dst, 2)


def _wait_for_opening(scenario: Scenario) -> int:
    """Return the scenario's first slot, once it is time to bid for that."""
    clock = scenario.market.clock
    posted_by = time.time() + _POSTING_SECONDS + _POSTING_SECONDS_PER_SENDER * len(scenario.senders)
    first_slot = clock.first_open(posted_by)
    if scenario.history_days:  # the scenario is the next day, and its tenants come when those before them did
        slots_to_next_day = -first_slot % clock.slots_a_day
        first_slot += slots_to_next_day
        opens_at = clock.begins(first_slot - 1) + _SLOT_OPEN_SECONDS
        time.sleep(max(opens_at - time.time(), 0))
    return first_slot


class _Player:
    """Makes the requests, starts each sender when its time comes, and notes in the recording what it sees."""

    def __init__(
        self,
        scenario: Scenario,
        testbed: Testbed,
        traffic: Traffic,
        client: Client,
        recording: Recording,
        say: Callable[[str], None],
    ) -> None:
        self._scenario = scenario
        self._testbed = testbed
        self._traffic = traffic
        self._client = client
        self._recording = recording
        self._say = say
        self._ports = receiving_ports(scenario)
        self._started: set[str] = set()

    def play(self) -> None:
        recording = self._recording
        for bidder in self._scenario.requests:
            if not bidder.is_transfer:
                self._submit(bidder)
        self._say(
            f"{len(self._scenario.requests)} requests; the first of {recording.slots} slots of "
            f"{recording.slot_seconds:g} s begins in {recording.begins - time.time():.0f} s"
        )
        polled_at = float("-inf")
        while (now := time.time()) < recording.ends + _OVERSTAY_SECONDS + _DRAIN_SECONDS:
            recording.link_bytes.append((now, self._testbed.bytes_sent()))
            for bidder in self._scenario.requests:
                if bidder.id not in self._started:
                    self._start_if_due(bidder, now)
            if now - polled_at > _REQUESTS_POLL_SECONDS:
                polled_at = now
                self._note_requests()
            self._enter_slot_if_due(now)
            time.sleep(_STEP_SECONDS)
        self._note_requests()
        self._note_flows()

    def _submit(self, bidder: Bidder) -> None:
        first_slot = self._recording.first_slot
        terms = bidder.terms(first_slot)
        # A transfer is booked during the first slot.
        earliest_slot = first_slot + 1 if bidder.is_transfer else first_slot
        terms["start"] = max(terms["start"], earliest_slot)
        if bidder.circuit is None:
            terms["match"] = {"ipv4_dst": self._testbed.address(bidder.dst), "dst_port": self._ports[bidder.id]}
        quoted_terms = _quoted_terms(terms)
        try:
            quote = None if bidder.is_transfer else self._client.quote(**quoted_terms)
            self._client.submit(terms)
        except ApiError as error:
            self._recording.refusals[bidder.id] = str(error)
            return
        if quote is not None and "rate" in quoted_terms and _still_binds(quote):
            self._recording.quotes[bidder.id] = quote["unit_price"]
            self._say(f"{bidder.id} is quoted {quote['unit_price']:.4g} for slot {quote['start'] - first_slot}")

    def _start_if_due(self, bidder: Bidder, now: float) -> None:
        recording = self._recording
        request = recording.requests.get(bidder.id)
        if request is None or not request["contracts"]:
            return
        # A transfer has no time to spare, so it is sending when it begins. TCP's handshake must wait for its rule.
        if bidder.is_transfer and bidder.protocol == "udp":
            due_at = recording.time_of(request["start"]) - _HEAD_START_SECONDS
        else:
            due_at = recording.time_of(request["start"]) + _RULES_IN_SECONDS
        if now < due_at:
            return
        stops_at = recording.time_of(request["end"] + 1) + _OVERSTAY_SECONDS
        bought_mbps = max(contract["rate"] for contract in request["contracts"])
        self._send(bidder, stops_at - now, usual_mbps=_EXCESS_FACTOR * bought_mbps + _EXCESS_MBPS)

    def _send(self, sender: Sender, seconds: float, usual_mbps: float) -> None:
        sending_host, receiving_host = _hosts_of(sender, self._testbed)
        self._traffic.send(
            src=sending_host,
            dst=receiving_host,
            port=self._ports[sender.id],
            protocol=sender.protocol,
            seconds=seconds,
            mbps=usual_mbps if sender.send_mbps is None else sender.send_mbps,
            flows=sender.flows,
        )
        self._started.add(sender.id)

    def _enter_slot_if_due(self, now: float) -> None:
        recording = self._recording
        slot = len(recording.link_prices)  # the next to be noted, counted from the scenario's first
        if slot >= recording.slots or now < recording.time_of(recording.first_slot + slot) + _PRICES_IN_SECONDS:
            return
        if slot == 0:
            for bidder in self._scenario.requests:
                if bidder.is_transfer:  # now that a clearing has posted prices for it to book at
                    self._submit(bidder)
            for sender in self._scenario.unpaid:
                self._send(sender, recording.ends - now, usual_mbps=UNPAID_MBPS)
        self._note_slot(slot)

    def _note_slot(self, slot: int) -> None:
        self._recording.link_prices.append({(link["src"], link["dst"]): link["price"] for link in self._client.links()})
        self._note_flows()
        active = list(self._client.requests(state="active"))
        sold_mbps = sum(request["rate"] for request in active)
        prices = [request["unit_price"] for request in active]
        price_range = f"from {min(prices, default=0):.4g} to {max(prices, default=0):.4g}"
        self._say(f"slot {slot}: {len(active)} contracts, {sold_mbps:.1f} Mbit/s, at prices {price_range}")

    def _note_requests(self) -> None:
        """Read the scenario's requests, which are newer than those of any history."""
        ids = self._ports.keys()
        query = {"order": "newest", "limit": str(len(ids))}
        newest = self._client.session.get(f"{self._client.url}/v1/requests", params=query).json()["requests"]
        self._recording.requests = {request["id"]: request for request in newest if request["id"] in ids}

    def _note_flows(self) -> None:
        for flow in self._client.flows():
            key = tuple(flow[name] for name in _FLOW_KEY_FIELDS)
            self._recording.flows[key] = flow


def _quoted_terms(terms: dict[str, Any]) -> dict[str, Any]:
    """Return what to ask a quote for. It names a rate only if the bid is for one rate."""
    quoted = {name: terms.get(name) for name in _QUOTED_FIELDS}
    quoted["circuit"] = "circuit" in terms
    steps = terms.get("demand", [])
    if len(steps) == 1:
        _, rate_mbps = steps[0]
        if rate_mbps > 0:
            quoted["rate"] = rate_mbps
    return quoted


def _still_binds(quote: dict[str, Any]) -> bool:
    """Return whether a quote is firm, and surely was when the request that followed it arrived."""
    next_second = iso(int(time.time()) + 1)
    return bool(quote.get("firm")) and next_second <= quote["valid_until"]
