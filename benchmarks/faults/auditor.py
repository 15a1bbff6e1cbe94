"""Follows packets through the tables, and keeps its own books. It imports nothing of the product.

It knows requests as the API shows them, and holds that nothing is oversold, that nothing unpaid
passes, that a link under maintenance carries nothing, and that the time billed is time in which
packets arrived.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import lru_cache
from ipaddress import IPv4Address, IPv4Network
from typing import Any, NamedTuple

_CONTROLLER = 0xFFFFFFFD
_MOST_HOPS = 20
_FULL_FRAME_BYTES = 1514
_SLACK_SECONDS = 2.5  # for each fault: to notice it, and the gap of up to a second that is not credited


class Delivery(NamedTuple):
    plugs: list[tuple[str, int]]
    """The site and port of each cable that it left by."""
    meters_kbit: list[int]
    share: float


class Passage(NamedTuple):
    """A share of some flows has met a rule."""

    site: str
    key: Any
    rule: Any
    packet: dict[str, Any]
    share: float


@lru_cache(maxsize=4096)
def _within(address: str, prefix: tuple[str, str]) -> bool:
    return IPv4Address(address) in IPv4Network("/".join(prefix))


def _matching_key(entries: dict[Any, Any], table: int, packet: dict[str, Any]) -> Any:
    best = None
    for key in entries:
        if key[0] != "rule" or key[1] != table or (best is not None and key[2] <= best[2]):
            continue
        for field, value in key[3]:
            if field not in packet:
                break
            if not (_within(packet[field], value) if isinstance(value, tuple) else packet[field] == value):
                break
        else:
            best = key
    return best


def lookup(entries: dict[Any, Any], table: int, packet: dict[str, Any]) -> Any:
    return entries.get(_matching_key(entries, table, packet))


def follow(
    network: Any, site: str, packet: dict[str, Any], so_far: Delivery, passages: list[Passage]
) -> list[Delivery]:
    """Return the ways by which flows like a packet reach a site's router. Add the rules that they meet to a list."""
    switch = network.by_site[site]
    packet = {**packet, "metadata": 0}
    if len(so_far.plugs) >= _MOST_HOPS or packet.get("udp_dst", "none") in switch.dropped_ports:
        return []
    found: list[Delivery] = []
    table = 0
    while table is not None and (key := _matching_key(switch.entries, table, packet)):
        rule = switch.entries[key]
        passages.append(Passage(site, key, rule, packet, so_far.share))
        if rule.meter is not None:
            so_far = so_far._replace(meters_kbit=[*so_far.meters_kbit, switch.entries["meter", rule.meter].rate])
        actions = dict(rule.actions)
        if "longer_than" in actions:
            packet["reg0"] = actions["reg0"] | (packet["length"] > actions["longer_than"])
        if rule.metadata is not None:
            packet["metadata"] = rule.metadata
        if actions.get("output") == network.sites[site].port:
            is_received = actions["eth_dst"] == network.router_macs[site]
            if (site, actions["output"]) in network.no_carrier:
                return []
            found += [so_far] if is_received else []
        elif "group" in actions:
            return _send_on(network, site, packet, switch.entries["group", actions["group"]].buckets, so_far, passages)
        elif actions.get("output", _CONTROLLER) != _CONTROLLER:
            return _send_on(network, site, packet, [(1, rule.actions)], so_far, passages)
        table = rule.goto
    return found


def _send_on(
    network: Any, site: str, packet: dict[str, Any], buckets: Any, so_far: Delivery, passages: list[Passage]
) -> list[Delivery]:
    found = []
    all_weights = sum(weight for weight, _ in buckets)
    for weight, actions in buckets:
        onward = {**packet, **dict(actions)}
        plug = (site, onward["output"])
        crossing_share = network.crossing_share(plug, onward["eth_dst"], packet["length"])
        if crossing_share > 0:
            far_site, onward["in_port"] = network.cables[plug]
            share = so_far.share * crossing_share * weight / all_weights
            found += follow(
                network, far_site, onward, Delivery([*so_far.plugs, plug], so_far.meters_kbit, share), passages
            )
    return found


def send(network: Any, src: str, dst: str, passages: list[Passage] | None = None, **fields: Any) -> list[Delivery]:
    """Follow a packet of full size from the first address at one site to that at another."""
    addresses = (network.sites[site].prefixes[0].replace(".0/24", ".1") for site in (src, dst))
    packet = {"in_port": network.sites[src].port, "eth_type": 0x800, **dict(zip(("ipv4_src", "ipv4_dst"), addresses))}
    if (src, packet["in_port"]) in network.no_carrier:
        return []
    packet.update({"length": _FULL_FRAME_BYTES, **fields})
    return follow(network, src, packet, Delivery([], [], 1.0), [] if passages is None else passages)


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


class Auditor:
    def __init__(self, network: Any, capacities: dict[tuple[str, int], float], slot_seconds: float) -> None:
        self._network, self._capacities, self._slot = network, capacities, slot_seconds
        self.capacities_now = dict(capacities)
        self.closed_since: dict[frozenset[str], float] = {}
        """The links that are under maintenance."""
        self.changed: set[str] = set()
        self.unobservable_ports: set[int] = set()
        """Those of tenants that send nothing, while there is a fault that only traffic would show."""
        self._shown: dict[int, dict[tuple[float, float, int], float]] = defaultdict(dict)
        """By port: each span and meter that has been paid for, and when it last stood."""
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
        by_port, margin = defaultdict(list), _SLACK_SECONDS + skew
        self._blind_at = now if blind else self._blind_at  # a rule can be taken out only once its switch is heard again
        for request in requests:  # a standing order's requests share one
            by_port[request["src"], request["dst"], request["match"]["dst_port"]].append(request)
        for (src, dst, port), own in by_port.items():
            ways, shown = send(self._network, src, dst, ip_proto=17, udp_dst=port), self._shown[port]
            for name, contract in ((r["id"], c) for r in own for c in r["contracts"] if not c["given_back"]):
                begins, ends = contract["start"] * self._slot, (contract["end"] + 1) * self._slot
                kbit, cancelled = max(round(contract["rate"] * 1000), 1), self.cancelled_at.get(name, float("inf"))
                shown[begins, ends, kbit] = min(now, cancelled)
                self._sold_at.setdefault((name, contract["start"]), now)
                if begins <= now < min(ends, cancelled):
                    there = sum(way.share for way in ways if way.meters_kbit == [kbit]) > 0.999
                    back = send(self._network, dst, src, ip_proto=17, udp_src=port, length=60)
                    works = there and back
                    book = self._books[name, contract["start"]]
                    self._enter(book, bool(works), blind or port in self.unobservable_ports, step)
                    if calm and works and book.working_for > _SLACK_SECONDS and now % 1 == 0:
                        assert send(self._network, dst, src, ip_proto=1, icmpv4_type=3), f"{name} gets no ICMP errors"
                    book.slack = max(book.slack, margin)
                    assert not calm or book.working_for > -_SLACK_SECONDS, f"{name} is out for no reason at {now}"
            paid = [
                [kbit]
                for (begins, ends, kbit), stood in shown.items()
                if begins - skew <= now < ends + margin and now < max(stood, self._blind_at) + margin
            ]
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

    def _enter(self, book: _Book, works: bool, blind: bool, step: float) -> None:
        self._running.append(book)
        book.watched += step
        book.blind += step * blind
        book.out += step * (not works and not blind)
        book.working_for = 0 if blind else max(book.working_for, 0) + step if works else min(book.working_for, 0) - step
        self.seen["seconds blind" if blind else "seconds served" if works else "seconds out"] += step  # type: ignore[assignment]

    def close_books(self, requests: list[Any], invoiced: float) -> None:
        sold = defaultdict[tuple[str, str, int], float](float)
        for request in requests:
            name, least, most = request["id"], 0.0, 0.0
            cancelled = self.cancelled_at.get(name, float("inf"))
            for c in request["contracts"]:
                begins, ends = c["start"] * self._slot, (c["end"] + 1) * self._slot
                assert c["settled"], f"{name} is never settled"
                book, price = self._books.get((name, c["start"])), c["unit_price"] * c["rate"] / (ends - begins)
                if c["given_back"]:
                    continue
                if book is None:  # the clock stepped over it
                    most += price * (ends - begins)
                    continue
                rest = ends - cancelled if cancelled < ends else 0
                unseen = max(ends - begins - rest - book.watched, 0)  # it was sold late, or the clock stepped
                least += price * (max(book.out - book.slack, 0) + rest * (book.working_for < -_SLACK_SECONDS))
                most += price * (
                    book.out + book.blind + book.slack + unseen + rest * (book.working_for < _SLACK_SECONDS)
                )
                # One that was sold late held nothing in the slots that were over by then.
                first = max(c["start"], int(self._sold_at.get((name, c["start"]), 0) // self._slot))
                for path in c["paths"] if cancelled >= ends else ():
                    for a, b in zip(path["route"], path["route"][1:]):
                        for slot in range(first, c["end"] + 1):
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
