"""idc-pricing check --against: what a config would do to a running controller's open requests."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from ..client import Client
from ..config.changes import Addresses
from ..config.loading import Settings
from ..market.accounts.rules.directory import Directory
from ..market.contracts.rules.rerouting import carried
from ..market.reloading.rules.effects import BidsThatFit, effects, renamed
from ..market.selling.ways import way_for
from ..model.booking import Booking
from ..model.circuit import Circuit, Traffic
from ..model.errors import InputError
from ..model.load import shares_by_link
from ..model.match import Match
from ..model.request_record import RequestRecord, Status
from ..model.room import Held
from ..model.scope import OPERATOR
from ..model.tenant import StoredTenant, TenantState
from ..model.terms import request_from
from ..pricing.capacity import SLACK

_ADDRESSES = ("prefixes", "ports")


class _Name(NamedTuple):
    tenant: str
    request: str


def touched(client: Client, settings: Settings) -> list[dict[str, str]]:
    status = client.status()
    if status["caller"] != OPERATOR:
        raise InputError("--against needs an operator's token", "token")
    before = _addresses(client.sites())
    after = Directory(settings, _tenants_in_the_store(client, status), []).addresses()
    listed = {}
    for state in ("active", "pending"):
        for request in client.requests(state=state):
            listed[_Name(request["tenant"], request["id"])] = request

    found = {}
    records = [_record(number, request) for number, request in enumerate(listed.values(), 1)]
    for record, ends in effects(records, before, after, BidsThatFit(settings, way_for(settings).check_fit)):
        name = _Name(record.tenant, record.id)
        if ends is None:
            found[name] = "would follow its site's new name or prefixes"
        else:
            found[name] = f"would end: {ends}"
            del listed[name]
    found.update(_displaced(listed, before.renamed_in(after), settings, status["slot"]))
    return [{**name._asdict(), "effect": effect} for name, effect in found.items()]


def _tenants_in_the_store(client: Client, status: dict[str, Any]) -> list[StoredTenant]:
    if "billing_zone" not in status:  # version 1.1 keeps none there
        return []
    return [
        StoredTenant(one["name"], TenantState(one["state"]), False, {key: one[key] for key in _ADDRESSES if one[key]})
        for one in client.tenants()
        if not one["in_config"] and one["state"] != TenantState.CLOSED
    ]


def conflicts(client: Client, settings: Settings) -> Iterator[str]:
    """Yield what the controller's store would refuse. These are no errors, as a flag or a new store may mend them."""
    status = client.status()
    market = settings.config.market
    cure = "neither a reload nor a restart can change that, so keep it or name a new database"
    if status["slot_seconds"] != market.slot_seconds:
        yield f"the controller's store counts slots of {status['slot_seconds']:g} s; {cure}"
    if status["currency"] not in (None, market.currency) and next(client.invoices(), None):
        yield f"the controller's store has invoices in {status['currency']}; {cure}"


def _addresses(known: dict[str, Any]) -> Addresses:
    dpids = {site["name"]: site["dpid"] for site in known["sites"]}
    prefixes = {site["name"]: site["prefixes"] for site in known["sites"]}
    ports = {port["name"]: [port["site"], port["tenant"]] for port in known.get("ports", [])}
    return Addresses(dpids, prefixes, known["tenants"], ports)


def _traffic(request: dict[str, Any]) -> Traffic:
    if request.get("circuit"):
        return Circuit.from_document(request["circuit"])
    match = request["match"]
    sources = (*match["ipv4_src"], *match.get("ipv6_src", ()))
    destinations = (*match["ipv4_dst"], *match.get("ipv6_dst", ()))
    return Match(sources, destinations)


def _record(number: int, request: dict[str, Any]) -> RequestRecord:
    return RequestRecord(
        number=number,
        tenant=request["tenant"],
        asked=request_from(request["terms"]),
        match=_traffic(request),
        status=Status.SOLD if request["firm"] else Status.PENDING,
        first_slot=request["start"],
        last_slot=request["end"],
        made_at=0,
    )


def _displaced(
    listed: dict[_Name, dict[str, Any]], new_names: dict[str, str], settings: Settings, slot: int
) -> Iterator[tuple[_Name, str]]:
    network = settings.topology
    sold = []
    for name, request in listed.items():
        for contract in request["contracts"]:
            if contract["end"] >= slot and not contract["given_back"]:
                paths = renamed(tuple((path["route"], path["share"]) for path in contract["paths"]), new_names)
                first = max(contract["start"], slot)
                sold.append((name, Booking(first, contract["end"], paths, contract["rate"], contract["unit_price"])))
    held = Held().plus(booking for _, booking in sold)

    def is_overfull(link: tuple[str, str], booking: Booking) -> bool:
        return held.on(link).most(booking.start, booking.end) > network.capacities[network.link_index[link]] * SLACK

    for name, booking in sold:
        if not carried(booking.paths, network):
            yield name, "would move or be credited: a link of its route is removed"
        elif any(is_overfull(link, booking) for link in shares_by_link(booking.paths)):
            yield name, "may move or be credited: its route is left with less capacity than was sold"
