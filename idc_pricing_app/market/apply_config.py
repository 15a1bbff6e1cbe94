"""Bringing the store in line with the config, whenever a controller takes the lead or reloads."""

from __future__ import annotations

import logging

from ..config.changes import Addresses
from ..store import clearings, contracts, events, facts, postings, requests
from ..store.database import Transaction
from .cancel_request import end_request
from .context import Context
from .reroute_contracts import move_contracts
from .rules import config_changes
from .standing_orders import follow_config

log = logging.getLogger(__name__)


def apply_config(context: Context, now: float) -> list[dict[str, str]]:
    """Make open requests follow the config, end those that cannot, and return what was done to each."""
    settings, after, done = context.settings, Addresses.of(context.settings), []
    with context.database.write() as tx:
        before = Addresses(*facts.get(tx, "addresses", after))
        facts.put(tx, "addresses", after)
        facts.put(tx, "currency", context.currency.code)
        events.set_webhooks(tx, [name for name, tenant in settings.config.tenants.items() if tenant.webhook])
        if names := before.renamed_in(after):
            _rename(tx, names, now)
        for record, reason in config_changes.effects(requests.not_over(tx, context.clock.slot(now)), before, settings):
            if reason:
                end_request(context, tx, record, now, reason)
            else:
                fields = {name: getattr(record, name) for name in ("src", "dst", "match", "terms")}
                requests.update(tx, {record.number: fields})
                own = contracts.of_requests(tx, [record.number])[record.number]
                contracts.update(tx, {contract.number: {} for contract, _ in own if not contract.settled})
            if record.adds_to:
                continue
            effect = f"ends: {reason}" if reason else "follows its site's new name or prefixes"
            log.warning("request %r of %s %s", record.id, record.tenant, effect)
            done.append({"tenant": record.tenant, "request": record.id, "effect": effect})
        done += follow_config(context, tx, names, now)
        context.forget()
        move_contracts(context, tx, now)
    return done


def _rename(tx: Transaction, names: dict[str, str], now: float) -> None:
    facts.rename_sites(tx, names)
    clearings.rename_sites(tx, names)
    postings.rename_sites(tx, names)
    routes = {
        contract.number: {
            "paths": config_changes.renamed(contract.paths, names),
            "detour": contract.detour and config_changes.renamed(contract.detour, names),
        }
        for contract in contracts.not_ended(tx, now)
    }
    contracts.update(tx, routes)
