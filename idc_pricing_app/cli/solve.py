"""idc-pricing solve"""

from pathlib import Path
from typing import Annotated, Any, Optional

import numpy as np
from typer import Option

from .. import pricing
from ..files import plots
from ..files.requests_file import read_steps
from ..files.sheets import to_csv
from ..model.demand import Demand, demand_from
from ..model.errors import InputError
from ..model.price_rules import Rules
from ..pricing import Plan
from ..pricing.transfers.booking import book_transfers
from . import options as o
from .terminal import print_json, print_table, printable, progress

_ROWS_SHOWN = 10


def solve(
    file: o.RequestsFile,
    topology: o.Topology = "b4",
    scheme: Annotated[str, Option(help=o.SCHEME_HELP)] = "item",
    epsilon: o.Epsilon = 0.1,
    min_price: o.MinPrice = 1.0,
    max_price: o.MaxPrice = 200.0,
    default_price: o.DefaultPrice = None,
    capacity: o.Capacity = None,
    utilization: o.Utilization = 1.0,
    seed: o.Seed = 0,
    effort: Annotated[float, Option(help="Scales the search of item and route.")] = 1.0,
    time_limit: Annotated[
        Optional[float], Option(help="Seconds, after which the best plan so far is returned.")
    ] = None,
    exact: Annotated[bool, Option("--exact", help="With route: let HiGHS prove how near the best it is.")] = False,
    representative: Annotated[
        Optional[str], Option(help="With uniform: price from this demand, as alpha-fair,WEIGHT,ALPHA or as steps.")
    ] = None,
    slot_seconds: Annotated[float, Option(help="A slot's length, for transfers.")] = 300,
    encoding: o.Encoding = None,
    csv: Annotated[Optional[Path], Option(help="Write every request's outcome to this file.")] = None,
    plot: Annotated[Optional[Path], Option(help="Draw link prices and loads in this file.")] = None,
    as_json: o.AsJson = False,
) -> None:
    """Price a file of requests."""
    for source in (file, Path(topology)):
        o.require_other_file(source, csv, plot)
    if plot:
        plots.require_picture(plot)
    rules = Rules(min_price, max_price, epsilon, utilization, default_price)
    market, transfers = o.read_market(file, topology, capacity, rules, encoding)
    with progress("Pricing") as report:
        plan = pricing.solve(
            market,
            scheme,
            seed=seed,
            effort=effort,
            time_limit=time_limit,
            exact=exact,
            representative=_demand(representative) if representative else None,
            progress=report,
        )
    booked, violations = book_transfers(plan, transfers, slot_seconds), pricing.audit(plan)
    if csv:
        csv.write_text(_as_csv(plan, booked), encoding="utf-8-sig")
    if plot:
        _draw(plan, plot)
    if as_json:
        audit = {"fair": not violations, "violations": [violation._asdict() for violation in violations]}
        print_json({**plan.document(), "transfers": booked, "audit": audit})
    else:
        _summarize(plan, booked, violations)


def _demand(text: str) -> Demand:
    utility, *numbers = text.split(",")
    try:
        if len(numbers) == 2:
            return demand_from(utility, float(numbers[0]), float(numbers[1]), None)
        return demand_from(None, None, None, read_steps(text))
    except ValueError as error:
        raise InputError(f'{error}; write it as alpha-fair,30,1.2 or "30:5 45:2"', "representative") from None


def _summarize(plan: Plan, booked: list[dict[str, Any]], violations: list[Any]) -> None:
    market, bound, peak = plan.market, plan.upper_bound, plan.load.rates.max(initial=0)
    share, buyers = plan.revenue / bound if bound else 1, np.count_nonzero(plan.rates)
    lines = [
        f"{plan.scheme} earns {plan.revenue:,.2f}: {share:.1%} of the upper bound, {bound:,.2f}.",
        f"{buyers:,} of {len(plan.rates):,} requests buy. The busiest link carries {peak:,.2f} Mbit/s.",
        f"Audit: {len(violations):,} unfair prices." if violations else "Audit: envy-free and arbitrage-free.",
        *(f"  {v.request}: {v.rule}: {v.detail}" for v in violations[:_ROWS_SHOWN]),
    ]
    if plan.questions is not None:
        proof = f" The best tariff earns at most {plan.proven_ratio:,.4g} times this." if plan.proven_ratio else ""
        lines.append(f"Questions asked of each user: up to {plan.questions:,}.{proof}")
    if "proven_gap" in plan.details:
        lines.append(f"HiGHS proves that this is within {plan.details['proven_gap']:.3%} of the best route prices.")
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
    rows = [
        [s.id, " ".join(route), f"{s.start}-{s.end}", s.unit_price, s.rate * share, s.charge * share]
        for s in sales
        for route, share in s.paths
    ]
    if rows:
        print_table(["request", "route", "slots", "unit price", "Mbit/s", "charge"], rows)
    if len(plan.sales) > _ROWS_SHOWN or len(booked) > _ROWS_SHOWN:
        print(f"These are the {_ROWS_SHOWN} largest. --csv FILE and --json give all.")


def _as_csv(plan: Plan, booked: list[dict[str, Any]]) -> str:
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
    return to_csv(["id", "route", "start", "end", "unit_price", "rate", "charge", "note"], rows)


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
