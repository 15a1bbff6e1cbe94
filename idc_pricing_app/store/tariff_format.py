"""Tariffs as stored: zlib-compressed JSON that names its links, so that it outlives a change of topology."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..model.tariff import LinkTariff, RouteTariff, SlotTariff, Tariff, UniformTariff
from ..model.topology import Topology
from .queries import compressed, decompressed


def pack(tariff: Tariff) -> bytes:
    return compressed(_plain(tariff))


def renamed(data: bytes, names: Mapping[str, str]) -> bytes:
    """Return a stored tariff with new names for some sites."""
    plain = decompressed(data)
    for sites in (*plain.get("links", ()), *(route for route, *_ in plain.get("routes", ()))):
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
    assert isinstance(tariff, RouteTariff)
    routes = []
    for route, prices in tariff.routes.items():
        at = np.flatnonzero(~np.isnan(prices))
        routes.append([route, at.tolist(), prices[at].tolist()])
    return {**_plain(tariff.links), "kind": "route", "routes": routes}


def unpack(data: bytes, topology: Topology, default_price: float) -> Tariff:
    """Return a stored tariff. A link that it did not know has the default price."""
    plain = decompressed(data)
    if plain["kind"] == "uniform":
        return UniformTariff(plain["price"])
    if plain["kind"] == "slot":
        return SlotTariff(plain["first"], np.array(plain["prices"], dtype=float), plain["resting"])
    slots = len(plain["prices"])
    links = LinkTariff.unbid(topology, default_price).cut(plain["first"], slots)
    now = np.array([topology.link_index.get((a, b), -1) for a, b in plain["links"]])
    links.prices[:, now[now >= 0]] = np.array(plain["prices"]).reshape(slots, len(now))[:, now >= 0]
    links.resting[now[now >= 0]] = np.array(plain["resting"])[now >= 0]
    if plain["kind"] == "link":
        return links
    routes = {}
    for route, at, prices in plain["routes"]:
        if all(link in topology.link_index for link in zip(route, route[1:])):
            routes[tuple(route)] = np.full(slots, np.nan)
            routes[tuple(route)][at] = prices
    return RouteTariff(links, routes)
