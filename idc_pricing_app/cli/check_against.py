"""idc-pricing check --against: what a config would do to a running controller's open requests."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..client import Client
from ..config.changes import Addresses
from ..config.loading import OPERATOR, Settings
from ..market.rules import config_changes, rerouting
from ..model.errors import InputError
from ..model.load import Load
from ..model.match import Match
from ..model.request_record import PENDING, SOLD, RequestRecord


def touched(client: Client, settings: Settings) -> list[dict[str, str]]:
    status = client.status()
    if status["caller"] != OPERATOR:
        raise InputError("--against needs an operator's token", "token")
    known = client.sites()
    dpids, prefixes = ({site["name"]: site[key] for site in known["sites"]} for key in ("dpid", "prefixes"))
    before = Addresses(dpids, prefixes, known["tenants"])
    listed = {(r["tenant"], r["id"]): r for state in ("active", "pending") for r in client.requests(state=state)}
    effects = {
        (record.tenant, record.id): f"would end: {ends}" if ends else "would follow its site's new name or prefixes"
        for record, ends in config_changes.effects(map(_record, listed.values()), before, settings)
    }
    staying = {key: request for key, request in listed.items() if not effects.get(key, "").startswith("would end")}
    effects.update(_displaced(staying, before.renamed_in(Addresses.of(settings)), settings, status["slot"]))
    return [{"tenant": tenant, "request": name, "effect": effect} for (tenant, name), effect in effects.items()]


def conflicts(client: Client, settings: Settings) -> Iterator[str]:
    """Yield what the controller's store would refuse. These are no errors, as a flag or a new store may mend them."""
    status, market = client.status(), settings.config.market
    cure = "neither a reload nor a restart can change that, so keep it or name a new database"
    if status["slot_seconds"] != market.slot_seconds:
        yield f"the controller's store counts slots of {status['slot_seconds']:g} s; {cure}"
    if status["currency"] not in (None, market.currency) and next(client.invoices(), None):
        yield f"the controller's store has invoices in {status['currency']}; {cure}"


def _record(request: dict[str, Any]) -> RequestRecord:
    return RequestRecord(
        status=SOLD if request["firm"] else PENDING,
        first_slot=request["start"],
        last_slot=request["end"],
        match=Match(tuple(request["match"]["ipv4_src"]), tuple(request["match"]["ipv4_dst"])),
        made_at=0,
        **{name: request[name] for name in ("tenant", "id", "src", "dst", "terms")},
    )


def _displaced(
    listed: dict[Any, dict[str, Any]], names: dict[str, str], settings: Settings, slot: int
) -> Iterator[tuple[Any, str]]:
    network = settings.topology
    sold = [
        (key, config_changes.renamed(tuple((p["route"], p["share"]) for p in c["paths"]), names), c)
        for key, request in listed.items()
        for c in request["contracts"]
        if c["end"] >= slot and not c["given_back"]
    ]
    load = Load.empty(network, slot, max((c["end"] for *_, c in sold), default=slot) + 1 - slot)
    for _, paths, contract in sold:
        load.add(paths, contract["start"], contract["end"], contract["rate"])
    over = rerouting.overfull(load.rates, network)
    for key, paths, contract in sold:
        slots = over[max(contract["start"] - slot, 0) : contract["end"] + 1 - slot]
        if not all(network.carries(route) for route, _ in paths):
            yield key, "would move or be credited: a link of its route is removed"
        elif any(slots[:, network.links_of(route)].any() for route, _ in paths):
            yield key, "may move or be credited: its route is left with less capacity than was sold"
