"""What docs/posted.md promises of the sellers, in the quick trial."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from idc_pricing_app import (
    InputError,
    LearningParameters,
    LearningSeller,
    LinkTariff,
    ListSeller,
    PairTariff,
    Posting,
    PriceList,
    Request,
    Seller,
    Shop,
    Table,
    Topology,
    b4,
    simulate,
)
from idc_pricing_app.model.price_list import Band
from idc_pricing_app.pricing.seller import released
from idc_pricing_app.pricing.seller.pairs import pairs_of

DAY = 8
RING = Topology("abcde", ["ab", "bc", "cd", "de", "ea"])
PAIRS = list(itertools.permutations("abcde", 2))


def log_normal(random):
    return random.lognormal(0, 0.4)


def customers(days, median, spread=log_normal, each=20, late_factor=1.0, wait=0, patient=False, notices=(1, 5)):
    random = np.random.default_rng(1)
    found = []
    for number in range(days * DAY * each):
        start = DAY + number // each
        notice = int(random.choice(notices))
        limit = median * spread(random) * (late_factor if notice <= 2 else 1)
        src, dst = PAIRS[random.integers(len(PAIRS))]
        request = Request(str(number), src, dst, Table([(limit, 2)]), start, deadline=start + wait, arrives=start - 1)
        if patient and notice > 1:
            found += [replace(request, demand=Table([(limit / 2, 2)]), arrives=start - n) for n in range(2, notice + 1)]
        found.append(request if patient else replace(request, arrives=start - notice))
    return found


def shop(**settings):
    return Shop(**{"topology": RING, "slots_a_day": DAY, "horizon_slots": 16, **settings})


def flat_list(price, **terms):
    return shop(price_list=PriceList.flat(RING.sites, price, 86400 / DAY, **terms), floor=1e-9)


class Watched(LearningSeller):
    def __init__(self, shop):
        super().__init__(shop)
        self.postings = {}
        self.searching = {}

    def post(self, slot, room_mbps):
        self.postings[slot] = super().post(slot, room_mbps)
        self.searching[slot] = self.is_searching(slot)
        return self.postings[slot]

    def prices(self, slot, first, slots=1, step="tariff"):
        return self.form.pairs.prices(getattr(self.postings[slot], step), first, slots)


def last_days(requests, seller, days=4):
    since = max(request.start for request in requests) - days * DAY
    sales = simulate(requests, seller, notice=0).sales
    return sum(sale["unit_price"] * sale["rate"] for sale in sales if sale["start"] > since)


def at_price(requests, price):
    return last_days(requests, ListSeller(shop(default_price=price)))


def all_paths(network):
    paths = [(site,) for site in network.sites]
    for path in paths:
        paths += [(*path, site) for site in network.neighbours[path[-1]] if site not in path and len(path) < 6]
    return [path for path in paths if len(path) > 1]


def test_any_table_of_prices_and_tolls_is_fair_on_every_path():
    random = np.random.default_rng(0)
    network = b4()
    tolls = LinkTariff(network, 0, random.exponential(3, (2, 38)), np.zeros(38))
    rows = random.lognormal(2, 1, (2, 12, 12))
    tariff = PairTariff(network, 0, 1, rows, rows[0], tolls, random.lognormal(3, 1, (12, 12)), random.random(38))
    prices = {path: tariff.by_slot(path, 0, 3) for path in all_paths(network)}
    for path, whole in prices.items():
        for cut in range(1, len(path) - 1):
            head, tail = prices[path[: cut + 1]], prices[path[cut:]]
            assert (np.maximum(head, tail) <= whole + 1e-9).all() and (whole <= head + tail + 1e-9).all()
    pairs = pairs_of(network)
    assert pytest.approx(np.array([prices[route] for route in pairs.routes])) == pairs.prices(tariff, 0, 3).T


def test_a_toll_adds_to_every_route_over_its_link():
    tolls = np.zeros((1, 10))
    tolls[0, RING.link_index["b", "c"]] = 3
    tariff = replace(PairTariff.steady(RING, 10), tolls=LinkTariff(RING, 0, tolls, np.zeros(10)))
    assert [tariff.by_slot(tuple(path), 0, 1)[0] for path in ("ab", "bc", "abc", "abcd", "cb")] == [10, 13, 13, 13, 10]


@pytest.mark.parametrize("median", [2, 150])
def test_the_level_is_found_near_the_floor_and_near_the_ceiling(median):
    requests = customers(14, median)
    assert last_days(requests, LearningSeller(shop())) > 0.9 * at_price(requests, 0.77 * median)


def test_a_class_that_pays_far_more_is_found_from_the_price_of_the_other():
    requests = customers(16, 10, lambda random: random.choice([1, 8], p=[0.7, 0.3]) * random.lognormal(0, 0.15))
    assert last_days(requests, LearningSeller(shop(default_price=8))) > 1.6 * at_price(requests, 8)


def test_late_buyers_who_would_pay_more_are_charged_more():
    requests = customers(16, 20, late_factor=3, notices=(1, 2, 5, 6))
    best_flat = max(at_price(requests, price) for price in (16, 22, 30, 45))
    assert last_days(requests, LearningSeller(shop())) > 1.08 * best_flat


def test_nobody_gets_a_discount_for_notice_where_buyers_pile_up_at_the_last_moment():
    requests = customers(16, 20, late_factor=3)
    seller = LearningSeller(shop())
    best_flat = max(at_price(requests, price) for price in (16, 22, 30, 45))
    assert last_days(requests, seller) > 0.9 * best_flat
    assert not seller.state.learnt.by_notice.any()


def test_nobody_gets_a_discount_for_notice_where_all_would_move_to_it():
    seller = LearningSeller(shop())
    last_days(customers(16, 20, late_factor=3, wait=5, notices=(1, 2, 5, 6)), seller)
    assert not seller.state.learnt.by_notice.any()


@pytest.mark.parametrize("behaviour", [{"wait": 2}, {"patient": True}])
def test_tenants_who_shift_or_wait_do_not_bring_revenue_down(behaviour):
    requests = customers(20, 20, **behaviour)
    assert last_days(requests, LearningSeller(shop())) > 0.9 * at_price(requests, 0.77 * 20)


def test_waiting_does_not_pay():
    seller = Watched(shop())
    simulate(customers(12, 20, late_factor=2), seller, notice=0)
    settled = [slot for slot in seller.postings if not seller.searching[slot]]
    assert len(settled) > 5 * DAY
    ratios = np.array([seller.prices(slot, slot + 1, 12) / seller.prices(slot - 1, slot + 1, 12) for slot in settled])
    assert ratios.min() > 0.99 ** (24 / DAY) - 1e-3 and ratios.mean() > 1


def test_with_a_list_prices_start_there_keep_the_band_and_take_the_daily_step():
    seller = Watched(replace(flat_list(10, band=Band(0.8, 1.5), daily_step=0.2), topology=RING))
    simulate(customers(9, 60), seller, notice=0)
    slots = sorted(seller.postings)
    prices = np.array([seller.prices(slot, slot + 1, 8) for slot in slots])
    assert (prices[:4] == 10).all() and prices.min() >= 8 and prices.max() == 15
    assert np.abs(np.log(prices[DAY:] / prices[:-DAY])).max() < np.log(1.2) + 1e-3


def test_one_tenants_few_purchases_move_a_list_little():
    requests = [Request(str(n), "a", "c", Table([(1e6, 1000)]), 2 + n // 5, arrives=n // 5) for n in range(19)]
    seller = Watched(flat_list(10))
    simulate([*requests, Request("end", "a", "b", Table([(0.1, 1)]), 7, arrives=6)], seller, notice=0)
    assert seller.state.model and seller.prices(6, 7, 16) == pytest.approx(10, rel=0.15)


@pytest.mark.parametrize("multiple", [0.5, 2])
def test_a_list_that_is_half_or_twice_the_best_is_corrected(multiple):
    requests = customers(20, 20)
    assert last_days(requests, LearningSeller(flat_list(multiple * 15.4))) > 0.93 * at_price(requests, 15.4)


@pytest.mark.parametrize("capacity", [None, 8])
def test_the_estimate_of_the_list_holds_what_the_list_earns(capacity):
    requests = customers(14, 20)
    own = replace(flat_list(8), topology=RING.with_capacity(capacity))
    outcome = simulate(requests, LearningSeller(own), notice=0)
    truth = simulate(requests, ListSeller(own), notice=0).revenue
    _, low, high = outcome.at_list
    assert 0.75 * truth < low < truth < high < outcome.revenue


def test_with_no_exploration_there_are_no_trials():
    seller = Watched(shop(exploration=0))
    simulate(customers(4, 20), seller, notice=0)
    assert seller.state.model
    for slot, posting in seller.postings.items():
        tried, untried = posting.before_tolls or posting.tariff, posting.before_trial or posting.tariff
        assert tried.by_slot(("a", "b"), slot + 2, 1) == untried.by_slot(("a", "b"), slot + 2, 1)


def test_five_minute_slots_and_long_purchases_are_priced_by_the_slot():
    random = np.random.default_rng(0)
    requests = [
        Request(str(n), *PAIRS[n % 20], Table([(144 * 4 * log_normal(random), 5)]), n + 2, n + 145, arrives=n)
        for n in range(700)
    ]
    seller = LearningSeller(shop(slots_a_day=288, horizon_slots=2000, default_price=2))
    late = [sale["unit_price"] / 144 for sale in simulate(requests, seller).sales[-80:]]
    assert 2 < np.median(late) < 5


def test_a_seller_of_ones_own_is_told_only_what_was_bought():
    class Cheaper(Seller):
        price = 8.0

        def post(self, slot, room_mbps):
            return Posting(PairTariff.steady(self.shop.topology, self.price))

        def observe(self, trade):
            self.price -= len(trade.sales)

    attempts = [Request("twice", "a", "c", Table([(7, 1)]), 9, arrives=slot) for slot in range(8)]
    outcome = simulate([Request("first", "a", "b", Table([(8, 1)]), 9, arrives=2), *attempts], Cheaper(shop()))
    assert [(sale["id"], sale["unit_price"]) for sale in outcome.sales] == [("first", 8), ("twice", 7)]


def test_bad_settings_are_refused():
    with pytest.raises(InputError, match="fall_an_hour"):
        LearningParameters(fall_an_hour=2)
    with pytest.raises(InputError, match="link or route"):
        shop(form="zone")


def test_what_the_last_release_observed_is_learnt_from_again():
    random = np.random.default_rng(0)
    stored = np.zeros(6000, "<i8,<u8,<i8,<i2,<i2,<f4,<f4,<f4,<f4")  # as that release wrote them
    prices = random.uniform(20, 60, len(stored))
    is_sale = np.arange(len(stored)) % 2 == 1
    columns = (np.arange(len(stored)) // 100, random.choice(pairs_of(RING).keys, len(stored)))
    columns += (is_sale * np.arange(len(stored)), 2, 1, prices, np.where(is_sale, 5, 1), 5 * is_sale, 2.5)
    for name, column in zip(stored.dtype.names, columns):
        stored[name] = column
    was_seen = ~is_sale | (prices < 50 * random.lognormal(0, 0.4, len(stored)))
    seller = LearningSeller(shop(exploration=0))
    seller.remember(released.rows_from(stored[was_seen].tobytes(), {}))
    tariff = seller.post(61, np.full((17, 10), np.inf)).tariff
    assert tariff.by_slot(("a", "b"), 63, 1) == pytest.approx(0.77 * 50, rel=0.2)
