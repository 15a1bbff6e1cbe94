"""Which links a contract is told to leave."""

from types import SimpleNamespace

from idc_pricing_app.dataplane import loss_search
from idc_pricing_app.dataplane.loss_search import LossSearch, _Place


def test_the_end_of_a_fault_that_was_located_blames_no_other_link(monkeypatch):
    search = LossSearch({}, poll_seconds=1, now=0)
    counts = SimpleNamespace(arrivals=SimpleNamespace(parted_since=0.0, is_easing=False))
    account = SimpleNamespace(
        contract=SimpleNamespace(number=1, ends=99),
        needs=SimpleNamespace(paths=[], placement=None),
        directions=[counts],
        losing=counts,
    )
    monkeypatch.setattr(loss_search, "_route_rates", lambda accounts: {})

    def conclude(place):
        monkeypatch.setattr(search, "_place", lambda *_: place)
        search.fell_short(account, {}, 1)
        search.conclude({1: account}, None, 1)
        return account.lost_where, search.shunned([1], 1)

    anywhere = _Place("on the route a-c", [("a", "c")], is_exact=False)
    assert conclude(_Place("in switch c", [])) == conclude(anywhere) == ("in switch c", {})
    counts.arrivals.is_easing = True  # a rule's count lags by more than this period loses, and points at a link
    assert conclude(_Place("on the link a-c", [("a", "c")])) == ("in switch c", {})
    counts.arrivals.is_easing = False
    counts.arrivals.parted_since = 5.0  # a new outage
    assert conclude(anywhere) == ("on the route a-c", {1: {("a", "c")}})
