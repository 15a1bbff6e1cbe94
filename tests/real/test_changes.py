"""Reloading and webhooks, with a real controller."""

import http.server
import json
import signal
import threading
import time

import pytest
import yaml
from standardwebhooks import Webhook

from idc_pricing_app.client import ApiError, Client
from tests.support import TOKENS, cli, eventually, serve

pytestmark = pytest.mark.real

SECRET = "whsec_" + "c2VjcmV0" * 4


def test_a_reload_takes_on_a_good_config_and_refuses_a_bad_one(tmp_path, database):
    market = {"slot_seconds": 1, "mode": "posted", "currency": "EUR"}
    controller = serve(tmp_path, "boss", database=database, market=market, **TOKENS)
    file, acme = tmp_path / "config.yaml", Client(controller.url, "acme")
    config = yaml.safe_load(file.read_text())
    try:
        acme.bid("dc1", "dc2", [(1e6, 1)], id="long", slots=200)
        for text, words in (
            ("market:\n  capacty: 4\n", "line 2: market.capacty"),
            (yaml.safe_dump({**config, "openflow": "127.0.0.1:1"}), "openflow needs a restart"),
        ):
            file.write_text(text)
            with pytest.raises(ApiError, match=words):
                controller.client.reload()
        with pytest.raises(ApiError, match="operator's token"):
            acme.reload()

        for key, value, words in (("slot_seconds", 60, "counts slots of 1 s"), ("currency", "USD", "has invoices in")):
            file.write_text(yaml.safe_dump({**config, "market": {**market, key: value}}))
            assert words in cli("check", file, "--against", controller.url, "--token", "boss").stderr
            with pytest.raises(ApiError, match=words):
                controller.client.reload()

        file.write_text(yaml.safe_dump({**config, "tenants": {}}))
        checked = cli("check", file, "--against", controller.url, "--token", "boss")
        assert "long of acme would end: its tenant was removed" in checked.stdout, checked.stderr
        controller.process.send_signal(signal.SIGHUP)
        controller.wait_for("the reload", lambda client: client.request("long")["state"] == "cancelled", 60)
        controller.wait_for("its end", lambda _: "reloaded" in controller.log.read_text())
        with pytest.raises(ApiError, match="valid token"):
            acme.status()
        assert controller.client.bid("dc1", "dc2", [(1e6, 1)])["firm"]
        assert "stands by" not in controller.log.read_text() and "Traceback" not in controller.log.read_text()
    finally:
        controller.stop()


def test_webhooks_are_signed_retried_across_a_restart_and_delay_nobody_else(tmp_path):
    calls, refusing, released = [], threading.Event(), threading.Event()

    class Receiver(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            if self.path == "/slow":
                released.wait(100)
                return
            status = 307 if refusing.is_set() else 204
            calls.append(
                (self.path, status, self.headers["webhook-id"], Webhook(SECRET).verify(body, dict(self.headers)))
            )
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        tenants = {
            name: {
                **TOKENS["tenants"][name],
                "webhook": {"url": f"http://127.0.0.1:{server.server_port}/{path}", "secret": SECRET},
            }
            for name, path in (("acme", "hook"), ("zeta", "slow"))
        }
        refusing.set()
        controller = serve(
            tmp_path, "boss", market={"slot_seconds": 1, "mode": "posted"}, **{**TOKENS, "tenants": tenants}
        )
        try:
            Client(controller.url, "zeta").bid("dc1", "dc2", [(1e6, 1)], start=int(time.time()) + 200)
            waited = cli("bid", "dc1", "dc2", "1e6:1", "--wait", "--json", "--url", controller.url, "--token", "acme")
            assert json.loads(waited.stdout)["state"] in ("active", "finished")
            assert eventually(lambda: len(calls) > 1)
            assert "the webhook of acme fails: it answered 307" in controller.client.status()["problems"]
            controller.stop()
            refusing.clear()
            controller.start()

            def all_delivered(client):
                listed = list(client.events(tenant="acme"))
                taken = [event for _, status, _, event in calls if status == 204]
                return "request.ended" in str(listed) and taken == listed

            controller.wait_for("every event, in order", all_delivered)
            assert len({name for _, _, name, _ in calls}) == len({event["id"] for *_, event in calls})
            assert {path for path, *_ in calls} == {"/hook"}
            assert (
                cli("bid", "dc1", "dc2", "0.1:1", "--wait", "--url", controller.url, "--token", "acme").returncode == 1
            )
        finally:
            released.set()
            controller.stop()
            server.shutdown()
