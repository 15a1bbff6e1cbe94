"""idc-pricing prices"""

from typing import Annotated, Optional

from typer import Option

from . import options as o
from .price_units import ShownPrices
from .terminal import in_currency, local_time, print_json, print_table


def prices(
    slot: Annotated[
        Optional[str], Option("--at", "--slot", metavar="TIME", help="A time, a slot, or +N.", show_default="now")
    ] = None,
    url: o.Url = o.LOCAL,
    token: o.Token = None,
    as_json: o.AsJson = False,
) -> None:
    client = o.connect(url, token)
    tariff = client.prices(**o.when(client, slot=slot))
    if as_json:
        print_json(tariff)
        return
    span = local_time(tariff["starts_at"], tariff["ends_at"])
    print(f"Slot {tariff['slot']}, {span}: {tariff['scheme']} prices, {'final' if tariff['final'] else 'indicative'}")
    prices = []
    if "uniform_price" in tariff:
        prices.append(("any, however long", tariff["uniform_price"]))
    prices += [("any", entry["price"]) for entry in tariff.get("slot_prices", [])]
    prices += [(f"{entry['src']} → {entry['dst']}", entry["price"]) for entry in tariff.get("link_prices", [])]
    prices += [(" → ".join(entry["route"]), entry["price"]) for entry in tariff.get("route_prices", [])]
    shown = ShownPrices(client.status())
    heading = shown.heading(in_currency("price", tariff["currency"]))
    print_table(["route", heading], [[route, shown.amount(price, slots=1)] for route, price in prices])
