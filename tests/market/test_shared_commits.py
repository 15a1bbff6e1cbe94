"""Writes that wait share a commit, and each is still whole or absent by itself."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import event

from idc_pricing_app.market.requests.submit import submit_request
from idc_pricing_app.model.refusals import Conflict, NoRoom, StoreUnavailable
from tests.support import Live, eventually


@pytest.fixture
def live(database, monkeypatch):
    monkeypatch.setattr("idc_pricing_app.store.write_queue._PATIENCE_SECONDS", 600)  # a busy machine is no lock
    live = Live(database, {"mode": "posted", "capacity": 5})
    yield live
    live.close()


def queue_up(live, works):
    """Hold a write open until all the others wait behind it. Return their outcomes, and the number of commits."""
    database = live.context.database
    commits = []
    all_wait = threading.Event()
    with ThreadPoolExecutor(len(works) + 1) as pool:
        pool.submit(database.write_together, lambda tx: event.listen(tx, "commit", commits.append) or all_wait.wait(60))
        futures = []
        for work in works:
            assert eventually(lambda: len(database._queue._tickets) == len(futures) + 1)
            futures.append(pool.submit(database.write_together, work))
        assert eventually(lambda: len(database._queue._tickets) == len(works) + 1)
        all_wait.set()
    return [future.exception() or future.result()["id"] for future in futures], len(commits)


def purchase(live, number, then=lambda: None):
    body = {"id": f"r{number}", "src": "dc1", "dst": "dc2", "demand": [[1e6, 2]], "match": {"dst_port": number}}
    command = live.reader.submit_request("operator", body)

    def work(tx):
        answer = submit_request(live.selling, tx, command, live.now)
        then()
        return answer

    return work


def failing(error):
    def fail():
        raise error

    return fail


def test_one_that_is_refused_after_it_has_written_leaves_its_room_to_the_next(live):
    works = [purchase(live, 1), purchase(live, 2, failing(Conflict("late"))), purchase(live, 3), purchase(live, 4)]
    (first, second, third, fourth), commits = queue_up(live, works)
    assert (first, type(second), third, type(fourth), commits) == ("r1", Conflict, "r3", NoRoom, 1)
    assert [request["id"] for request in live.requests()] == ["r1", "r3"]
    assert float(live.invoices()[0]["total"]) == pytest.approx(2 * live["r1"]["charge"])


def test_none_is_answered_if_the_commit_fails(live, monkeypatch):
    def break_the_commit():
        monkeypatch.setattr("idc_pricing_app.store.facts.store_changes", lambda _: failing(StoreUnavailable("full"))())

    outcomes, commits = queue_up(live, [purchase(live, 1), purchase(live, 2, break_the_commit)])
    monkeypatch.undo()
    assert ([type(outcome) for outcome in outcomes], commits, live.requests()) == ([StoreUnavailable] * 2, 0, [])
    assert live.submit("all", "dc1", "dc2", demand=[[1e6, 5]])["rate"] == 5
