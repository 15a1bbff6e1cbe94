"""A plan in a few lines and a short table, for ``idc-pricing solve``."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..model.clock import Clock
from ..pricing import Plan
from ..pricing.fairness import Violation
from .market_options import DATED_FROM
from .terminal import in_currency, local_time, print_table, printable

_ROWS_SHOWN = 10
_LINKS_NAMED = 3


def print_summary(
    plan: Plan, transfers: list[dict[str, Any]], violations: list[Violation], clock: Clock, currency: str | None
) -> None:
    lines = _revenue_lines(plan, currency)
    lines += _audit_lines(violations)
    lines += _proof_lines(plan)
    if transfers:
        charges = [transfer["charge"] for transfer in transfers if transfer["promised"]]
        lines.append(
            f"Beside that, {len(charges):,} of {len(transfers):,} transfers are promised, for {sum(charges):,.2f}."
        )
    lines += _capacity_lines(plan)
    lines += [f"Note: {note}." for note in plan.notes]
    lines += [_transfer_line(transfer) for transfer in transfers[:_ROWS_SHOWN]]
    print(printable("\n".join(lines)), end="\n\n")
    _print_sales(plan, clock, currency)
    if len(plan.sales) > _ROWS_SHOWN or len(transfers) > _ROWS_SHOWN:
        print(f"These are the {_ROWS_SHOWN} largest. --csv FILE and --json give all.")


def _revenue_lines(plan: Plan, currency: str | None) -> list[str]:
    revenue = f"{plan.revenue:,.2f}"
    if currency:
        revenue += f" {currency}"
    bound = plan.upper_bound
    share_of_bound = plan.revenue / bound if bound else 1
    buyers = np.count_nonzero(plan.rates)
    peak_mbps = plan.load.rates.max(initial=0)
    return [
        f"{plan.scheme} earns {revenue}: {share_of_bound:.1%} of the upper bound, {bound:,.2f}.",
        f"{buyers:,} of {len(plan.rates):,} requests buy. The busiest link carries {peak_mbps:,.2f} Mbit/s.",
    ]


def _audit_lines(violations: list[Violation]) -> list[str]:
    if not violations:
        return ["Audit: envy-free and arbitrage-free."]
    lines = [f"Audit: {len(violations):,} unfair prices."]
    for violation in violations[:_ROWS_SHOWN]:
        lines.append(f"  {violation.request}: {violation.rule}: {violation.detail}")
    return lines


def _proof_lines(plan: Plan) -> list[str]:
    """Say how near the best the plan is proven to be, for the schemes that prove it."""
    lines = []
    if plan.questions is not None:
        line = f"Questions asked of each user: up to {plan.questions:,}."
        if plan.proven_ratio:
            line += f" The best tariff earns at most {plan.proven_ratio:,.4g} times this."
        lines.append(line)
    if "proven_gap" in plan.details:
        priced = "route" if plan.scheme == "route" else "link"
        lines.append(f"HiGHS proves that this is within {plan.details['proven_gap']:.3%} of the best {priced} prices.")
    return lines


def _capacity_lines(plan: Plan) -> list[str]:
    """Name the links on which more capacity would earn most."""
    worth_by_link = plan.shadow_prices.sum(axis=0)
    if not worth_by_link.any():
        return []
    named = []
    for index in np.argsort(-worth_by_link)[:_LINKS_NAMED]:
        if worth_by_link[index] != 0:
            src, dst = plan.market.topology.links[index]
            named.append(f"{src} → {dst} ({worth_by_link[index]:,.2f})")
    return [f"One more Mbit/s would earn most on {', '.join(named)}."]


def _transfer_line(transfer: dict[str, Any]) -> str:
    if not transfer["promised"]:
        return f"Transfer {transfer['id']}: refused: {transfer['reason']}."
    last_slot = transfer["contracts"][-1]["end"]
    return f"Transfer {transfer['id']}: promised for {transfer['charge']:,.2f}, by slot {last_slot}."


def _print_sales(plan: Plan, clock: Clock, currency: str | None) -> None:
    sales = plan.sales
    if len(sales) > _ROWS_SHOWN:
        sales = sorted(sales, key=lambda sale: -sale.charge)[:_ROWS_SHOWN]
    is_dated = clock.begins(plan.market.first) > DATED_FROM
    rows = []
    for sale in sales:
        if is_dated:
            span = clock.span(sale.start, sale.end)
            when = local_time(span["starts_at"], span["ends_at"])
        else:
            when = f"{sale.start}-{sale.end}"
        for route, share in sale.paths:
            rows.append([sale.id, " ".join(route), when, sale.unit_price, sale.rate * share, sale.charge * share])
    if rows:
        when_heading = "time" if is_dated else "slots"
        print_table(["request", "route", when_heading, "unit price", "Mbit/s", in_currency("charge", currency)], rows)
