"""The config's price list: its zones and entries, what follows from it, and what is refused."""

import json
import pickle

import pytest

from idc_pricing_app.cli.simulate import simulate
from idc_pricing_app.config.changes import read_again
from idc_pricing_app.config.loading import read_settings
from idc_pricing_app.model.errors import InputError
from mininet_scenarios.controller_config import controller_config, with_flat_price
from mininet_scenarios.scenario import read_scenario

NETWORK = "links: [[paris, berlin], [berlin, rome], [paris, New York], [New York, chicago]]"
ZONES = "zones: {europe: [paris, berlin, rome], north: [paris, berlin], america: [newyork, chicago]}"
DEFAULT = "default: 0.40 EUR/Mbps/month"


def entries(*rows):
    listed = (f"{{between: [{ends}], price: '{price} EUR/Mbps/month'}}" for ends, price in rows)
    return f"prices: [{', '.join(listed)}]"


@pytest.fixture
def read(tmp_path):
    def read(*lines, market="", network=NETWORK, flags=None):
        price_list = "".join(f"\n  {line}" for line in lines)
        (tmp_path / "c.yaml").write_text(f"{network}\nmarket: {{currency: EUR, {market}}}\nprice_list:{price_list}")
        return read_settings(tmp_path / "c.yaml", flags)

    return read


def monthly(settings, src, dst):
    prices = settings.price_list
    assert prices.slot_price(src, dst) == prices.slot_price(dst, src)
    return prices.in_unit(prices.slot_price(src, dst))


def limits(settings):
    rules = settings.rules
    return [settings.price_list.in_unit(price) for price in (rules.min_price, rules.default_price, rules.max_price)]


def test_one_price_is_enough(read):
    settings = read(DEFAULT)
    assert (settings.config.market.mode, settings.config.market.tariff) == ("posted", "route")
    assert settings.price_list.slot_price("rome", "chicago") == pytest.approx(0.4 / 730 / 12)
    assert (settings.price_list.band, settings.price_list.daily_step) == ((0.5, 3), 0.25)
    assert limits(settings) == [0.2, 0.4, 1.2]
    assert pickle.loads(pickle.dumps(settings)).price_list == settings.price_list


def test_a_list_leaves_the_next_config_alone():
    assert read_settings(None, {"price_list.default": "30/Mbps/slot"}).rules.default_price == 30
    settings = read_settings()
    assert (settings.price_list, settings.config.market.mode, settings.config.market.tariff) == (
        None,
        "clearing",
        "link",
    )
    assert (settings.rules.min_price, settings.rules.max_price) == (1, 200)


@pytest.mark.parametrize("order", [1, -1])
def test_the_most_specific_entry_wins(read, order):
    rows = [("europe, america", 7), ("America, north", 6), ("paris, america", 5), ("chicago, paris", 4)]
    settings = read(DEFAULT, ZONES, entries(*rows[::order], ("europe, europe", 3), ("north, north", 2)))
    assert monthly(settings, "rome", "chicago") == 7
    assert monthly(settings, "berlin", "chicago") == 6
    assert monthly(settings, "paris", "New York") == 5
    assert monthly(settings, "paris", "chicago") == 4
    assert monthly(settings, "paris", "rome") == 3
    assert monthly(settings, "paris", "berlin") == 2
    assert monthly(settings, "New York", "chicago") == 0.4


def test_entries_that_cross_are_no_dispute_if_they_agree_or_a_third_settles_it(read):
    crossing = [("paris, america", 5), ("europe, chicago", 6)]
    assert monthly(read(DEFAULT, ZONES, entries(*crossing, ("paris, chicago", 9))), "paris", "chicago") == 9
    assert monthly(read(DEFAULT, ZONES, entries(crossing[0], ("europe, chicago", 5))), "paris", "chicago") == 5


def test_zones_as_people_write_them(read):
    zones = ["zones:", "  america: New York, chicago", "  rome: [rome]"]
    settings = read(
        DEFAULT, *zones, "prices:", "  - between: america, rome", "    price: €0,9 per Mbps per month", "band:"
    )
    assert monthly(settings, "rome", "New York") == 0.9


def test_prices_are_shown_in_the_unit_of_the_first(read):
    prices = read("default: 0.01 EUR/GB", entries(("paris, rome", 6.57))).price_list
    assert prices.text(prices.slot_price("paris", "rome")) == "0.02 EUR/GB"


@pytest.mark.parametrize(("other", "expected"), [("0.5", 1.25), ("0,5", 1250)])
def test_the_prices_share_a_decimal_mark(read, other, expected):
    settings = read("default: 1.250 EUR/Mbps/month", entries(("paris, rome", other)))
    assert monthly(settings, "paris", "berlin") == expected


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["band: [1, 1]"], "price_list: has no price"),
        (["default: 0.40"], "line 4: price_list.default: '0.40' does not say what it is the price of"),
        (["default: 0 EUR/GB"], "must be more than 0"),
        (["default: 1e9 EUR/GB"], "must stay between"),
        (["default: 0.40 USD/Mbps/month"], "is in USD, but the currency is EUR"),
        ([DEFAULT, entries(("paris, rome", "0,5"), ("paris, berlin", "1.250"))], "could be 1250"),
        ([DEFAULT, "prices: [{between: [paris, rome], price: 0,70 EUR/GB}]"], "put the price in quotes"),
        ([DEFAULT, ZONES, entries(("europa, america", 1))], "line 6: .* 'europa'; did you mean 'europe'"),
        ([DEFAULT, entries(("paris", 1))], "must be two zones or sites"),
        ([DEFAULT, entries(("paris, Paris", 1))], "names paris twice"),
        ([DEFAULT, "zones: {europe: [pariss]}"], "zones.europe: no site is called 'pariss'"),
        ([DEFAULT, "zones: {paris: [paris, rome]}"], "could be taken for the site 'paris'"),
        ([DEFAULT, "zones: {eu: [paris], EU: [rome]}"], "could be taken for the zone 'eu'"),
        ([DEFAULT, entries(("paris, rome", 1), ("rome, paris", 2))], "different prices for paris-rome"),
        (
            [DEFAULT, ZONES, entries(("paris, america", 5), ("europe, chicago", 6))],
            r"\[paris, america\] and \[europe, chicago\] give different prices for paris-chicago,",
        ),
        ([ZONES, entries(("europe, america", 1), ("europe, europe", 1))], "no price for New York-chicago; add"),
        ([DEFAULT, "band: [2, 3]"], "band: must be a multiple from"),
        ([DEFAULT, "band: [0,5, 3]"], "band: must be two multiples"),
        ([DEFAULT, "daily_step: 25"], "as 0.25 or 25%"),
        ([DEFAULT, "dailystep: 1"], "did you mean 'daily_step'"),
    ],
)
def test_a_bad_list_is_refused_with_the_cause(read, lines, cause):
    with pytest.raises(InputError, match=cause):
        read(*lines)


def test_with_no_currency_set_the_prices_must_still_share_one():
    price_list = {"default": "1 EUR/GB", "prices": [{"between": ["dc1", "dc2"], "price": "1 USD/GB"}]}
    with pytest.raises(InputError, match="money is not converted"):
        read_settings(None, {"price_list": price_list})


@pytest.mark.parametrize(
    ("market", "cause"),
    [
        ("mode: clearing", "market.mode: is clearing, but a price_list is for posted prices"),
        ("min_price: 1", "min_price: comes to 8,760.00 EUR/Mbps/month, which is over the most"),
        ("max_price: 0.1 EUR/Mbps/month", "under the least that the price_list allows, 0.20 EUR/Mbps/month"),
        ("default_price: 10", "over the ceiling, 1.20 EUR/Mbps/month"),
        ("default_price: 0.1 EUR/Mbps/month", "under the floor"),
        ("min_price: 0.3 USD/Mbps/month", "is in USD"),
        ("tariff: zone", "'link' or 'route'"),
    ],
)
def test_a_market_that_contradicts_its_list_is_refused(read, market, cause):
    with pytest.raises(InputError, match=cause):
        read(DEFAULT, market=market)


def test_limits_follow_the_list_and_the_band_unless_given(read):
    lines = [DEFAULT, ZONES, entries(("europe, america", 0.7)), "band: [25%, 2]", "daily_step: 10 %"]
    assert limits(read(*lines)) == [0.1, 0.7, 1.4]
    assert limits(read(*lines, market="max_price: 0.6 EUR/Mbps/month")) == [0.1, 0.6, 0.6]
    assert limits(read(DEFAULT, "band: [1, 1]")) == [0.4, 0.4, 0.4]
    assert read(*lines).price_list.daily_step == 0.1


def test_link_prices_can_add_up_to_the_band_of_the_longest_route(read):
    assert limits(read(DEFAULT, flags={"market.tariff": "link"})) == [0.2 / 4, 0.2, 1.2]


def test_a_cheap_list_fits_short_slots(read):
    assert limits(read("default: 0.05 EUR/Mbps/month", market="slot_seconds: 1")) == [0.025, 0.05, 0.15]


def test_limits_take_trade_units_with_no_list(read):
    market = "mode: posted, slot_seconds: 1h, min_price: 1/Gbps/h, default_price: 48/Gbps/day, max_price: 1 EUR/GB"
    rules = read(market=market).rules
    assert (rules.min_price, rules.default_price, rules.max_price) == pytest.approx((0.001, 0.002, 0.45))


def test_a_links_floor_is_for_the_slots_of_the_market_that_sells_it(read, tmp_path):
    links = "links: [{a: paris, b: rome, min_price: 0.365 EUR/Mbps/month}]"
    (tmp_path / "network.yaml").write_text(links)
    for network in (links, "topology: network.yaml"):
        settings = read(DEFAULT, market="slot_seconds: 1h", network=network)
        assert settings.wiring.floors["rome", "paris"] == pytest.approx(0.0005)


def test_a_reload_may_add_change_and_remove_a_list(read):
    running = read(market="mode: posted")
    for lines, has_list in (([DEFAULT], True), (["default: 1 EUR/GB", "band: [1, 1]"], True), ([], False)):
        read(*lines, market="mode: posted")  # this writes the file anew
        running = read_again(running)
        assert (running.price_list is not None) == has_list


def test_simulate_sells_at_posted_prices_when_there_is_a_list(tmp_path, capsys):
    (tmp_path / "c.yaml").write_text(f"price_list: {{{DEFAULT}}}")
    simulate(config=tmp_path / "c.yaml", days=1, per_day=5, notice=1, compare=False, as_json=True)
    assert json.loads(capsys.readouterr().out)["runs"][0]["prices"].startswith("posted")


def test_an_emulation_hands_its_list_to_the_controller(tmp_path):
    requests = "requests: [{id: one, src: paris, dst: rome, demand: '1:1'}]"
    price_list = f"price_list: {{{DEFAULT}, {ZONES}, {entries(('europe, america', 0.7))}}}"
    (tmp_path / "s.yaml").write_text("\n".join([NETWORK, price_list, requests]))
    scenario, settings = read_scenario(str(tmp_path / "s.yaml"))
    config = controller_config(scenario, settings)
    assert read_settings(None, config).price_list == settings.price_list
    flat_run = read_settings(None, with_flat_price(config, settings.rules.default_price))
    assert flat_run.price_list is None
