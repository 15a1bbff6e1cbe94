"""Three API processes beside a leader, on one PostgreSQL store."""

import itertools
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests
import yaml

from idc_pricing_app.client import ApiError, Client
from idc_pricing_app.model.tokens import hash_token
from mininet_scenarios.controller import Controller, command, free_address
from tests.support import cli, eventually

pytestmark = pytest.mark.real

CAPACITY = 150
CALLS_PER_SECOND = 0.2  # with a burst of one call, so that no machine is too slow to reach the limit
CONFIG = {
    "links": [["paris", "berlin", CAPACITY], ["paris", "rome", 10_000]],
    "market": {"currency": "EUR", "slot_seconds": 3600},
    "price_list": {"default": "730 EUR/Mbps/month", "band": [1, 1]},
    "operators": {"boss": [hash_token("boss")]},
}
DEAR = [(1e6, 1)]


def test_api_processes(postgres, tmp_path):
    """One test, since starting four processes takes longer than all that they are asked."""
    two_servers = postgres.create().replace("host=", f"target_session_attrs=read-write&host={tmp_path}/gone,")
    config = {**CONFIG, "database": two_servers, "openflow": free_address()}
    started = []

    def start(name, *flags):
        started.append(
            Controller([*command("os-ken"), *flags], {**config, "listen": free_address()}, tmp_path / name, "boss")
        )
        return started[-1]

    try:
        first = start("a", "--role", "api")
        first.wait_for_rest()
        assert "no controller has led" in readiness(first).json()["detail"]
        leader = start("leader")
        apis = [first, start("b", "--role", "api"), start("c", "--role", "api")]
        for process in (leader, *apis):
            process.wait_for_rest()
            assert eventually(lambda process=process: readiness(process).ok)
        status = first.client.status()
        assert (status["role"], status["leader"], status["problems"]) == ("api", leader.url, [])

        check_tokens_keys_and_caps_hold_across(apis)
        check_a_race_for_the_last_room(leader, apis)
        check_they_follow_the_leaders_config(leader, apis[1:], tmp_path)
        check_they_sell_on_without_a_leader(leader, apis[1])
        assert not any("Traceback" in process.log.read_text() for process in started)
    finally:
        for process in started:
            process.stop()


def readiness(process):
    return process.client.session.get(f"{process.url}/readyz")


def refusal(call, *arguments, **fields):
    with pytest.raises(ApiError) as error:
        call(*arguments, **fields)
    return error.value


def check_tokens_keys_and_caps_hold_across(apis):
    added = apis[0].client.add_tenant("acme", prefixes=["10.0.1.0/25"], monthly_cap=2.5)
    a, b, c = (Client(api.url, added["token"], patience=0) for api in apis)
    assert len({client.quote("paris", "rome", rate=1)["total"] for client in (a, b, c)}) == 1

    def buy(client, port):
        return client.bid("paris", "rome", DEAR, match={"dst_port": port}, key=str(port))

    assert buy(a, 1)["id"] == buy(b, 1)["id"]
    buy(b, 2)
    assert refusal(buy, c, 3).problem["cap_left"] == 0.5

    apis[1].client.revoke_token("acme", added["token_id"])
    assert [refusal(client.status).status for client in (a, b, c)] == [401] * 3


def check_a_race_for_the_last_room(leader, apis):
    """Twelve buyers want twice what there is. Each that loses its process asks another, with the same key."""
    start = leader.client.status()["first_open_slot"] + 5
    numbers = itertools.count(1)
    bought = []
    half_is_sold = threading.Event()

    def buy_until_refused(first):
        urls = [api.url for api in (*apis[first % 3 :], *apis[: first % 3])]
        client = Client(urls, "boss", patience=60)
        while True:
            number = next(numbers)
            try:
                made = client.bid("paris", "berlin", DEAR, start=start, match={"dst_port": number}, key=f"race{number}")
            except ApiError as error:
                assert (error.status, error.problem["available_mbps"]) == (409, 0)
                return
            bought.append(made["id"])
            if len(bought) >= CAPACITY / 2:
                half_is_sold.set()

    with ThreadPoolExecutor(12) as pool:
        buyers = [pool.submit(buy_until_refused, first) for first in range(12)]
        half_is_sold.wait(120)
        apis[0].process.kill()
    for buyer in buyers:
        buyer.result()
    stored = [request for request in leader.client.requests() if request["dst"] == "berlin"]
    assert sorted(request["id"] for request in stored) == sorted(bought)
    assert sum(request["rate"] for request in stored) == CAPACITY
    invoices = [invoice for invoice in leader.client.invoices() if invoice["tenant"] == "operator"]
    assert sum(invoice["total"] for invoice in invoices) == CAPACITY


def check_they_follow_the_leaders_config(leader, apis, folder):
    assert refusal(apis[0].client.reload).problem["leader"] == leader.url

    def change(name):
        file = folder / name / "config.yaml"
        config = yaml.safe_load(file.read_text())
        config["price_list"]["default"] = "1460 EUR/Mbps/month"
        config["limits"] = {"calls_per_second": CALLS_PER_SECOND}
        file.write_text(yaml.safe_dump(config))

    change("leader")
    leader.client.reload()
    assert "differs from the leader's in limits" in str(refusal(apis[0].client.bid, "paris", "rome", DEAR))
    assert eventually(lambda: readiness(apis[0]).status_code == 503)
    change("b")
    change("c")
    apis[0].process.send_signal(signal.SIGHUP)
    for api in apis:
        api.wait_for("the new config", lambda client: client.quote("paris", "rome", rate=1)["total"] == 2)

    token = leader.client.add_tenant("zeta", prefixes=["10.0.1.128/25"])["token"]
    answers = [
        requests.get(f"{process.url}/v1/ladder", headers={"Authorization": f"Bearer {token}"}, timeout=30).status_code
        for process in (*apis, leader)
    ]
    assert answers[0] == 200 and 429 in answers


def check_they_sell_on_without_a_leader(leader, api):
    leader.stop()
    assert api.client.bid("paris", "rome", DEAR, match={"dst_port": 9})["charge"] == 2
    assert eventually(lambda: "no controller leads" in str(api.client.status()["problems"]))
    assert readiness(api).ok


def test_an_api_process_needs_postgresql(tmp_path):
    refused = cli("serve", "--role", "api", "--listen", free_address(), cwd=tmp_path)
    assert (refused.returncode, "needs the leader's PostgreSQL" in refused.stderr) == (2, True)
    assert not list(tmp_path.iterdir())
