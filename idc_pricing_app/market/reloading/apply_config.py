"""Bringing the store in line with the config, whenever a controller takes the lead or reloads."""

from __future__ import annotations

import logging
from typing import Any

from ...config.changes import Addresses
from ...store import clearings, contracts, events, facts, pending_changes, postings, requests
from ...store.database import Transaction
from ..context import Context
from ..contracts.move import move_contracts
from ..requests.amend import give_up
from ..requests.cancel import revoke
from ..requests.standing_orders import follow_config
from ..selling.way_of_selling import WayOfSelling
from .rules.effects import BidsThatFit, Effect, effects, renamed

log = logging.getLogger(__name__)


def apply_config(selling: WayOfSelling, tx: Transaction, now: float) -> dict[str, Any]:
    """Make open requests follow the config, and end those that cannot. Return what was ``touched``, and how."""
    context = selling.context
    settings = context.settings
    after = Addresses.of(settings)
    before = Addresses(*facts.get(tx, "addresses", after))
    facts.put(tx, "addresses", after)
    facts.put(tx, "currency", context.currency.code)
    events.set_webhooks(tx, [name for name, tenant in settings.config.tenants.items() if tenant.webhook])
    new_names = before.renamed_in(after)
    if new_names:
        _rename(tx, new_names, now)

    bids = BidsThatFit(settings, selling.check_fit)
    open_requests = requests.not_over(tx, context.clock.slot(now))
    touched = [_apply(context, tx, effect, now) for effect in effects(open_requests, before, after, bids)]
    for change in pending_changes.waiting(tx):
        misfit = bids.misfit(change.bid)
        if misfit is not None:
            give_up(tx, change, misfit, now)
    for order in follow_config(context, tx, before, now):
        touched.append({"tenant": order.tenant, "request": order.id, "effect": f"ends as an order: {order.note}"})
    selling.forget_tariffs()
    move_contracts(context, tx, now)
    return {"touched": touched}


def _apply(context: Context, tx: Transaction, effect: Effect, now: float) -> dict[str, str]:
    record = effect.record
    if effect.ends is None:
        requests.save(tx, record)
        own = contracts.of_requests(tx, [record.number])[record.number]
        contracts.save(tx, [contract for contract, _ in own if not contract.settled])  # so the switches follow
        done = "follows its site's new name or prefixes"
    else:
        revoke(context, tx, record, effect.ends, now)
        done = f"ends: {effect.ends}"
    log.warning("request %r of %s %s", record.id, record.tenant, done)
    return {"tenant": record.tenant, "request": record.id, "effect": done}


def _rename(tx: Transaction, new_names: dict[str, str], now: float) -> None:
    facts.rename_sites(tx, new_names)
    clearings.rename_sites(tx, new_names)
    postings.rename_sites(tx, new_names)
    moved = []
    for contract in contracts.not_ended(tx, now):
        detour = None if contract.detour is None else renamed(contract.detour, new_names)
        moved.append(contract._replace(paths=renamed(contract.paths, new_names), detour=detour))
    contracts.save(tx, moved)
