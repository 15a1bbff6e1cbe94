"""``idc-pricing serve`` as a process: its client, its end, and what can go wrong around it."""

import http.client
import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from benchmarks.kills import survive
from idc_pricing_app import AlphaFair
from idc_pricing_app.client import ApiError, Client
from mininet_scenarios.controller import Controller, command, free_address
from tests.support import TOKENS, cli, eventually, serve

pytestmark = pytest.mark.real


def worker_of(controller):
    tasks = Path(f"/proc/{controller.process.pid}/task").glob("*/children")
    (child,) = (int(pid) for task in tasks for pid in task.read_text().split())
    return child


def sold(controller, demand, **fields):
    made = controller.client.bid("dc1", "dc3", demand, **fields)
    return controller.wait_for("a clearing", lambda client: (r := client.request(made["id"]))["firm"] and r, 20)


def test_a_private_demand_is_answered_on_the_ladder_and_a_dead_url_is_passed_over(start):
    controller, heard = start(), []
    found = sold(controller, lambda price: heard.append(price) or AlphaFair(30, 1.5)(price))
    assert heard == Client([f"http://{free_address()}", controller.url]).ladder()
    assert (found["unit_price"], found["rate"]) == pytest.approx((200, AlphaFair(30, 1.5)(200)))
    with pytest.raises(ApiError, match="did you mean 'dc1'") as error:
        controller.client.quote("dc01", "dc2")
    assert (error.value.status, error.value.problem["field"]) == (422, "src")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_it_ends_cleanly_and_takes_its_worker_along(start, number):
    controller = start()
    worker = worker_of(controller)
    controller.process.send_signal(number)
    assert controller.process.wait(5) == 0
    assert not Path(f"/proc/{worker}").exists()
    assert "Traceback" not in controller.log.read_text()


def test_a_clearing_that_hangs_stalls_nothing_and_the_slot_sells_at_the_last_tariff(start):
    controller = start()
    sold(controller, [(30, 5)])
    os.kill(worker_of(controller), signal.SIGSTOP)
    late = sold(controller, [(90, 5)], slots=1)
    notes = [row["note"] for row in controller.client.session.get(f"{controller.url}/v1/clearings").json()["clearings"]]
    assert "overran" in str(notes)
    assert late["unit_price"] in (pytest.approx(30), pytest.approx(90))  # by whether its own slot was the one that hung
    controller.wait_for("a new worker", lambda client: not client.status()["last_clearing"]["fallback"])
    assert sold(controller, [(70, 5)], slots=5)["unit_price"] == pytest.approx(70)


def test_kills_lose_nothing_and_double_nothing(tmp_path, database):
    found = survive(2, tmp_path, database)
    assert found.pop("acknowledged") >= 10
    assert found == dict.fromkeys(found, 0)


def test_a_full_disk_gives_503_and_loses_nothing(tmp_path):
    """The disk is a small tmpfs in a mount namespace of the controller's own."""
    if os.geteuid():
        pytest.skip("needs root")
    disk = tmp_path / "disk"
    disk.mkdir()
    inside = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs -o size=2m tmpfs "$0" && exec "$@"', str(disk)]
    controller = serve(tmp_path, wrapper=inside, database=str(disk / "db"))
    ballast, client, acknowledged = (Path(f"/proc/{controller.process.pid}/root{disk}/ballast"), controller.client, [])
    try:
        ballast.write_bytes(bytes(1_200_000))
        with pytest.raises(ApiError, match="full") as error:
            for port in range(1, 1000):
                acknowledged.append(client.bid("dc1", "dc2", [(30, 5)], match={"dst_port": port})["id"])
        assert (error.value.status, client.quote("dc1", "dc2")["route"]) == (503, ["dc1", "dc2"])
        ballast.unlink()
        acknowledged.append(client.bid("dc1", "dc3", [(30, 5)])["id"])
        assert [request["id"] for request in client.requests()] == acknowledged
    finally:
        controller.stop()


def test_it_rides_out_a_freeze_and_a_restart_of_postgresql_in_any_encoding(start, postgres):
    controller = start(database=postgres.create("-E", "SQL_ASCII", "-T", "template0"), token="boss", **TOKENS)
    acme = Client(controller.url, "acme", patience=0)
    with postgres.frozen():
        for path in ("metrics", "v1/status", "v1/quote?src=dc1&dst=dc3"):
            # Each would wait for ever, and the timeout is no measure of their speed.
            assert controller.client.session.get(f"{controller.url}/{path}", timeout=20).status_code == 200
        assert controller.client.status()["store"] == "down"
    postgres.halt()
    try:
        for _ in range(10):  # before and after the controller finds that it has lost the lead
            with pytest.raises(ApiError) as error:
                acme.bid("dc1", "dc3", [(30, 5)])
            assert (error.value.status, error.value.problem["detail"]) == (503, "the database is not available")
            time.sleep(0.1)
        assert acme.quote("dc1", "dc3")["unit_price"] == 14.1
    finally:
        postgres.start()
    controller.wait_for("the lead", lambda client: client.status()["role"] == "leader", 20)
    made = sold(controller, [(30, 5)], slots=5, reference="Zürich €")
    assert (made["rate"], made["reference"]) == (5, "Zürich €")


def test_a_large_body_is_refused_from_its_length_and_a_hangup_at_the_start_does_no_harm(tmp_path):
    config = {"listen": free_address(), "openflow": free_address(), **TOKENS}
    controller = Controller(command("os-ken"), config, tmp_path, "boss")
    try:
        assert eventually(lambda: catches_hangups(controller.process))
        assert not (tmp_path / "idc-pricing.db").exists()
        controller.process.send_signal(signal.SIGHUP)
        controller.wait_for_rest()

        connection = http.client.HTTPConnection(config["listen"], timeout=30)
        connection.request("POST", "/v1/requests", headers={"Content-Length": "10000000"})  # and none of the body
        answer = connection.getresponse()
        assert (answer.status, answer.getheader("Content-Type")) == (413, "application/problem+json")
        assert "65,536 bytes" in json.load(answer)["detail"]
    finally:
        controller.stop()


def catches_hangups(process):
    caught = re.search(r"SigCgt:\s*(\w+)", Path(f"/proc/{process.pid}/status").read_text())[1]
    return int(caught, 16) >> (signal.SIGHUP - 1) & 1


def test_schemathesis_finds_no_server_error_and_no_undocumented_answer(start, tmp_path, database):
    controller = start(database=database, market={"slot_seconds": 2, "capacity": 100})
    checks = "not_a_server_error,status_code_conformance,response_schema_conformance"
    arguments = f"run {controller.url}/openapi.json --checks {checks} --seed 1 --max-examples 10"
    # The coverage phase tries the models' bounds, before any store is reached.
    arguments += " --phases fuzzing" if "://" in database else " --phases examples,coverage,fuzzing"
    run = subprocess.run(
        [Path(sys.executable).with_name("schemathesis"), *arguments.split()],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout
    assert "Traceback" not in controller.log.read_text()


def test_it_will_not_serve_strangers_without_tokens_nor_share_a_port(start, tmp_path):
    refused = cli("serve", "--listen", "0.0.0.0:8080", cwd=tmp_path)
    assert (refused.returncode, "needs tokens" in refused.stderr) == (2, True)
    refused = cli("serve", "--listen", start().url.removeprefix("http://"), cwd=tmp_path)
    assert (refused.returncode, "already in use" in refused.stderr) == (2, True)
