"""From a config file and flags to the settings that a controller runs on."""

from __future__ import annotations

import hashlib
import json
import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from ..files.text import report
from ..files.yaml_file import Document
from ..model.errors import InputError, suggest
from ..model.match import common
from ..model.price_list import PriceList
from ..model.price_rules import Rules
from ..model.scope import OPERATOR
from ..model.tokens import token_id
from ..model.topology import Topology
from ..model.wiring import Wiring
from ..pricing.seller.sellers import LEARNING
from .networks import is_b4, overlap_problems, read_network, wire
from .price_list import settle_price_list
from .schema import Config, MarketSection

_notes = logging.getLogger("idc_pricing_app.files")  # the command line shows these to the user

# Processes that share a store may differ in these. A topology counts by what it holds, and not by its path.
_KEYS_OF_ONE_PROCESS: dict[str, Any] = {
    **dict.fromkeys(("listen", "openflow", "openflow_tls", "database", "topology"), True),
    "limits": {"connections"},
}


@dataclass(frozen=True)
class Settings:
    config: Config
    topology: Topology
    wiring: Wiring
    rules: Rules
    path: Path | None = None
    flags: Mapping[str, Any] | None = None
    """What it was read from, for a reload."""
    price_list: PriceList | None = None

    @property
    def has_tokens(self) -> bool:
        return bool(self.operators or self.config.tenants)

    @cached_property
    def operators(self) -> dict[str, str]:
        """What events call the holder of each operator's token, by its hash."""
        unnamed = {hashed: f"token {token_id(hashed)}" for hashed in self.config.operator_tokens}
        return unnamed | {hashed: name for name, hashes in self.config.operators.items() for hashed in hashes}

    @cached_property
    def fingerprints(self) -> dict[str, str]:
        """A hash of each top-level key on which the processes that sell from one store must agree."""
        parts = self.config.model_dump(exclude=_KEYS_OF_ONE_PROCESS, warnings=False)
        parts["topology"] = [list(self.wiring.sites.values()), self.topology.links, self.topology.capacities.tolist()]
        texts = {key: json.dumps(part, sort_keys=True, default=repr) for key, part in parts.items()}
        return {key: hashlib.sha256(text.encode()).hexdigest()[:16] for key, text in texts.items()}


def read_topology(source: str | os.PathLike[str], *, capacity_unit: str | None = None) -> Topology:
    """Read ``b4``, or a topology file, whose bare capacities are in Mbit/s or ``capacity_unit``."""
    return read_network(source, capacity_unit).topology


def read_settings(path: Path | None = None, flags: Mapping[str, Any] | None = None) -> Settings:
    """Read a config. ``flags`` maps dotted keys to values that override it; None leaves one alone."""
    return settle(Document(path), Config, flags)


def settle(document: Document, schema: type[Config], flags: Mapping[str, Any] | None = None) -> Settings:
    """Check a document as a whole. Paths in it are relative to its folder, and those in flags are not."""
    flags = {key: value for key, value in (flags or {}).items() if value is not None}
    for key, value in flags.items():
        document.override(key.split("."), value)
    config = document.validate(schema)
    _resolve_paths(config, document.path.parent if document.path else Path(), flags)
    problems = _tls_problems(document, config)
    topology, wiring = wire(document, config)
    market = config.market
    if market.capacity is not None:
        topology = _fill_in_capacities(topology, market.capacity)
    if market.lead_seconds is not None and market.lead_seconds >= market.slot_seconds:
        problems.append(document.problem(("market", "lead_seconds"), "must be less than slot_seconds"))
    price_list = settle_price_list(document, config, topology)
    if market.mode != "posted" and market.posted_by != LEARNING:
        problems.append(document.problem(("market", "posted_by"), "a seller needs market.mode: posted"))
    try:
        rules = _price_rules(market)
    except InputError as error:
        problems.append(document.problem(("market", error.field or ""), error.reason))
    problems += _floor_problems(document, wiring, market.max_price)
    problems += _tenant_problems(document, config, wiring)
    report(problems)
    return Settings(
        config=config,
        topology=topology,
        wiring=wiring,
        rules=rules,
        path=document.path,
        flags=flags,
        price_list=price_list,
    )


def _resolve_paths(config: Config, folder: Path, flags: Mapping[str, Any]) -> None:
    if config.topology and not is_b4(config.topology) and "topology" not in flags:
        config.topology = str(folder / config.topology)
    database_is_file = "://" not in config.database
    if database_is_file and "database" not in flags:
        config.database = str(folder / config.database)
    tls = config.openflow_tls
    if tls is not None:
        tls.key = str(folder / tls.key)
        tls.certificate = str(folder / tls.certificate)
        tls.ca = str(folder / tls.ca)


def _tls_problems(document: Document, config: Config) -> list[str]:
    tls = config.openflow_tls
    if tls is None:
        return []
    paths = {"key": tls.key, "certificate": tls.certificate, "ca": tls.ca}
    return [
        document.problem(("openflow_tls", key), f"{path} is not a file")
        for key, path in paths.items()
        if not os.path.isfile(path)
    ]


def _fill_in_capacities(topology: Topology, capacity_mbps: float) -> Topology:
    """Give a capacity to the links that have none."""
    unset = [link for link, capacity in topology.directions.items() if capacity is None]
    filled = topology.rebuilt(dict.fromkeys(unset, capacity_mbps))
    kept_count = len(filled.directions) - len(unset)
    if kept_count > 0:
        note = "capacity was given to the %d link directions that had none; the other %d keep their own"
        _notes.warning(note, len(unset), kept_count)
    return filled


def _price_rules(market: MarketSection) -> Rules:
    names = {field.name for field in fields(Rules)}
    return Rules(**market.model_dump(include=names))


def _floor_problems(document: Document, wiring: Wiring, max_price: float) -> list[str]:
    return [
        document.problem(("links",), f"the min_price of {a}-{b} is over market.max_price")
        for (a, b), floor in wiring.floors.items()
        if floor > max_price and a < b  # both directions have the floor, and one message is enough
    ]


def _tenant_problems(document: Document, config: Config, wiring: Wiring) -> list[str]:
    prefixes_by_tenant = {name: tenant.prefixes for name, tenant in config.tenants.items()}
    problems = overlap_problems(document, "tenants", prefixes_by_tenant)
    site_prefixes = [prefix for site in wiring.sites.values() for prefix in site.prefixes]
    taken_tokens = set(config.operator_tokens).union(*config.operators.values())
    for name, tenant in config.tenants.items():
        if name == OPERATOR:
            problems.append(document.problem(("tenants", name), "is the operator's own name; choose another"))
        has_port = any(port.tenant == name for port in wiring.tenant_ports.values())
        if not (tenant.prefixes or has_port):
            problems.append(document.problem(("tenants", name, "prefixes"), "is missing; give it prefixes, or a port"))
        if tenant.prefixes and not common(tenant.prefixes, site_prefixes):
            problems.append(document.problem(("tenants", name, "prefixes"), "none of them is in a site"))
        if taken_tokens.intersection(tenant.tokens):
            problems.append(document.problem(("tenants", name, "tokens"), "one of them is somebody else's too"))
        taken_tokens.update(tenant.tokens)
    for name, port in wiring.tenant_ports.items():
        if port.tenant != OPERATOR and port.tenant not in config.tenants:
            hint = suggest(port.tenant, config.tenants) if config.tenants else "add it under tenants"
            problems.append(document.problem(("ports", name, "tenant"), f"no tenant is called {port.tenant!r}; {hint}"))
    return problems
