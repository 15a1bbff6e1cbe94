"""Sends frames through the switches, and keeps its own books. It imports nothing of the product.

It knows requests as the API shows them, and holds that nothing is oversold, that nothing unpaid
passes, that no frame reaches another tenant, that a link under maintenance carries nothing, and
that the time billed is time in which packets arrived.
"""

from __future__ import annotations

import itertools
import time
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

from .frames import Delivery, Stream, send, send_from_port

VLANS = (None, 100, 200)
"""Those that tenants buy."""
_SLACK_SECONDS = 2.5  # for each fault: to notice it, and the gap of up to a second that is not credited

_CENTS = 0.05  # that the rounding of a few lines may come to


@dataclass
class _Book:
    """Seconds, for one contract."""

    watched: float = 0.0
    out: float = 0.0
    blind: float = 0.0
    """In which the controller could not see the network. Those may be billed or credited."""
    slack: float = _SLACK_SECONDS
    working_for: float = 0.0
    """How long it has worked without a break; or if negative, been out."""


def _all_arrives(ways: list[Delivery], kbit: int) -> bool:
    return sum(way.share for way in ways if way.meters_kbit == [kbit]) > 0.999


class Auditor:
    def __init__(self, network: Any, capacities: dict[tuple[str, int], float], slot_seconds: float) -> None:
        self._network, self._capacities, self._slot = network, capacities, slot_seconds
        self.capacities_now = dict(capacities)
        self.closed_since: dict[frozenset[str], float] = {}
        """The links that are under maintenance."""
        self.changed: set[str] = set()
        self.unobservable_ports: set[int] = set()
        """Those of tenants that send nothing, while there is a fault that only traffic would show."""
        self._shown: dict[Stream, dict[tuple[float, float, int], float]] = defaultdict(dict)
        """By stream: each span and meter that has been paid for, and when it last stood."""
        self._books: dict[tuple[str, int], _Book] = defaultdict(_Book)
        self._overfull_for: dict[tuple[str, int], float] = {}
        self._running: list[_Book] = []
        self._blind_at = 0.0
        self._sold_at: dict[tuple[str, int], float] = {}
        self.cancelled_at: dict[str, float] = {}
        self.seen = Counter[str]()

    def note_fault(self, seconds: float = 0.0) -> None:
        """Note that a fault began or ended, or that the clock stepped by so many seconds."""
        for book in self._running:
            book.slack += _SLACK_SECONDS + abs(seconds)
            book.working_for = 0

    def watch(self, requests: list[Any], now: float, step: float, *, blind: bool, calm: bool, skew: float) -> None:
        """Look at the network for one step. It is ``calm`` if no fault is left that could excuse an outage."""
        load, self._running = defaultdict[tuple[str, int], float](float), []
        by_stream = defaultdict(list)
        margin = _SLACK_SECONDS + skew
        self._blind_at = now if blind else self._blind_at  # a rule can be taken out only once its switch is heard again
        for request in requests:
            by_stream[Stream.of(request)].append(request)
        if now % 1 == 0:
            self._check_isolation({stream.endpoints for stream in by_stream}, now)
        for stream, own in by_stream.items():
            ways = stream.there(self._network)
            shown = self._shown[stream]
            for name, contract in ((r["id"], c) for r in own for c in r["contracts"] if not c["given_back"]):
                begins, ends = contract["start"] * self._slot, (contract["end"] + 1) * self._slot
                kbit, cancelled = max(round(contract["rate"] * 1000), 1), self.cancelled_at.get(name, float("inf"))
                shown[begins, ends, kbit] = min(now, cancelled)
                self._sold_at.setdefault((name, contract["start"]), now)
                if begins <= now < min(ends, cancelled):
                    back = stream.back(self._network)
                    works = _all_arrives(ways, kbit) and (_all_arrives(back, kbit) if stream.endpoints else back)
                    book = self._books[name, contract["start"]]
                    self._enter(book, bool(works), blind or stream.port in self.unobservable_ports, step)
                    if calm and works and book.working_for > _SLACK_SECONDS and now % 1 == 0 and stream.port:
                        assert stream.icmp_error(self._network), f"{name} gets no ICMP errors"
                    book.slack = max(book.slack, margin)
                    assert not calm or book.working_for > -_SLACK_SECONDS, f"{name} is out for no reason at {now}"
            both_ways = Stream(stream.dst, stream.src, endpoints=stream.endpoints[::-1])
            paid = [
                [kbit]
                for (begins, ends, kbit), stood in [*shown.items(), *self._shown[both_ways].items()]
                if begins - skew <= now < ends + margin and now < max(stood, self._blind_at) + margin
            ]
            if stream.endpoints and both_ways not in by_stream:
                ways += stream.back(self._network)
            for way in ways:
                assert way.meters_kbit in paid, f"{own[0]['id']} passes unpaid at {now}"
                for plug in way.plugs:
                    load[plug] += way.meters_kbit[0] / 1000 * way.share
        self.closed_since = {link: now if blind else since for link, since in self.closed_since.items()}
        for plug in load:
            since = self.closed_since.get(frozenset((plug[0], self._network.cables[plug][0])), now)
            assert now - since <= margin, f"{plug} carries traffic under maintenance at {now}"
        for src, dst in zip(self._network.sites, [*self._network.sites][1:]):
            assert not send(self._network, src, dst, ip_proto=17, udp_dst=9), f"unbought traffic passes at {now}"
        # Packing onto cables is in sixteenths, and a move takes a moment.
        over = [plug for plug, rate in load.items() if rate > self.capacities_now[plug] * (1 + 1 / 8) and not blind]
        self._overfull_for = {plug: self._overfull_for.get(plug, 0) + step for plug in over}
        assert max(self._overfull_for.values(), default=0) <= _SLACK_SECONDS + skew, (
            f"a cable is overfull at {now}: {over}"
        )

    def _check_isolation(self, bought: set[tuple[tuple[str, int | None], ...]], now: float) -> None:
        ports = self._network.wiring.tenant_ports
        for near in itertools.product(ports, VLANS):
            for way in send_from_port(self._network, *near):
                far = way.endpoint
                is_same_tenant = far is not None and ports[far[0]].tenant == ports[near[0]].tenant
                assert is_same_tenant, f"a frame from {near} reaches another tenant at {now}"
                is_bought = (near, far) in bought or (far, near) in bought
                assert is_bought, f"a frame from {near} reaches an endpoint that is not its own at {now}"
                assert way.is_unchanged, f"a frame from {near} is changed on the way at {now}"

    def _enter(self, book: _Book, works: bool, blind: bool, step: float) -> None:
        self._running.append(book)
        book.watched += step
        book.blind += step * blind
        book.out += step * (not works and not blind)
        book.working_for = 0 if blind else max(book.working_for, 0) + step if works else min(book.working_for, 0) - step
        self.seen["seconds blind" if blind else "seconds served" if works else "seconds out"] += step  # type: ignore[assignment]

    def _credit_due(self, name: str, contract: Any) -> tuple[float, float]:
        """Return the least and the most that may be credited for one contract."""
        begins, ends = contract["start"] * self._slot, (contract["end"] + 1) * self._slot
        price = contract["unit_price"] * contract["rate"] / (ends - begins)
        book = self._books.get((name, contract["start"]))
        if book is None:  # the clock stepped over it
            return 0.0, price * (ends - begins)
        rest = max(ends - self.cancelled_at.get(name, ends), 0)
        unseen = max(ends - begins - rest - book.watched, 0)  # it was sold late, or the clock stepped
        least = max(book.out - book.slack, 0) + rest * (book.working_for < -_SLACK_SECONDS)
        most = book.out + book.blind + book.slack + unseen + rest * (book.working_for < _SLACK_SECONDS)
        return price * least, price * most

    def close_terms(self, requests: list[Any], invoices: list[Any]) -> None:
        """Each month's invoice has what a term kept in that month, and the credit for that month's outages."""
        lines = defaultdict(list)
        for invoice in invoices:
            for line in invoice["lines"]:
                lines[line["request"], invoice["period"]].append(line)
        for term in (request for request in requests if request["months"] and request["contracts"]):
            name = term["id"]
            by_month = defaultdict(list)
            for contract in term["contracts"]:
                month = self._month_of(contract["start"])
                assert month == self._month_of(contract["end"]), f"a part of {name} runs into another month"
                by_month[month].append(contract)
            for month, parts in by_month.items():
                assert all(line["starts_at"][:7] == month for line in lines[name, month]), f"{name} is billed amiss"
                kept = [part for part in parts if not part["given_back"]]
                cost = sum(part["unit_price"] * part["rate"] for part in kept)
                paid = sum(float(line["amount"]) for line in lines[name, month] if line["kind"] != "credit")
                credit = -sum(float(line["amount"]) for line in lines[name, month] if line["kind"] == "credit")
                least = sum(self._credit_due(name, part)[0] for part in kept)
                most = sum(self._credit_due(name, part)[1] for part in kept) + (paid - cost if kept else 0)
                assert paid > cost - _CENTS, f"{name} pays {paid} in {month}, and kept {cost}"
                assert least - _CENTS <= credit <= most + _CENTS, f"{name} is credited {credit} in {month}"
            months_run = [month for month, parts in by_month.items() if not all(one["given_back"] for one in parts)]
            self.seen["terms across a month's end"] += len(months_run) > 1

    def _month_of(self, slot: int) -> str:
        return time.strftime("%Y-%m", time.gmtime(slot * self._slot))

    def close_books(self, requests: list[Any], invoiced: float) -> None:
        sold = defaultdict[tuple[str, str, int], float](float)
        for request in requests:
            name, least, most = request["id"], 0.0, 0.0
            cancelled = self.cancelled_at.get(name, float("inf"))
            for c in request["contracts"]:
                ends = (c["end"] + 1) * self._slot
                assert c["settled"], f"{name} is never settled"
                if c["given_back"]:
                    continue
                own_least, own_most = self._credit_due(name, c)
                least += own_least
                most += own_most
                if (name, c["start"]) not in self._books:
                    continue
                # One that was sold late held nothing in the slots that were over by then.
                first = max(c["start"], int(self._sold_at.get((name, c["start"]), 0) // self._slot))
                last = c["end"] if cancelled >= ends else int(cancelled // self._slot) - 1
                for path in c["paths"]:
                    for a, b in zip(path["route"], path["route"][1:]):
                        for slot in range(first, last + 1):
                            sold[a, b, slot] += c["rate"] * path["share"]
            credit = request["credit"]
            paid = request["charge"] - request["refund"]
            kept = sum(c["unit_price"] * c["rate"] for c in request["contracts"] if not c["given_back"])
            if cancelled < float(
                "inf"
            ):  # in an outage, the parts that had not begun are credited with the one that had
                most += max(paid - kept, 0)
            assert least - 1e-3 <= credit <= most + 1e-3, f"{name} is credited {credit}, not {least} to {most}"
            if request["firm"]:
                assert paid > kept - 1e-3, f"{name} is refunded what it kept"
                gave_back = name in self.changed or any(c["given_back"] for c in request["contracts"])
                assert gave_back or abs(request["charge"] - kept) < 1e-3, f"{name} is mischarged"
            assert credit <= paid + 1e-3, f"{name} gets back more than it paid"
            invoiced -= paid - credit if request["firm"] else 0
            self.seen.update(contracts=len(request["contracts"]), credits=credit > 0)
        assert abs(invoiced) < 1e-2, f"the invoices are out by {invoiced}"
        for (a, b, slot), rate in sold.items():
            capacity = sum(
                c for plug, c in self._capacities.items() if (plug[0], self._network.cables[plug][0]) == (a, b)
            )
            assert rate <= capacity + 1e-3, f"{a}-{b} is oversold in slot {slot}"
