"""From the config's ``price_list`` to a price for every pair of sites, and to what that means for ``market``."""

from __future__ import annotations

from ..files import units
from ..files.numbers import decimal_mark
from ..files.text import report
from ..files.trade_prices import TradePrice, TradePrices
from ..files.yaml_file import Document, Place
from ..model.errors import InputError
from ..model.price_list import Band, PriceList
from ..model.price_rules import MAX_PRICE, MIN_PRICE
from ..model.topology import Topology
from .price_limits import derive_limits
from .price_zones import ZonePrice, prices_by_pair, read_ends
from .schema import Config, MarketSection, PriceListSection

_DEFAULT = ("price_list", "default")


def settle_price_list(document: Document, config: Config, topology: Topology) -> PriceList | None:
    """Return the config's list, if it has one, and fill in the keys of ``market`` that follow from it."""
    if config.price_list is None:
        return None
    market = config.market
    if "mode" not in market.model_fields_set:
        market.mode = "posted"
    if "tariff" not in market.model_fields_set:
        market.tariff = "route"
    if market.mode != "posted":
        reason = f"is {market.mode}, but a price_list is for posted prices; set it to posted, or remove the list"
        raise InputError(document.problem(("market", "mode"), reason))
    price_list = _read_list(document, config.price_list, market, topology)
    derive_limits(document, market, price_list, topology)
    return price_list


def _read_list(document: Document, section: PriceListSection, market: MarketSection, topology: Topology) -> PriceList:
    prices = _read_prices(document, section, market)
    slot_prices = {
        place: price.unit.to_unit_price(price.amount, market.slot_seconds) for place, price in prices.items()
    }
    all_ends = read_ends(document, section, topology)
    entries = [ZonePrice(n, ends, slot_prices[_entry_place(n)]) for n, ends in enumerate(all_ends)]
    first_price = next(iter(prices.values()))
    return PriceList(
        sites=topology.sites,
        slot_prices=prices_by_pair(document, entries, slot_prices.get(_DEFAULT), topology.sites),
        slot_seconds=market.slot_seconds,
        unit=first_price.unit,
        band=Band(*section.band),
        daily_step=section.daily_step,
    )


def _entry_place(number: int) -> Place:
    return ("price_list", "prices", number, "price")


def _read_prices(document: Document, section: PriceListSection, market: MarketSection) -> dict[Place, TradePrice]:
    """Read the default and then each entry's price. As in a file of requests, they share one decimal mark."""
    texts: dict[Place, str] = {} if section.default is None else {_DEFAULT: section.default}
    texts.update({_entry_place(n): entry.price for n, entry in enumerate(section.prices)})
    if not texts:
        raise InputError(document.problem(("price_list",), "has no price; add one, as in default: 0.40 EUR/Mbps/month"))
    mark = decimal_mark((units.split(text)[0] for text in texts.values()), ".")
    reader = TradePrices(market.currency, market.slot_seconds, mark)
    prices = {}
    problems = []
    for place, text in texts.items():
        try:
            prices[place] = reader.read(text, "")
            _require_sellable(prices[place], Band(*section.band), market.slot_seconds)
        except InputError as error:
            problems.append(document.problem(place, error.reason))
    report(problems)
    return prices


def _require_sellable(price: TradePrice, band: Band, slot_seconds: float) -> None:
    slot_price = price.unit.to_unit_price(price.amount, slot_seconds)
    if slot_price == 0:
        raise InputError("must be more than 0")
    if slot_price * band.low < MIN_PRICE or slot_price * band.high > MAX_PRICE:
        raise InputError(
            f"is {slot_price:.3g} for 1 Mbit/s and one slot; with the band, that must stay between "
            f"{MIN_PRICE:g} and {MAX_PRICE:,.0f}"
        )
