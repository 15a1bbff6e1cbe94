"""Making open requests and orders follow the sites, prefixes, ports and tenants that there are now."""

from __future__ import annotations

import logging

from ...config.changes import Addresses
from ...model.scope import OPERATOR
from ...store import clearings, contracts, events, facts, pending_changes, postings, requests
from ...store.database import Transaction
from ..context import Context
from ..requests.amend import give_up
from ..requests.cancel import revoke
from ..requests.standing_orders import follow_config
from ..selling.way_of_selling import WayOfSelling
from .rules.effects import BidsThatFit, Effect, effects, renamed

log = logging.getLogger(__name__)


def follow_addresses(
    selling: WayOfSelling, tx: Transaction, now: float, only: str | None = None
) -> list[dict[str, str]]:
    """End what cannot follow. Return what was touched, and how. Name a tenant if ``only`` it has changed."""
    context = selling.context
    directory = context.directory(tx)
    events.set_webhooks(tx, [tenant.name for tenant in directory.open_tenants if tenant.keys.webhook])
    after = directory.addresses()
    before = Addresses(*facts.get(tx, "addresses", after))
    facts.put(tx, "addresses", after)
    new_names = before.renamed_in(after)
    if new_names:
        _rename(tx, new_names, now)

    bids = BidsThatFit(context.settings, selling.check_fit)
    tenants = None if only is None else [only, OPERATOR]  # the operator may have used a port that is now the tenant's
    open_requests = requests.not_over(tx, context.clock.slot(now), tenants)
    touched = [_apply(context, tx, effect, now) for effect in effects(open_requests, before, after, bids)]
    for change in pending_changes.waiting(tx):
        misfit = bids.misfit(change.bid)
        if misfit is not None:
            give_up(tx, change, misfit, now)
    for order in follow_config(tx, before, after, now):
        touched.append({"tenant": order.tenant, "request": order.id, "effect": f"ends as an order: {order.note}"})
    return touched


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
