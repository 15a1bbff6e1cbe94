"""Single values that the market keeps: counters, the last closed slot, and what is known of the links."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import sqlalchemy as sql
from sqlalchemy import Connection as Transaction

from ..model.topology import Maintenance
from ..model.wiring import LinkFailures, Ports
from .prepared import Prepared
from .schema import facts

_GET = Prepared(sql.select(facts).where(facts.c.key == sql.bindparam("name")))
_UPSERT = sql.text(
    "INSERT INTO facts (key, value) VALUES (:key, :value) ON CONFLICT (key) DO UPDATE SET value = excluded.value"
).bindparams(sql.bindparam("value", type_=sql.JSON))
_PUT = Prepared(_UPSERT)
# Every sale needs these, and they are small, so one query reads them all.
_USUAL = (
    *("epoch", "writes", "config", "revision", "contracts", "meters", "tenants", "closed", "announced", "kept_final"),
    *("down", "shares", "failed_cables", "shunned", "maintenance", "pending_changes"),
)
_GET_USUAL = Prepared(sql.select(facts).where(facts.c.key.in_([sql.literal_column(f"'{key}'") for key in _USUAL])))


def get(tx: Transaction, key: str, default: Any = None) -> Any:
    known = tx.info["facts"]  # a transaction sees one moment, so each fact is read once
    if key not in known:
        names = _USUAL if key in _USUAL else (key,)
        rows = _GET_USUAL.rows(tx) if key in _USUAL else _GET.rows(tx, name=key)
        found = {row.key: row.value for row in rows}
        for name in names:
            known.setdefault(name, found.get(name))
    if known[key] is None:
        return default
    return known[key]["is"]


def put(tx: Transaction, key: str, value: Any) -> None:
    """It reaches the store just before the commit, however often it has changed."""
    # A bare number would come back from SQLite as a number, not as JSON, so each value is wrapped.
    tx.info["facts"][key] = {"is": value}
    tx.info["changed_facts"].add(key)
    tx.info["wrote"] = True


def store_changes(tx: Transaction) -> None:
    rows = [{"key": key, "value": tx.info["facts"][key]} for key in sorted(tx.info["changed_facts"])]
    _PUT.for_each(tx, rows)


def count_up(tx: Transaction, key: str, by: int = 1) -> int:
    """Add to a counter, and return it."""
    value = get(tx, key, 0) + by
    put(tx, key, value)
    return value


def epoch(tx: Transaction) -> int:
    return get(tx, "epoch", 0)


def last_closed_slot(tx: Transaction) -> int:
    return get(tx, "closed", -1)


def set_last_closed_slot(tx: Transaction, slot: int) -> None:
    put(tx, "closed", slot)


def link_failures(tx: Transaction) -> LinkFailures:
    return LinkFailures(
        frozenset((a, b) for a, b in get(tx, "down", [])),
        {(a, b): share for a, b, share in get(tx, "shares", [])},
        frozenset((a, b, number) for a, b, number in get(tx, "failed_cables", [])),
        {number: frozenset((a, b) for a, b in links) for number, links in get(tx, "shunned", [])},
    )


def set_link_failures(tx: Transaction, failures: LinkFailures) -> None:
    put(tx, "down", sorted(failures.down))
    put(tx, "shares", [[*pair, share] for pair, share in failures.shares.items()])
    put(tx, "failed_cables", sorted(failures.cables))
    put(tx, "shunned", [[number, sorted(links)] for number, links in failures.shunned.items()])


def maintenance(tx: Transaction) -> list[Maintenance]:
    return [Maintenance(*window) for window in get(tx, "maintenance", [])]


def set_maintenance(tx: Transaction, windows: Iterable[Maintenance]) -> None:
    put(tx, "maintenance", list(windows))
    count_up(tx, "revision")


def learnt_ports(tx: Transaction) -> Ports:
    ports: Ports = {}
    for a, b, port, *rest in get(tx, "ports", []):
        cable = rest[0] if rest else 0  # format 1 had no cables
        ports[a, b, cable] = port
    return ports


def set_learnt_ports(tx: Transaction, ports: Ports) -> None:
    put(tx, "ports", [[a, b, port, cable] for (a, b, cable), port in ports.items()])


def rename_sites(tx: Transaction, names: Mapping[str, str]) -> None:
    set_maintenance(tx, [w._replace(a=names.get(w.a, w.a), b=names.get(w.b, w.b)) for w in maintenance(tx)])
    for key in ("down", "shares", "failed_cables", "ports"):
        put(tx, key, [[names.get(a, a), names.get(b, b), *rest] for a, b, *rest in get(tx, key, [])])
