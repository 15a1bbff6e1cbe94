"""A process that stalls in the middle of a sale, beside others on PostgreSQL."""

import threading

import pytest

from idc_pricing_app.market.requests.submit import submit_request
from idc_pricing_app.model.refusals import NoRoom, StoreUnavailable
from idc_pricing_app.store import facts
from tests.support import Live

pytestmark = pytest.mark.real


def test_it_loses_its_lock_and_then_knows_what_the_others_have_sold(postgres, monkeypatch):
    monkeypatch.setattr("idc_pricing_app.store.postgres._LOCK_SECONDS", 20)
    url = postgres.create()
    leader = Live(url, {"mode": "posted", "capacity": 100})
    api = Live(url, {"mode": "posted", "capacity": 100}, standby=True)
    api.context.database.write_beside_leader(lambda tx: None)

    def others_sell():
        leader.submit("all", "dc1", "dc2", demand=[[1e6, 100]])
        leader.submit("another", "dc4", "dc5", demand=[[1e6, 1]])
        api.selling.prices.refresh()

    def sell_and_stall(*arguments):
        submit_request(*arguments)
        facts.store_changes(arguments[1])  # a batch, which is the last thing before a commit
        others = threading.Thread(target=others_sell)
        others.start()
        others.join()

    body = {"src": "dc4", "dst": "dc5", "demand": [[1e6, 1]]}
    with pytest.raises(StoreUnavailable):
        api.write(sell_and_stall, api.reader.submit_request("operator", body))
    with pytest.raises(NoRoom):
        api.submit("again", "dc1", "dc2", demand=[[1e6, 100]], match={"dst_port": 999})
    assert [request["id"] for request in leader.requests()] == ["all", "another"]
    for live in (api, leader):
        live.close()
