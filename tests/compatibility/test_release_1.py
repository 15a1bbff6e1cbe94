"""A program written against version 1.0. It uses that release's whole public surface, and only that.

Add nothing newer here, and change nothing that it calls: it stands for users' programs.
"""

import json
import re
import socket
import subprocess
import sys
import time
from datetime import datetime, timedelta, timezone

import pytest
import requests

import idc_pricing_app as idc
from idc_pricing_app import pricing
from idc_pricing_app.cli.main import main
from idc_pricing_app.client import ApiError, Client
from idc_pricing_app.research.evaluation import figure3

REQUESTS = """\
id,src,dst,start,end,slots,utility,weight,alpha,demand,routes,max_hops,deadline,split,gigabytes,budget,max_rate
bid,dc1,dc4,0,1,,table,,,30:5 45:2,2,4,2,no,,,
fair,dc1,dc3,0,,2,alpha-fair,60,1.2,,,,,,,,
copy,dc2,dc5,0,,,,,,,1,3,3,,0.1,9000,8
"""
CONFIG = """
topology: b4
sites:
  dc1: {dpid: 0x21, prefixes: [10.9.0.0/16], port: 9, mac: "52:54:00:12:34:56", gateway: 10.9.0.1, position: [1, 2]}
links: [{a: dc1, b: dc2, capacity: 50, a_port: 7, b_port: 7}, [dc1, dc3, 40]]
listen: 127.0.0.1:8080
openflow: 127.0.0.1:6653
database: unused.db
market: {scheme: item, slot_seconds: 300, lead_seconds: 20, horizon_slots: 100, capacity: 30, min_price: 2,
  max_price: 300, default_price: 10, epsilon: 0.2, utilization: 0.9, effort: 0.1, seed: 3}
dataplane: {unclaimed: best-effort, best_effort_mbps: 0.5, reply_share: 0.1, burst_seconds: 0.2, max_flows: 9,
  packet_ins_per_second: 50, poll_seconds: 3, audit_seconds: 9, tables: [0, 1, 2, 3], first_meter: 50, discover: true}
limits: {body_bytes: 9000, table_steps: 99, duration_slots: 50, open_requests: 99, open_size: 9999,
  calls_per_second: 999}
"""
TLS = "openflow_tls: {key: r.csv, certificate: r.csv, ca: r.csv}"
FIELDS = {
    "status": "slot slot_seconds first_open_slot horizon_slots time scheme min_price max_price role caller switches "
    "last_clearing problems",
    "request": "id tenant state firm src dst start end starts_at ends_at match terms route unit_price rate charge "
    "refund credit rationed bytes_delivered bytes_dropped measured_rate problem note contracts",
    "contract": "start end rate unit_price paths detour unserved_seconds settled",
    "link": "src dst state capacity load_sold load_measured price shadow_price",
    "invoice": "tenant period contracts charge refund credit total total_micros bytes_delivered bytes_dropped final",
    "clearing": "slot made_at seconds scheme requests bids contracts revenue upper_bound fallback note",
    "plan": "scheme revenue upper_bound proven_ratio questions_per_user notes requests link_prices shadow_prices "
    "transfers audit",
    "run": "name prices revenue gigabytes served rationed peak_to_average oversold full transfers_promised "
    "deadlines_missed welfare welfare_share load_by_slot",
}


def has(document, kind):
    return set(FIELDS[kind].split()) <= document.keys()


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "r.csv").write_text(REQUESTS)
    (tmp_path / "fixed.csv").write_text("src,dst,demand\ndc1,dc4,30:5\n")
    (tmp_path / "c.yaml").write_text(CONFIG)

    def run(line, status=0):
        monkeypatch.setattr(sys, "argv", ["idc-pricing", *line.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        assert (ended.value.code or 0) == status, err
        return err if status else json.loads(out) if "--json" in line else out

    return run


def test_python(tmp_path):
    network = idc.Topology(sites=["a", "b", "c"], pairs=[("a", "b"), ("b", "c", 9)], positions={"a": (0, 1)})
    rules = idc.Rules(min_price=1, max_price=99, epsilon=0.2, utilization=1, default_price=5, try_ceiling=False)
    demands = [idc.Table(steps=[(30, 5)]), idc.AlphaFair(weight=9, alpha=1.2), idc.Exponential(weight=90, alpha=1)]
    asked = [
        idc.Request(id=str(n), src="a", dst="c", demand=d, start=0, end=0, routes=1, max_hops=2, deadline=0, split=True)
        for n, d in enumerate([*demands, lambda price: 9 / price])
    ]
    market, heard = idc.Market(topology=network, requests=asked, rules=rules, sold=None), []
    first = idc.solve(market=market, scheme="item", seed=1, effort=0.1, time_limit=60, progress=heard.append)
    plan = pricing.solve(market, "item", previous=first.tariff, exact=False, representative=None)
    assert isinstance(plan, idc.Plan) and idc.Plan is pricing.Plan and heard
    assert idc.audit(plan=plan) == pricing.audit(plan) == []
    assert (
        plan.upper_bound >= plan.revenue == plan.document()["revenue"] == pytest.approx(plan.unit_prices @ plan.rates)
    )
    sale = plan.sales[0]
    assert (sale.id, sale.route, sale.paths, sale.start, sale.end) == ("0", tuple("abc"), ((tuple("abc"), 1),), 0, 0)
    assert (sale.charge, sale.rationed) == (sale.unit_price * sale.rate, plan.rationed[0])
    assert (plan.shadow_prices.shape, plan.questions, plan.proven_ratio, plan.notes) == ((1, 4), None, None, ())

    terms = {"gigabytes": 0.01, "deadline": 3, "budget": 999, "start": 1, "max_rate": 5, "routes": 1, "max_hops": 2}
    transfers = [idc.Transfer(id="t", src="a", dst="c", **terms)]
    assert idc.book_transfers(plan=plan, transfers=transfers, slot_seconds=60)[0]["promised"]
    one = idc.Market(network, asked[1:2])
    demand, ratio = idc.best_representative(market=one)
    assert ratio == pytest.approx(1) and idc.solve(one, "uniform", representative=demand).revenue > 0
    assert idc.solve(one, "route", exact=True).revenue > 0
    schemes = "item route uniform flat-link tollbooth exhaustive time-dp time-uniform time-flat-link random-uniform"
    line = idc.Market(idc.Topology("ab", ["ab"]), [idc.Request("r", "a", "b", idc.Table([(200, 1)]))])
    for scheme in [*schemes.split(), "random-flat-link", "fixed"]:
        assert scheme in pricing.SCHEMES and idc.solve(line, scheme).revenue > 0

    (tmp_path / "r.csv").write_text(REQUESTS)
    b4 = idc.read_topology(source="b4")
    assert (b4.sites, idc.b4(capacity_mbps=7).pairs[0]) == (idc.b4().sites, ("dc1", "dc2", 7))
    assert len(idc.read_requests(path=tmp_path / "r.csv", topology=b4, encoding="utf-8")) == 3
    with pytest.raises(idc.InputError):
        idc.Table([])
    assert len(figure3(runs=1, our_runs=0, seed=0, jobs=1, progress=heard.append)) == 38


def test_offline_commands(run, tmp_path):
    market = "--topology b4 --epsilon 0.2 --min-price 1 --max-price 99 --default-price 5 --capacity 20"
    market += " --utilization 0.9 --seed 1 --encoding utf-8"
    plan = run(f"solve r.csv {market} --scheme item --effort 0.1 --time-limit 60 --slot-seconds 60 --json")
    assert has(plan, "plan") and plan["transfers"][0]["promised"]
    run("solve fixed.csv --scheme uniform --representative alpha-fair,30,1.2 --csv plan.csv --plot plan.png")
    assert (tmp_path / "plan.csv").read_text("utf-8-sig").startswith("id,route,start,end,unit_price,rate,charge,note")
    assert run("solve fixed.csv --scheme route --exact --json")["proven_gap"] < 0.01
    assert run(f"compare fixed.csv {market} --json")["schemes"][0]["revenue"] == pytest.approx(150)
    flags = "--topology b4 --scheme item --capacity 20 --utilization 0.9 --slot-seconds 21600 --effort 0.01 --notice 1"
    found = run(f"simulate r.csv --config c.yaml {flags} --seed 1 --encoding utf-8 --no-compare --plot s.png --json")
    assert has(found["runs"][0], "run")
    assert len(run(f"simulate {flags} --days 1 --per-day 3 --flexible 0 --compare --json")["runs"]) == 3
    assert run("reproduce --runs 1 --our-runs 0 --out paper --seed 1 --jobs 1 --json")["table1"]["1.1"] == 48
    assert run("topology b4 --json")["links"][0].items() >= {"a": "dc1", "b": "dc2", "capacity": None}.items()
    (tmp_path / "tls.yaml").write_text(CONFIG + TLS)
    assert run("check tls.yaml --json")["sites"][0]["link_ports"]["dc2"] == 7
    assert run("check --config c.yaml --topology b4 --json")["market"]["max_price"] == 300
    assert re.match(r"idc-pricing \d", run("--version"))
    flags = "--topology b4 --report out --framework os-ken --keep --port 0"
    assert "built-in scenario" in run(f"emulate no-such-scenario {flags}", status=2)


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"127.0.0.1:{probe.getsockname()[1]}"


@pytest.fixture
def served(run, tmp_path):
    """The controller's URL, and the tokens of the operator and of a tenant."""
    boss, acme, listen = run("token --json"), run("token --json"), free_address()
    tenants = f"tenants: {{acme: {{tokens: ['{acme['hash']}'], prefixes: [10.9.0.0/24]}}}}"
    (tmp_path / "c.yaml").write_text(f"{CONFIG}operator_tokens: ['{boss['hash']}']\n{tenants}")
    flags = f"--config c.yaml --topology b4 --listen {listen} --openflow {free_address()} --slot-seconds 600"
    flags += " --scheme item --capacity 20 --database market.db --framework os-ken --verbose"
    with subprocess.Popen([sys.executable, "-m", "idc_pricing_app", "serve", *flags.split()]) as process:
        try:
            client = Client(url=[f"http://{listen}"], token=boss["token"], patience=120)
            while not client.status()["last_clearing"]:
                time.sleep(0.1)
            yield f"http://{listen}", boss["token"], acme["token"]
        finally:
            process.terminate()


@pytest.mark.real
def test_the_client_the_routes_and_a_tenants_commands(run, served):
    url, boss, acme = served
    client = Client(url, acme)
    start, soon = client.status()["first_open_slot"] + 3, datetime.now(timezone.utc) + timedelta(hours=2)
    assert has(client.status(), "status") and client.ladder()[-1] == 300
    assert client.prices(slot=soon, slots=2).keys() >= {"scheme", "slot", "final", "link_prices"}
    quote = client.quote(
        src="dc1", dst="dc4", start=start, end=start, slots=1, routes=2, max_hops=3, deadline=start + 1
    )
    assert (quote["route"], quote["start"], quote["end"], quote["unit_price"]) == (
        ["dc1", "dc3", "dc4"],
        start,
        start,
        20,
    )
    match = {"ipv4_src": "10.9.0.5", "ipv4_dst": "10.0.4.0/25", "protocol": "tcp", "src_port": 1, "dst_port": 2}
    terms = {"start": start, "end": start, "routes": 2, "max_hops": 4, "split": False, "deadline": soon, "match": match}
    assert has(client.bid(src="dc1", dst="dc4", demand=[(30, 5)], id="steps", **terms), "request")
    for n, demand in enumerate((idc.Table([(9, 1)]), idc.AlphaFair(9, 1), idc.Exponential(90, 1), lambda p: 1), 5):
        assert client.bid("dc1", f"dc{n}", demand, start=start, slots=2)["state"] == "pending"
    made = client.transfer(src="dc1", dst="dc2", gigabytes=0.1, deadline=soon, budget=999, max_rate=5, start=start)
    assert has(made["contracts"][0], "contract")
    body = {"src": "dc1", "dst": "dc9", "demand": [[5, 1]], "start": start}
    assert client.submit(body=body, key="once")["id"] == client.submit(body, key="once")["id"]
    assert client.request(request_id="steps", tenant="acme")["terms"]["routes"] == 2
    assert client.cancel(request_id="steps", tenant="acme")["state"] == "cancelled"
    assert len(list(client.requests(state="pending", tenant="acme", order="newest"))) == 6
    assert list(client.flows()) == [] and has(client.links()[0], "link")
    assert has(next(client.invoices(period=made["starts_at"][:7], by="day", tenant="acme")), "invoice")
    with pytest.raises(ApiError) as refusal:
        client.transfer("dc1", "dc3", 0.1, soon, 0.001)
    assert refusal.value.status == 409 and isinstance(client.session, requests.Session)
    assert refusal.value.problem.keys() >= {"cheapest_price", "earliest_deadline", "price_at_earliest_deadline"}

    def get(path):
        answer = requests.get(url + path, headers={"Authorization": f"Bearer {boss}"}, timeout=30)
        assert answer.ok, answer.text
        return answer

    assert has(get(f"/v1/clearings?limit=1&after={start}").json()["clearings"][0], "clearing")
    assert get("/v1/sites").json()["sites"][0].keys() >= {"name", "prefixes", "position"}
    assert get("/v1/invoices?format=csv&limit=5&after=2000-01/a").text.startswith(FIELDS["invoice"].replace(" ", ","))
    assert get("/v1/requests?limit=1&after=1").json()["next"] == 2 and get("/v1/flows?limit=1&after=0").json()
    gauges = "leader slot problems switches_connected switches_in_sync contracts_running contracts_unserved link_price"
    gauges += " clearing_slot clearing_seconds clearing_requests clearing_revenue clearing_fallback link_sold_mbps"
    assert set(re.findall(r"^idc_(\w+)", get("/metrics").text, re.MULTILINE)) >= {*gauges.split(), "packet_ins_total"}
    assert all(get(path).text for path in ("/", "/openapi.json", "/healthz", "/readyz"))

    to = f"--url {url} --token {acme} --json"
    assert run(f"prices --slot +1 {to}")["link_prices"]
    shape = "--start +4 --slots 1 --deadline +6 --routes 2 --max-hops 6"
    assert run(f"quote dc1 dc10 {shape} {to}")["unit_price"] == 40
    packets = "--ipv4-src 10.9.0.7 --ipv4-dst 10.0.10.1 --protocol udp --src-port 5 --dst-port 6"
    assert run(f"bid dc1 dc10 30:5 45:2 {shape} --no-split --id mine {packets} {to}")["id"] == "mine"
    assert has(run(f"bid dc1 dc11 --start +4 --utility alpha-fair --weight 9 --alpha 1 {to}"), "request")
    assert run(f"bid dc1 dc12 --gigabytes 0.1 --budget 999 --max-rate 5 --start +4 --deadline +6 {to}")["firm"]
    assert run(f"requests --state pending --tenant acme --limit 1 {to}")["more"]
    assert run(f"requests mine {to}")["state"] == "pending"
    assert run(f"cancel mine --tenant acme {to}")["state"] == "cancelled"
    assert has(
        run(f"invoice --period {made['starts_at'][:7]} --tenant acme --csv i.csv {to}")["invoices"][0], "invoice"
    )
