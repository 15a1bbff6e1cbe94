"""Tariffs as stored: zlib-compressed JSON that names its links, so that it outlives a change of topology."""

from __future__ import annotations

import base64
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..model.arrays import Floats
from ..model.tariff import LinkTariff, PairTariff, RouteTariff, SlotTariff, Tariff, UniformTariff
from ..model.topology import Topology
from .queries import compressed, decompressed


def pack(tariff: Tariff, steps: Mapping[str, Tariff] | None = None) -> bytes:
    """``steps`` are other tariffs to keep beside it, by name."""
    plain = _plain(tariff)
    if steps:
        plain["steps"] = {name: _plain(step) for name, step in steps.items()}
    return compressed(plain)


def renamed(data: bytes, names: Mapping[str, str]) -> bytes:
    """Return a stored tariff with new names for some sites."""
    plain = decompressed(data)
    for own in (plain, *plain.get("steps", {}).values()):
        routes = [route for route, *_ in own.get("routes", ())]
        for sites in (own.get("sites", []), *own.get("links", ()), *routes):
            sites[:] = [names.get(site, site) for site in sites]
    return compressed(plain)


def _plain(tariff: Tariff) -> dict[str, Any]:
    if isinstance(tariff, UniformTariff):
        return {"kind": "uniform", "price": tariff.price}
    if isinstance(tariff, SlotTariff):
        return {"kind": "slot", "first": tariff.first, "prices": tariff.prices.tolist(), "resting": tariff.resting}
    if isinstance(tariff, LinkTariff):
        table = {"first": tariff.first, "prices": tariff.prices.tolist(), "resting": tariff.resting.tolist()}
        return {"kind": "link", "links": tariff.topology.links, **table}
    if isinstance(tariff, PairTariff):
        return {
            **_plain(tariff.tolls),
            "kind": "pair",
            "sites": tariff.topology.sites,
            "first_of_rows": tariff.first,
            "slots_a_row": tariff.slots_a_row,
            "tables": _tables_as_text(np.concatenate([[tariff.ceilings, tariff.resting], tariff.prices])),
            "link_floors": tariff.link_floors.tolist(),
        }
    assert isinstance(tariff, RouteTariff)
    routes = []
    for route, prices in tariff.routes.items():
        at = np.flatnonzero(~np.isnan(prices))
        routes.append([route, at.tolist(), prices[at].tolist()])
    return {**_plain(tariff.links), "kind": "route", "routes": routes}


def unpack(data: bytes, topology: Topology, default_price: float) -> Tariff:
    """Return a stored tariff. A link or a pair of sites that it did not know has the default price."""
    return _tariff(decompressed(data), topology, default_price)


def unpack_steps(data: bytes, topology: Topology, default_price: float) -> dict[str, Tariff]:
    steps = decompressed(data).get("steps", {})
    return {name: _tariff(plain, topology, default_price) for name, plain in steps.items()}


def _tariff(plain: dict[str, Any], topology: Topology, default_price: float) -> Tariff:
    if plain["kind"] == "uniform":
        return UniformTariff(plain["price"])
    if plain["kind"] == "slot":
        return SlotTariff(plain["first"], np.array(plain["prices"], dtype=float), plain["resting"])
    if plain["kind"] == "pair":
        return _pair_tariff(plain, topology, default_price)
    links = _link_tariff(plain, topology, default_price)
    if plain["kind"] == "link":
        return links
    routes = {}
    for route, at, prices in plain["routes"]:
        if all(link in topology.link_index for link in zip(route, route[1:])):
            routes[tuple(route)] = np.full(len(links.prices), np.nan)
            routes[tuple(route)][at] = prices
    return RouteTariff(links, routes)


def _link_tariff(plain: dict[str, Any], topology: Topology, default_price: float) -> LinkTariff:
    slots = len(plain["prices"])
    links = LinkTariff.steady(topology, default_price).cut(plain["first"], slots)
    now = np.array([topology.link_index.get((a, b), -1) for a, b in plain["links"]], dtype=int)
    known = now >= 0
    links.prices[:, now[known]] = np.array(plain["prices"]).reshape(slots, len(now))[:, known]
    links.resting[now[known]] = np.array(plain["resting"])[known]
    return links


def _pair_tariff(plain: dict[str, Any], topology: Topology, default_price: float) -> PairTariff:
    stored = _tables_from_text(plain["tables"], len(plain["sites"]))
    tables = np.full((len(stored), len(topology.sites), len(topology.sites)), float(default_price))
    now = np.array([topology.index.get(site, -1) for site in plain["sites"]])
    then = np.flatnonzero(now >= 0)
    tables[:, now[then, None], now[then]] = stored[:, then[:, None], then]
    tables[tables == 0] = default_price  # no route joined that pair then
    floors = dict(zip(map(tuple, plain["links"]), plain["link_floors"]))
    return PairTariff(
        topology=topology,
        first=plain["first_of_rows"],
        slots_a_row=plain["slots_a_row"],
        prices=tables[2:],
        resting=tables[1],
        tolls=_link_tariff(plain, topology, 0.0),
        ceilings=tables[0],
        link_floors=np.array([floors.get(link, 0.0) for link in topology.links]),
    )


def _tables_as_text(tables: Floats) -> str:
    """There may be millions of prices, which as JSON numbers would take seconds."""
    return base64.b64encode(zlib.compress(tables.astype("<f8").tobytes(), 1)).decode()


def _tables_from_text(text: str, sites: int) -> Floats:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), "<f8").reshape(-1, sites, sites)
