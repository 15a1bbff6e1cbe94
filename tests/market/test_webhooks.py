"""Webhooks against a receiver on loopback."""

import http.server
import threading
import time
from unittest import mock

import pytest
from standardwebhooks import Webhook

from idc_pricing_app.controller import webhook_post
from idc_pricing_app.controller.webhooks import Webhooks
from idc_pricing_app.market.accounts.tenants import add_tenant
from idc_pricing_app.market.commands import AddTenant
from idc_pricing_app.market.reloading.apply_config import apply_config
from idc_pricing_app.model.refusals import Unavailable
from idc_pricing_app.model.tokens import hash_token
from tests.support import eventually

OLD, NEW = ("whsec_" + word * 4 for word in ("c2VjcmV0", "bmV3ZXIx"))


class Receiver(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.calls.append((dict(self.headers), self.rfile.read(int(self.headers["Content-Length"]))))
        if self.server.status == "drip":
            for byte in b"HTTP/1.1 200 OK\r\n" + b"X" * 600:
                time.sleep(0.05)
                self.wfile.write(bytes([byte]))
            return
        self.send_response(self.server.status)
        self.send_header("Retry-After", "3600")
        self.end_headers()


@pytest.fixture
def receiver():
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.calls, server.status, server.url = [], 204, f"http://127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def start(open_market, receiver):
    def start(secret=OLD, url=receiver.url):
        tenants = {"acme": {"prefixes": ["10.0.1.0/24"], "webhook": {"url": url, "secret": secret}}}
        live = open_market(market={"mode": "posted"}, tenants=tenants)
        live.write(apply_config)
        live.submit(f"r{len(live.requests())}", tenant="acme", rate=1, price=0)
        return live, Webhooks(live.context)

    return start


def run_for(seconds, hooks, until=lambda: True):
    assert eventually(lambda: hooks.step() or until())
    for _ in range(int(seconds / 0.05)):
        hooks.step()
        time.sleep(0.05)


def test_no_password_of_the_operators_is_sent_and_one_in_the_url_is(start, receiver, tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("default login operator password hunter2\n")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    run_for(0.2, start()[1], lambda: receiver.calls)
    run_for(0, start(url=receiver.url.replace("//", "//a:b@"))[1], lambda: "Authorization" in receiver.calls[-1][0])
    assert [receiver.calls[nth][0].get("Authorization") for nth in (0, -1)] == [None, "Basic YTpi"]


def test_either_of_two_secrets_verifies_it(start, receiver):
    run_for(0, start([OLD, NEW])[1], lambda: receiver.calls)
    headers, body = receiver.calls[0]
    assert [Webhook(secret).verify(body, headers)["type"] for secret in (OLD, NEW)] == ["request.priced_out"] * 2


def test_it_waits_as_long_as_it_is_asked_to(start, receiver):
    receiver.status = 429
    _, hooks = start()
    run_for(1.5, hooks, hooks.problems)
    assert len(receiver.calls) == 1


def test_after_410_nothing_is_sent_until_the_webhook_changes(start, receiver):
    receiver.status = 410
    _, hooks = start()
    run_for(0.5, hooks, hooks.problems)
    _, hooks = start()
    run_for(0.3, hooks)
    assert len(receiver.calls) == 1 and "nothing is sent" in hooks.problems()[0]
    receiver.status = 204
    run_for(0, start(NEW)[1], lambda: len(receiver.calls) == 4)


def test_an_answer_that_drips_is_cut_off(start, receiver, monkeypatch):
    monkeypatch.setattr(webhook_post, "ANSWER_SECONDS", 1.5)
    receiver.status = "drip"
    _, hooks = start()
    run_for(0, hooks, hooks.problems)
    assert hooks.problems() == ["the webhook of acme fails: it did not answer in time"]


def test_an_event_is_posted_once_while_the_store_is_read_only(start, receiver):
    live, hooks = start()
    with mock.patch.object(live.context.database, "write", side_effect=Unavailable("it is read-only")):
        run_for(1.5, hooks, lambda: receiver.calls)
    run_for(1.5, hooks)
    run_for(0.3, Webhooks(live.context))
    assert len(receiver.calls) == 1


def test_a_hundred_idle_webhooks_of_tenants_in_the_store_take_one_read_a_step(start, receiver):
    live, hooks = start()
    keys = {"webhook": {"url": receiver.url, "secret": OLD}}
    for nth in range(100):
        live.write(add_tenant, AddTenant(f"t{nth}", keys, hash_token(str(nth))))
    run_for(0.5, hooks, lambda: receiver.calls)
    assert eventually(lambda: not any(thread.name.startswith("webhook") for thread in threading.enumerate()))
    with mock.patch.object(live.context.database, "read", wraps=live.context.database.read) as read:
        run_for(0.5, hooks)
    assert read.call_count == 11
