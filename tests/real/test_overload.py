"""The service under a locked store, a lost one, and too many connections; and the client behind a proxy."""

import contextlib
import http.server
import os
import resource
import socket
import sqlite3
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests

from idc_pricing_app.client import ApiError, Client
from mininet_scenarios.controller import Controller, free_address
from tests.network.conftest import frameworks
from tests.support import TOKENS, eventually, serve

pytestmark = pytest.mark.real


def get(controller, path, seconds=10):
    return requests.get(controller.url + path, timeout=seconds)


def test_under_a_held_write_lock_reads_answer_and_refused_bids_are_not_stored(start, tmp_path):
    controller = start(market={})

    def bid(port):
        body = {"src": "dc1", "dst": "dc2", "demand": [[30, 1]], "match": {"dst_port": port}}
        return requests.post(f"{controller.url}/v1/requests", json=body, timeout=10).status_code

    with contextlib.closing(sqlite3.connect(tmp_path / "idc-pricing.db")) as job, ThreadPoolExecutor(40) as pool:
        job.execute("BEGIN IMMEDIATE")
        answers = pool.map(bid, range(1, 41))
        time.sleep(1)
        assert all(get(controller, path, 1).ok for path in ("/healthz", "/v1/quote?src=dc1&dst=dc2", "/v1/requests"))
        assert list(answers) == [503] * 40
        assert get(controller, "/readyz").status_code == 503
        job.rollback()
        assert list(pool.map(bid, range(41, 81))) == [201] * 40
    assert len(list(controller.client.requests())) == 40 and get(controller, "/readyz").ok


def test_metrics_show_a_database_that_is_read_only_or_down(start, postgres):
    url = postgres.create()
    controller = start(database=url)

    def shows(up, writable):
        metrics = get(controller, "/metrics").text
        ready = get(controller, "/readyz").status_code == (200 if writable else 503)
        return f"idc_store_up {up}.0" in metrics and f"idc_store_writable {writable}.0" in metrics and ready

    def read_only(value):
        change = f"ALTER DATABASE {url.split('/')[3].split('?')[0]} SET default_transaction_read_only = {value}"
        end = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database()"
        words = [
            "-c",
            "SET default_transaction_read_only = off",
            "-c",
            change,
            "-c",
            f"{end} AND pid <> pg_backend_pid()",
        ]
        subprocess.run(["psql", url, *words], check=True, capture_output=True)

    read_only("on")
    assert eventually(lambda: shows(1, 0))
    read_only("off")
    assert eventually(lambda: shows(1, 1))
    postgres.halt()
    try:
        assert eventually(lambda: shows(0, 0))
    finally:
        postgres.start()


@pytest.mark.parametrize("argv", frameworks())
def test_a_thousand_idle_connections_are_served_and_health_checks_leak_no_threads(tmp_path, argv):
    resource.setrlimit(resource.RLIMIT_NOFILE, (4096, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
    config = {"listen": free_address(), "openflow": free_address(), "limits": {"connections": 1100}}
    controller = Controller(argv, config, tmp_path)

    def connect(key):
        host, port = config[key].split(":")
        return socket.create_connection((host, int(port)))

    def threads():
        return len(os.listdir(f"/proc/{controller.process.pid}/task"))

    with contextlib.ExitStack() as stack:
        stack.callback(controller.stop)
        controller.wait_for_rest()
        before = threads()
        for _ in range(300):
            with connect("openflow") as check:
                check.recv(1)
        assert eventually(lambda: threads() <= before + 3)
        for count, status in ((1000, 200), (110, 503)):
            for n in range(count):
                stack.enter_context(connect("listen"))
                time.sleep(0.02 * (n % 20 == 0))  # Ryu's queue of connections is short
            assert get(controller, "/healthz").status_code == status


def test_the_client_sends_its_token_past_a_netrc_and_bids_through_a_redirect(tmp_path, monkeypatch):
    controller = serve(tmp_path, "boss", **TOKENS)
    (tmp_path / "netrc").write_text("machine 127.0.0.1 login someone password else\n")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    target = [controller.url]

    class Moved(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.send_response(301)
            self.send_header("Location", target[0] + self.path)
            self.end_headers()

    with http.server.HTTPServer(("127.0.0.1", 0), Moved) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        try:
            client = Client(f"http://127.0.0.1:{proxy.server_port}", "acme")
            assert client.bid("dc1", "dc2", [(30, 1)])["tenant"] == "acme"
            target[0] = controller.url.replace("127.0.0.1", "localhost")
            with pytest.raises(ApiError, match="redirects to"):
                client.bid("dc1", "dc3", [(30, 1)])
            assert len(list(controller.client.requests())) == 1
        finally:
            proxy.shutdown()
            controller.stop()
