"""idc-pricing solve"""

from pathlib import Path
from typing import Annotated, Any, Optional

import numpy as np
from typer import Option

from .. import pricing
from ..files import plots, units
from ..files.sheets import to_csv
from ..model.clock import Clock
from ..model.demand import Demand, demand_from
from ..model.errors import InputError
from ..pricing import Plan
from ..pricing.transfers.booking import book_transfers
from . import market_options as m
from . import options as o
from .terminal import in_currency, local_time, print_json, print_table, printable, progress

_ROWS_SHOWN = 10


def solve(
    file: m.RequestsFile,
    topology: m.Topology = "b4",
    scheme: Annotated[str, Option(help=m.SCHEME_HELP)] = "item",
    epsilon: m.Epsilon = 0.1,
    min_price: m.MinPrice = "1",
    max_price: m.MaxPrice = "200",
    default_price: m.DefaultPrice = None,
    capacity: m.Capacity = None,
    capacity_unit: m.CapacityUnit = None,
    utilization: m.Utilization = 1.0,
    seed: m.Seed = 0,
    effort: Annotated[float, Option(help="Scales the search of item and route.")] = 1.0,
    time_limit: Annotated[
        Optional[str], Option(metavar="DURATION", help="As 30s. The best plan so far is then returned.")
    ] = None,
    exact: Annotated[bool, Option("--exact", help="Let HiGHS prove how near the best item or route is.")] = False,
    representative: Annotated[
        Optional[str], Option(help="With uniform: price from this demand, as alpha-fair,WEIGHT,ALPHA or as steps.")
    ] = None,
    slot_seconds: m.SlotLength = "5m",
    currency: m.Currency = None,
    encoding: m.Encoding = None,
    csv: Annotated[Optional[Path], Option(help="Write every request's outcome to this file.")] = None,
    plot: Annotated[Optional[Path], Option(help="Draw link prices and loads in this file.")] = None,
    as_json: o.AsJson = False,
) -> None:
    for source in (file, Path(topology)):
        m.require_other_file(source, csv, plot)
    if plot:
        plots.require_picture(plot)
    rules = m.read_rules(currency, min_price, max_price, default_price, epsilon, utilization)
    network = m.read_network(topology, capacity, capacity_unit)
    market, transfers = m.read_market(file, network, rules, encoding, slot_seconds, currency)
    clock = Clock(units.seconds(slot_seconds, "slot_seconds"), 0)
    with progress("Pricing") as report:
        plan = pricing.solve(
            market,
            scheme,
            seed=seed,
            effort=effort,
            time_limit=units.seconds(time_limit, "time_limit") if time_limit else None,
            exact=exact,
            representative=_demand(representative) if representative else None,
            progress=report,
        )
    booked, violations = book_transfers(plan, transfers, clock.slot_seconds), pricing.audit(plan)
    if csv:
        csv.write_text(_as_csv(plan, booked, clock), encoding="utf-8-sig")
    if plot:
        _draw(plan, plot)
    if as_json:
        audit = {"fair": not violations, "violations": [violation._asdict() for violation in violations]}
        named = {"currency": currency} if currency else {}
        print_json({**plan.document(), **named, "transfers": booked, "audit": audit})
    else:
        _summarize(plan, booked, violations, clock, currency)


def _demand(text: str) -> Demand:
    utility, *numbers = text.split(",")
    try:
        if len(numbers) == 2:
            return demand_from(utility, float(numbers[0]), float(numbers[1]), None)
        return demand_from(None, None, None, units.steps(text))
    except ValueError as error:
        raise InputError(f'{error}; write it as alpha-fair,30,1.2 or "30:5 45:2"', "representative") from None


def _summarize(
    plan: Plan, booked: list[dict[str, Any]], violations: list[Any], clock: Clock, currency: Optional[str]
) -> None:
    market, bound, peak = plan.market, plan.upper_bound, plan.load.rates.max(initial=0)
    share, buyers = plan.revenue / bound if bound else 1, np.count_nonzero(plan.rates)
    lines = [
        f"{plan.scheme} earns {plan.revenue:,.2f} {currency or ''}".strip()
        + f": {share:.1%} of the upper bound, {bound:,.2f}.",
        f"{buyers:,} of {len(plan.rates):,} requests buy. The busiest link carries {peak:,.2f} Mbit/s.",
        f"Audit: {len(violations):,} unfair prices." if violations else "Audit: envy-free and arbitrage-free.",
        *(f"  {v.request}: {v.rule}: {v.detail}" for v in violations[:_ROWS_SHOWN]),
    ]
    if plan.questions is not None:
        proof = f" The best tariff earns at most {plan.proven_ratio:,.4g} times this." if plan.proven_ratio else ""
        lines.append(f"Questions asked of each user: up to {plan.questions:,}.{proof}")
    if "proven_gap" in plan.details:
        kind, gap = "route" if plan.scheme == "route" else "link", plan.details["proven_gap"]
        lines.append(f"HiGHS proves that this is within {gap:.3%} of the best {kind} prices.")
    if booked:
        promised = [transfer["charge"] for transfer in booked if transfer["promised"]]
        lines.append(
            f"Beside that, {len(promised):,} of {len(booked):,} transfers are promised, for {sum(promised):,.2f}."
        )
    worth = plan.shadow_prices.sum(axis=0)
    if worth.any():
        dearest = [
            f"{' → '.join(market.topology.links[n])} ({worth[n]:,.2f})" for n in np.argsort(-worth)[:3] if worth[n]
        ]
        lines.append(f"One more Mbit/s would earn most on {', '.join(dearest)}.")
    lines += [f"Note: {note}." for note in plan.notes]
    lines += [
        f"Transfer {t['id']}: "
        + (
            f"promised for {t['charge']:,.2f}, by slot {t['contracts'][-1]['end']}."
            if t["promised"]
            else f"refused: {t['reason']}."
        )
        for t in booked[:_ROWS_SHOWN]
    ]
    print(printable("\n".join(lines)), end="\n\n")
    sales = plan.sales if len(plan.sales) <= _ROWS_SHOWN else sorted(plan.sales, key=lambda s: -s.charge)[:_ROWS_SHOWN]
    dated = clock.begins(market.first) > m.DATED_FROM

    def span(first: int, last: int) -> str:
        return local_time(*clock.span(first, last).values()) if dated else f"{first}-{last}"

    rows = [
        [s.id, " ".join(route), span(s.start, s.end), s.unit_price, s.rate * share, s.charge * share]
        for s in sales
        for route, share in s.paths
    ]
    if rows:
        print_table(
            ["request", "route", "time" if dated else "slots", "unit price", "Mbit/s", in_currency("charge", currency)],
            rows,
        )
    if len(plan.sales) > _ROWS_SHOWN or len(booked) > _ROWS_SHOWN:
        print(f"These are the {_ROWS_SHOWN} largest. --csv FILE and --json give all.")


def _as_csv(plan: Plan, booked: list[dict[str, Any]], clock: Clock) -> str:
    """One row a request and route, and for a transfer one a contract and route."""
    rows: list[list[Any]] = [
        [
            s.id,
            " > ".join(route),
            s.start,
            s.end,
            s.unit_price,
            s.rate * share,
            s.charge * share,
            "rationed" * s.rationed,
        ]
        for s in plan.sales
        for route, share in s.paths
    ]
    for transfer in booked:
        for c in transfer["contracts"]:
            for path in c["paths"]:
                rate = c["rate"] * path["share"]
                rows.append(
                    [
                        transfer["id"],
                        " > ".join(path["route"]),
                        c["start"],
                        c["end"],
                        c["unit_price"],
                        rate,
                        rate * c["unit_price"],
                        "transfer",
                    ]
                )
        if not transfer["promised"]:
            rows.append([transfer["id"], "", None, None, None, 0, 0, f"refused: {transfer['reason']}"])
    header = ["id", "route", "start", "end", "unit_price", "rate", "charge", "note"]
    if any(row[2] and clock.begins(row[2]) > m.DATED_FROM for row in rows):
        header += ["starts_at", "ends_at"]
        rows = [[*row, *(clock.span(row[2], row[3]).values() if row[2] is not None else ("", ""))] for row in rows]
    return to_csv(header, ([float(f"{c:.12g}") if isinstance(c, float) else c for c in row] for row in rows))


def _draw(plan: Plan, path: Path) -> None:
    market = plan.market
    shown = np.sort(np.argsort(-plan.load.rates.max(axis=0), kind="stable")[:40])
    links = [market.topology.links[n] for n in shown]
    prices = np.array([plan.tariff.by_slot(link, market.first, market.slots) for link in links])
    picture, panels = plots.figure(1, 2, (10, 1.2 + 0.19 * len(links)), sharey=True)
    for panel, values, title in zip(panels, (prices, plan.load.rates[:, shown].T), ("link price", "load, Mbit/s")):
        if market.slots == 1:
            panel.barh(range(len(links)), values[:, 0], color=plots.BLUE)
        else:
            extent = market.first - 0.5, market.first + market.slots - 0.5, len(links) - 0.5, -0.5
            picture.colorbar(
                panel.imshow(values, aspect="auto", cmap="cividis", extent=extent, interpolation="nearest")
            )
            panel.set_xlabel("slot")
            panel.xaxis.get_major_locator().set_params(integer=True)
        panel.set_title(title, loc="left")
    panels[0].set_yticks(range(len(links)), [" → ".join(link) for link in links])
    panels[0].set_ylim(len(links) - 0.5, -0.5)
    picture.suptitle(f"{plan.scheme}: revenue {plan.revenue:,.0f}, upper bound {plan.upper_bound:,.0f}")
    plots.save(picture, path)
