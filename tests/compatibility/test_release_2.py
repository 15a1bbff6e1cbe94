"""A program written against version 1.1. It uses what that release added to the public surface, and nothing newer.

Add nothing newer here, and change nothing that it calls: it stands for users' programs.
"""

import contextlib
import csv
import io
import json
import socket
import subprocess
import sys
import time
from datetime import datetime, timedelta, timezone

import pytest
import requests

from idc_pricing_app.cli.main import main
from idc_pricing_app.client import ApiError, Client

REQUESTS = """\
id,from,to,start,until,rate,price,routes,deadline,volume,budget
video,dc1,dc3,2030-01-31 14:00Z,2030-01-31 14:10Z,300 Mbit/s,$120,,,,
index,dc1,dc4,2030-01-31 14:00Z,2030-01-31 14:05Z,0.2G,$40,3,2030-01-31 14:15Z,,
archive,dc1,dc3,2030-01-31 14:00Z,,,,,2030-01-31 14:30Z,1 GB,"$20,000"
"""
LINKS = "a,b,capacity\nparis,berlin,10G\nberlin,rome,2.5G\nrome,berlin,1G\n"
TRAFFIC = "0 4 2 1 0 3 2 2 0\n" * 6
CONFIG = """
capacity_unit: Gbit/s
sites:
  paris: {dpid: 1, prefixes: [10.0.1.0/24]}
  berlin: {dpid: 2, prefixes: [10.0.2.0/24]}
  rome: {dpid: 3, prefixes: [10.0.3.0/24]}
  oslo: {dpid: 4, prefixes: [10.0.4.0/24]}
links:
  - {a: paris, b: berlin, capacity: 10 Gbps, min_price: 2}
  - [berlin, rome, 10G]
  - [paris, rome, 10]
  - [berlin, oslo, 1G]
market: {mode: posted, currency: EUR, seller: Example Networks, slot_seconds: 1h, horizon_slots: 3d, default_price: 10,
  exploration: 0, cancel_fee: 0.5, day_seconds: 86400, effort: 0.1}
dataplane: {paid_queue: 1, new_flows_per_second: 100}
limits: {connections: 100, calls_per_second: 9999}
"""
WEBHOOK = """
tenants:
  acme:
    prefixes: [10.0.1.0/24]
    monthly_cap: 5,000 EUR
    webhook: {url: "https://acme.example/bandwidth", secret: whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=}
"""
FIELDS = {
    "status": "mode store currency",
    "quote": "route paths start end starts_at ends_at unit_price price_per_gb total firm valid_until available_mbps "
    "note currency",
    "point": "slot starts_at price available_mbps",
    "request": "currency pending_change starts_at ends_at",
    "contract": "given_back cancel_fee",
    "order": "id tenant state terms first zone rrule until seconds next_starts_at next_ends_at note",
    "window": "id a b start end starts_at ends_at no_detour",
    "event": "id type timestamp data",
    "invoice": "number currency amount_due total_minor final",
    "itemized": "seller starts_at ends_at lines",
    "line": "kind request contract src dst description starts_at ends_at rate unit_price bytes_delivered amount "
    "amount_minor",
    "focus": "BilledCost BillingCurrency ChargeCategory ConsumedQuantity InvoiceId PricingQuantity",
    "run": "name revenue gigabytes served rationed refused oversold sales refused_ids busiest_link_by_slot",
}
HOUR = timedelta(hours=1)


def has(document, kind):
    return set(FIELDS[kind].split()) <= document.keys()


def moment(text):
    return datetime.fromisoformat(text.replace("Z", "+00:00"))


def rows(text):
    return list(csv.DictReader(io.StringIO(text.lstrip("\ufeff"))))


def refusal(call, *arguments, **fields):
    with pytest.raises(ApiError) as refused:
        call(*arguments, **fields)
    return refused.value


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        monkeypatch.setattr(sys, "argv", ["idc-pricing", *line.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        assert (ended.value.code or 0) == status, err
        return err if status == 2 else json.loads(out) if "--json" in line else out

    return run


def test_files_with_units_and_times(run, tmp_path):
    files = {"r.csv": REQUESTS, "links.csv": LINKS, "bare.csv": "a,b,capacity\nx,y,2e9\n", "c.yaml": CONFIG + WEBHOOK}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    plan = run("solve r.csv --capacity 1G --currency USD --effort 0.1 --csv plan.csv --json")
    assert [sale["rate"] for sale in plan["requests"]] == [300, 200] and plan["transfers"][0]["promised"]
    video = rows((tmp_path / "plan.csv").read_text("utf-8"))[0]
    assert moment(video["ends_at"]) - moment(video["starts_at"]) == timedelta(minutes=10)
    run("solve r.csv --currency EUR", status=2)  # nothing is converted
    assert run("topology links.csv --json")["links"][0]["capacity"] == 10_000
    assert run("topology bare.csv --capacity-unit bit/s --json")["links"][0]["capacity"] == 2000
    run("topology bare.csv", status=2)
    market = run("check c.yaml --json")["market"]
    assert market.items() >= {"mode": "posted", "slot_seconds": 3600, "horizon_slots": 72, "cancel_fee": 0.5}.items()


def test_simulations(run, tmp_path):
    (tmp_path / "links.csv").write_text(LINKS)
    (tmp_path / "traffic.txt").write_text(TRAFFIC)
    flags = "--topology links.csv --min-price 1 --max-price 99 --default-price 5 --currency EUR --no-compare --json"
    found = run(f"simulate --mode posted --slot-seconds 6h --days 1 --per-day 8 --notice 1 {flags}")
    assert found["currency"] == "EUR" and has(found["runs"][0], "run") and not found["runs"][0]["oversold"]
    traffic = "--traffic traffic.txt --traffic-unit Mbit/s --traffic-interval 1h --willingness 40 --spread 0.2"
    found = run(f"simulate {traffic} --flexible 0.5 --per-day 40 --notice 1 {flags}")
    assert found["assumption"]["text"] and max(found["unpriced"]["busiest_link_by_slot"]) > 0
    assert found["runs"][0]["revenue"] > 0 and found["runs"][0]["rationed"] == found["runs"][0]["oversold"] == 0


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"127.0.0.1:{probe.getsockname()[1]}"


@contextlib.contextmanager
def serving(run, folder, mode):
    """Yield the controller's URL, and the tokens of the operator and of a tenant."""
    boss, acme, listen = run("token --json"), run("token --json"), free_address()
    tenants = f"tenants: {{acme: {{tokens: ['{acme['hash']}'], prefixes: [10.0.1.0/24], monthly_cap: 900000}}}}"
    (folder / "c.yaml").write_text(f"{CONFIG}operator_tokens: ['{boss['hash']}']\n{tenants}")
    flags = f"--config c.yaml --listen {listen} --openflow {free_address()} --database market.db --mode {mode}"
    with subprocess.Popen([sys.executable, "-m", "idc_pricing_app", "serve", *flags.split()]) as process:
        try:
            client = Client(f"http://{listen}", boss["token"], patience=120)
            while client.status()["role"] != "leader":
                time.sleep(0.1)
            yield client.url, boss["token"], acme["token"]
        finally:
            process.terminate()


def buy_at_a_quote(client, at):
    quote = client.quote("paris", "berlin", rate="0.5G", start=at, duration=2 * HOUR)
    assert has(quote, "quote") and quote["firm"] and quote["valid_until"] and quote["currency"] == "EUR"
    assert (quote["available_mbps"], quote["total"]) == (10_000, pytest.approx(500 * quote["unit_price"]))
    made = client.bid("paris", "berlin", [(150, "500 Mbit/s")], id="backup", start=at, until=at + 2 * HOUR)
    assert has(made, "request") and has(made["contracts"][0], "contract")
    assert (made["state"], made["firm"], made["rate"]) == ("pending", True, 500)
    assert (moment(made["starts_at"]), moment(made["ends_at"])) == (at, at + 2 * HOUR)
    assert made["charge"] == pytest.approx(quote["total"])  # and not its limit
    with pytest.raises(TimeoutError):
        client.wait("backup", tenant="acme", timeout=0)

    missed = client.submit({"src": "paris", "dst": "rome", "rate": "1 MB/s", "price": "0.50 EUR", "duration": "90m"})
    assert client.wait(missed["id"])["state"] == "priced-out" and missed["unit_price"] > 0.5
    assert (missed["charge"], missed["end"]) == (0, missed["start"] + 1)
    too_much = client.quote("paris", "oslo", rate="2G", start=at)
    assert (too_much["firm"], too_much["total"]) == (False, None)
    assert refusal(client.bid, "paris", "oslo", [(150, 2000)], start=at).problem["available_mbps"] == 1000
    over = refusal(client.bid, "paris", "rome", [(9000, 9000)], start=at, duration="1d")
    assert over.status == 409 and over.problem["cap_left"] == pytest.approx(900_000 - made["charge"])
    for field, text in {"rate": "10 gb/s", "price": "5 USD"}.items():
        bad = refusal(client.submit, {"src": "paris", "dst": "rome", "rate": 1, "price": 1, field: text})
        assert (bad.status, bad.problem["field"]) == (422, field)
    return made


def change_and_cancel(client, made, at):
    raised = client.change("backup", rate="1G")
    assert (raised["rate"], raised["pending_change"]) == (1000, None)
    assert raised["charge"] - raised["refund"] == pytest.approx(2 * made["charge"])
    longer = client.change(request_id="backup", tenant="acme", duration="3h", price=150)
    assert moment(longer["ends_at"]) == at + 3 * HOUR and longer["charge"] > raised["charge"]
    assert refusal(client.change, "backup", rate="20G").status == 409
    assert client.request("backup")["charge"] == longer["charge"]
    shorter = client.change("backup", until=at + 2 * HOUR)
    assert shorter["end"] == made["end"] and shorter["refund"] > longer["refund"]

    asked = client.bid("paris", "rome", lambda price: 100 / price, start=at, match={"dst_port": 1})
    assert asked["charge"] == pytest.approx(100)
    assert client.cancel(asked["id"])["refund"] == pytest.approx(50)
    copy = client.transfer("paris", "oslo", "2 GB", at + 2 * HOUR, "9,000 EUR", start=at, max_rate="1G")
    assert copy["firm"] and refusal(client.change, copy["id"], rate=1).status in (409, 422)
    return copy


def order_again_and_again(client):
    when = {"start": "01:00", "until": "04:00", "zone": "Asia/Tokyo", "match": {"dst_port": 2}}
    order = client.order("paris", "rome", id="nightly", rate="1M", price=900, **when)
    assert has(order, "order") and (order["state"], order["zone"]) == ("standing", "Asia/Tokyo")
    first = next(found for found in client.requests() if found["id"].startswith("nightly@"))
    assert first["id"] == f"nightly@{first['starts_at']}" and first["starts_at"].endswith("T16:00:00Z")
    assert (first["rate"], first["end"]) == (1, first["start"] + 2)
    assert [found["id"] for found in client.orders(tenant="acme")] == ["nightly"]
    assert client.cancel_order(order_id="nightly", tenant="acme")["state"] == "ended"
    assert client.request(first["id"])["state"] == "cancelled"


def close_links(client, operator, copy, at):
    assert refusal(client.plan_maintenance, "paris", "berlin", start=at, duration="1h").status == 403
    window = operator.plan_maintenance(a="paris", b="berlin", start=at, until=at + HOUR)
    assert has(window, "window") and client.maintenance() == [window]
    assert client.quote("paris", "berlin", start=at)["route"] == ["paris", "rome", "berlin"]
    assert client.request("backup")["contracts"][0]["detour"][0]["route"] == ["paris", "rome", "berlin"]
    cut = operator.plan_maintenance("berlin", "oslo", start=at, duration=2 * HOUR)
    assert cut["no_detour"] == [{"tenant": "acme", "request": copy["id"]}]
    for planned in (window, cut):
        assert operator.cancel_maintenance(window_id=planned["id"])["id"] == planned["id"]
    assert client.maintenance() == [] and client.request("backup")["contracts"][0]["detour"] is None


def read_events(client):
    events = list(client.events(tenant="acme"))
    assert all(has(event, "event") and event["data"]["tenant"] == "acme" for event in events)
    assert list(client.events(after=events[0]["id"]))[: len(events) - 1] == events[1:]
    told = {event["type"]: event["data"].keys() for event in events}
    for kind, fields in {
        "request.sold": "request unit_price",
        "request.priced_out": "request unit_price",
        "request.changed": "request rate end",
        "request.rerouted": "request route",
        "request.no_detour": "request a b starts_at ends_at",
        "request.ended": "request reason",
        "order.ended": "order reason",
    }.items():
        assert told[kind] >= set(fields.split()), kind


def read_invoice(client, at):
    (listed,) = client.invoices(period=f"{at:%Y-%m}")
    invoice = client.invoice(number=f"{at:%Y%m}-acme")
    assert has(listed, "invoice") and has(invoice, "itemized") and invoice.items() >= listed.items()
    assert (invoice["seller"], invoice["currency"], invoice["final"]) == ("Example Networks", "EUR", False)
    assert all(has(line, "line") for line in invoice["lines"])
    assert {line["kind"] for line in invoice["lines"]} == {"charge", "refund"}
    assert sum(line["amount_minor"] for line in invoice["lines"]) == invoice["total_minor"]
    assert invoice["amount_due"] == invoice["total_minor"] / 100 == pytest.approx(invoice["total"], abs=0.005)
    assert client.invoice(f"{at:%Y%m%d}-acme")["period"] == f"{at:%Y-%m-%d}"
    page = client.invoice_page(number=invoice["number"])
    assert "<html" in page and invoice["number"] in page and "Example Networks" in page
    focus = rows(client.focus(period=invoice["period"], tenant="acme"))
    assert has(focus[0], "focus")
    assert sum(float(row["BilledCost"]) for row in focus) == pytest.approx(invoice["amount_due"])
    return invoice


def use_the_commands(run, folder, tenant, operator, at, invoice):
    number, when = invoice["number"], f"--at {at:%Y-%m-%dT%H:%MZ}"
    assert run(f"invoice {number} --html i.html --focus f.csv --csv i.csv {tenant}")["lines"] == invoice["lines"]
    assert number in (folder / "i.html").read_text("utf-8") and has(rows((folder / "f.csv").read_text())[0], "focus")
    assert float(rows((folder / "i.csv").read_text("utf-8"))[0]["amount_due"]) == invoice["amount_due"]
    quote = run(f"quote paris rome --rate 5M {when} --for 2h {tenant}")
    bid = run(f"bid paris rome --rate 5M --price 150 {when} --until {at + 2 * HOUR:%H:%MZ} --id mine {tenant}")
    assert bid["charge"] == pytest.approx(quote["total"])
    assert run(f"change mine --rate 2M {tenant}")["refund"] == pytest.approx(bid["charge"] * 0.6 * 0.5)
    assert run(f"change mine --for 3h --price 150 {tenant}")["end"] == bid["end"] + 1
    missed = run(f"bid paris oslo --rate 1M --price 0.5 --dst-port 3 --at +1 --wait {tenant}", status=1)
    assert missed["state"] == "priced-out"
    assert run(f"bid paris oslo --volume 1GB --budget 9000 --at +1 --deadline +3 {tenant}")["firm"]
    rule = "--rrule FREQ=WEEKLY;BYDAY=SA,SU;COUNT=10 --zone Europe/Paris"
    order = run(
        f"order paris oslo --rate 1M --price 0.5 --at 08:00 --for 6h {rule} --dst-port 4 --id weekends {tenant}"
    )
    assert order["seconds"] == 6 * 3600
    assert [found["id"] for found in run(f"orders {tenant}")["orders"]] == ["nightly", "weekends"]
    assert run(f"cancel weekends --order {tenant}")["state"] == "ended"
    assert has(run(f"events --after 1 --tenant acme {operator}")["events"][0], "event")
    window = run(f"maintenance berlin rome {when} --for 2h {operator}")
    assert run(f"maintenance {tenant}")["maintenance"] == [window]
    assert run(f"maintenance --cancel {window['id']} {operator}")["id"] == window["id"]


@pytest.mark.real
def test_a_posted_market(run, tmp_path):
    if (left := -time.time() % 3600) < 90:  # quotes hold until the slot ends
        time.sleep(left + 1)
    at = datetime.now(timezone.utc).replace(hour=6, minute=0, second=0, microsecond=0) + timedelta(days=1)
    with serving(run, tmp_path, "posted") as (url, boss, acme):
        client, operator = Client(url, acme), Client(url, boss)
        assert has(client.status(), "status") and client.status()["mode"] == "posted"
        assert client.sites()["tenants"] == {"acme": ["10.0.1.0/24"]} and not client.links()[0]["maintenance"]
        made = buy_at_a_quote(client, at)
        copy = change_and_cancel(client, made, at)
        order_again_and_again(client)
        close_links(client, operator, copy, at)
        read_events(client)
        invoice = read_invoice(client, at)

        def get(path, **headers):
            return requests.get(url + path, headers={"Authorization": f"Bearer {boss}", **headers}, timeout=30)

        curve = get("/v1/curve?src=paris&dst=oslo&slots=3").json()
        assert curve["route"] == ["paris", "berlin", "oslo"] and [has(p, "point") for p in curve["slots"]] == [True] * 3
        assert get(f"/v1/invoices/{invoice['number']}", Accept="text/html").headers["Content-Type"][:9] == "text/html"
        assert has(rows(get("/v1/invoices?format=csv").text)[0], "invoice")
        assert get("/v1/events?order=newest&limit=1").json()["events"][0]["id"] > 1
        to = f"--url {url} --json --token"
        use_the_commands(run, tmp_path, f"{to} {acme}", f"{to} {boss}", at, invoice)

        config = (tmp_path / "c.yaml").read_text()
        assert refusal(client.reload).status == 403 and run(f"reload {to} {boss}")["touched"] == []
        (tmp_path / "c.yaml").write_text(config + "\nnonsense: 1")
        assert "nonsense" in str(refusal(operator.reload)) and client.request("backup")["state"] == "pending"
        (tmp_path / "c.yaml").write_text("\n".join(line for line in config.splitlines() if "oslo" not in line))
        foreseen = run(f"check c.yaml --against {url} --token {boss} --json")["touched"]
        for touched in (foreseen, operator.reload()["touched"]):
            assert any(t["effect"] and (t["tenant"], t["request"]) == ("acme", copy["id"]) for t in touched)
        ended = client.request(copy["id"])
        assert ended["note"] and ended["refund"] + ended["credit"] == pytest.approx(ended["charge"])


@pytest.mark.real
def test_a_clearing_market(run, tmp_path):
    with serving(run, tmp_path, "clearing") as (url, _, acme):
        client = Client(url, acme)
        quote = client.quote("paris", "berlin", rate="1G", start="3h", duration="2h")
        assert has(quote, "quote") and not quote["firm"] and client.status()["mode"] == "clearing"
        made = client.bid("paris", "berlin", [(30, "1G")], id="backup", start="3h", duration="2h")
        edited = client.change("backup", demand="30:2G 45:1G", slots=5)
        assert (edited["state"], edited["firm"], edited["pending_change"]) == ("pending", False, None)
        assert (edited["end"], edited["terms"]["demand"]) == (made["start"] + 4, [[30, 2000], [45, 1000]])
        assert client.order("paris", "rome", rate=1, price=30, duration="6h")["rrule"] is None
