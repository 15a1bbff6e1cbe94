"""Random purchases, changes, cancellations, retries and outages over REST, against books of the test's own.

The books know nothing of the ledger's code. They read the invoices' lines and the requests as a tenant would, and know
the posted price of each slot, since the test sets it.
"""

import contextlib
import random
import time
from collections import Counter, defaultdict
from datetime import datetime
from unittest import mock

import numpy as np
import pytest

from idc_pricing_app.api.app import create_app
from idc_pricing_app.market.contracts.move import reroute
from idc_pricing_app.market.contracts.settle import record_usage
from idc_pricing_app.market.selling.posted.tariffs import PostedTariff
from idc_pricing_app.model.tariff import LinkTariff
from idc_pricing_app.model.wiring import LinkFailures
from idc_pricing_app.store import contracts
from tests.support import Live

SLOT = 100
FIRST = 26_778  # six slots before February 1970, so that invoices turn final on the way
PRICED_SLOTS = 200
FEE = 0.25
CLOSE = 1e-4
STEPS = {"buy": 4, "rate": 5, "end": 5, "both": 2, "cancel": 1, "retry": 2, "wait": 6, "outage": 1, "restart": 0.4}


def slots_of(line):
    begins, ends = (datetime.fromisoformat(line[key].replace("Z", "+00:00")) for key in ("starts_at", "ends_at"))
    return range(int(begins.timestamp()) // SLOT, int(ends.timestamp()) // SLOT)


class Run:
    def __init__(self, folder, mode, seed):
        self.chance = random.Random(seed)
        self.database = folder / "db"
        self.mode = mode
        self.slot_prices = [self.chance.choice([1, 2, 30]) for _ in range(PRICED_SLOTS)]
        self.live = None
        self.now = FIRST * SLOT + 1.0
        self.link_is_down = False
        self.calls = []
        # The books
        self.lines = {}
        self.final_invoices = {}
        self.unserved_seconds = defaultdict(Counter)
        """By request and slot."""
        self.ended_in_an_outage = set()
        self.most_held = defaultdict(Counter)
        self.restart()

    def restart(self):
        if self.live:
            self.live.close()
        market = {"mode": self.mode, "effort": 0.01, "cancel_fee": FEE, "horizon_slots": 14, "exploration": 0}
        self.live = Live(self.database, {**market, "seller": f"seller {self.now}"}, links=[["a", "b", 20]])
        self.live.now = self.now
        if self.mode == "posted":
            prices = np.repeat([self.slot_prices], 2, axis=0).T.astype(float)
            tariff = PostedTariff(0, LinkTariff(self.live.settings.topology, FIRST, prices, np.ones(2)))
            self.live.selling.tariffs.during = lambda tx, slot: tariff
        self.api = create_app(self.live.service).test_client()

    def call(self, method, path, body=None):
        arguments = {"method": method, "json": body, "headers": {"Idempotency-Key": str(len(self.calls))}}
        before = self.requests()
        answer = self.api.open(f"/v1/{path}", **arguments)
        assert answer.status_code in (200, 201, 409, 422), answer.json
        if answer.status_code < 300:
            self.calls.append((path, arguments, answer.json))
        else:
            assert self.requests() == before, "a refusal changed something"
        return answer.json if answer.status_code < 300 else None

    def requests(self):
        return {request["id"]: request for request in self.live.requests()}

    def step(self):
        chance = self.chance
        (kind,) = chance.choices(list(STEPS), list(STEPS.values()))
        open_requests = [r for r in self.requests().values() if r["state"] in ("pending", "active")]
        rate = {"rate": chance.choice([0.1, 1, 2.3, 4, 9]), "price": chance.choice([40, 200, 200])}
        if self.link_is_down and chance.random() < 0.2:
            kind = "outage"  # it ends
        if kind == "wait":
            self.wait()
        elif kind == "restart":
            self.restart()
        elif kind == "outage":
            self.link_is_down = not self.link_is_down
            reroute(self.live.context, LinkFailures(frozenset({("a", "b")} if self.link_is_down else ())), self.now)
        elif kind == "retry" and self.calls:
            path, arguments, first = chance.choice(self.calls)
            before = self.requests()
            assert self.api.open(f"/v1/{path}", **arguments).json == first and self.requests() == before
        elif kind == "buy" or not open_requests:
            start = self.live.context.clock.first_open(self.now) + chance.choice([0, 0, 1, 3])
            where = {"src": "a", "dst": "b", "match": {"dst_port": 1 + len(self.calls)}}
            self.call("POST", "requests", {**where, **rate, "start": start, "slots": chance.randint(1, 8)})
        else:
            self.change(kind, chance.choice(open_requests), rate)

    def change(self, kind, request, rate):
        path = f"requests/{request['id']}"
        end = {"end": request["end"] + self.chance.choice([-3, -1, 1, 3])}
        if kind == "cancel":
            self.call("DELETE", path)
        else:
            self.call("PATCH", path, {"rate": rate, "end": end}.get(kind, {**rate, **end}))
        if self.link_is_down:
            self.ended_in_an_outage.add(request["id"])

    def wait(self):
        """Go to the moment after the next slot has closed, or from there into that slot. Then report as switches do."""
        slot = int(self.now // SLOT)
        next_slot_has_closed = self.now % SLOT > 80
        until = (slot + 1) * SLOT + 1.0 if next_slot_has_closed else slot * SLOT + 81.0
        with self.live.context.database.read() as tx:
            unsettled = contracts.changed_since(tx, 0)
            names = contracts.owners(tx, [contract.number for contract, _ in unsettled])
        usage = {}
        for contract, used in unsettled:
            begins, ends = max(self.now, contract.begins), min(until, contract.ends)
            lost = max(ends - begins, 0) * self.link_is_down
            self.unserved_seconds[names[contract.number][1]][contract.start_slot] += lost
            served_until = max(used.served_until, ends)
            usage[contract.number] = used._replace(
                served_until=served_until, unserved_seconds=used.unserved_seconds + lost
            )
        self.now = self.live.now = until
        record_usage(self.live.context, usage, [c.number for c, _ in unsettled if c.ends <= until], until)
        if not next_slot_has_closed:
            self.live.price_next_slot()

    def audit(self):
        lines = {}
        for listed in self.api.get("/v1/invoices").json["invoices"]:
            invoice = self.api.get(f"/v1/invoices/{listed['number']}").json
            assert sum(line["amount_minor"] for line in invoice["lines"]) == invoice["total_minor"]
            assert sum(map(amount, invoice["lines"])) == pytest.approx(invoice["total"], abs=CLOSE)
            if invoice["final"] or invoice["number"] in self.final_invoices:
                assert self.final_invoices.setdefault(invoice["number"], invoice) == invoice, "a final invoice changed"
            for line in invoice["lines"]:
                assert amount(line) == pytest.approx(line["amount"], abs=0.011), "a line does not multiply out"
                lines[line["line"]] = {key: line[key] for key in line.keys() - {"amount", "amount_minor"}}
        assert all(lines.get(number) == line for number, line in self.lines.items()), "a line changed, or is gone"
        self.lines = lines
        self.check_reversals()
        for request in self.requests().values():
            if request["firm"]:
                self.check_request(request, [line for line in lines.values() if line["request"] == request["id"]])

    def check_reversals(self):
        left = {number: amount(line) for number, line in self.lines.items() if line["kind"] == "charge"}
        for line in self.lines.values():
            if line["kind"] != "charge":
                charge = self.lines[line["reverses"]]
                assert charge["kind"] == "charge" and set(slots_of(line)) <= set(slots_of(charge))
                left[line["reverses"]] += amount(line)
        assert min(left.values(), default=0) > -CLOSE, "more is paid back than was charged"

    def check_request(self, request, lines):
        name = request["id"]
        paid_mbps = Counter()
        for line in sorted(lines, key=lambda line: line["line"]):
            for slot in slots_of(line) if line["kind"] != "credit" else ():
                paid_mbps[slot] += line["quantity"]
        held = {}
        for contract in request["contracts"]:
            for slot in range(contract["start"], contract["end"] + 1):
                if not contract["given_back"]:
                    held[slot] = contract["rate"]
        most_held = self.most_held[name]
        for slot, rate in held.items():
            most_held[slot] = max(most_held[slot], rate)
            assert paid_mbps[slot] > rate - CLOSE, "it holds what it has not paid for"
        for slot, mbps in paid_mbps.items():
            assert mbps < most_held[slot] + CLOSE, "it pays twice for the same Mbit/s"

        net = request["charge"] - request["refund"]
        assert net - request["credit"] == pytest.approx(sum(map(amount, lines)), abs=CLOSE)
        if self.mode == "posted":
            self.check_posted_amounts(held, net, lines)
        self.check_credit(request, net)

    def check_posted_amounts(self, held, net, lines):
        outright = sum(rate * self.slot_prices[slot - FIRST] for slot, rate in held.items())
        assert net > outright - CLOSE, "a series of changes costs less than its result"
        for line in lines:
            listed = sum(self.slot_prices[slot - FIRST] for slot in slots_of(line))
            keeps_the_fee = line["reason"] in ("lowered", "shortened", "cancelled")
            assert line["unit_price"] == pytest.approx(listed * (1 - FEE * keeps_the_fee), rel=1e-4)
            if keeps_the_fee:
                made_at = datetime.fromisoformat(line["made_at"].replace("Z", "+00:00")).timestamp()
                assert made_at < slots_of(self.lines[line["reverses"]]).start * SLOT, "it is refunded after its start"

    def check_credit(self, request, net):
        """Time is billed only while it is served."""
        if not all(contract["settled"] for contract in request["contracts"]):
            return
        due = 0.0
        for contract in request["contracts"]:
            if not contract["given_back"]:
                seconds = SLOT * (contract["end"] + 1 - contract["start"])
                share = self.unserved_seconds[request["id"]][contract["start"]] / seconds
                due += share * contract["unit_price"] * contract["rate"]
        most = net if request["id"] in self.ended_in_an_outage else due
        assert due - CLOSE <= request["credit"] <= most + CLOSE


def amount(line):
    return line["quantity"] * line["unit_price"]


def play(folder, mode, seed):
    """Return how many lines there were for each reason, and how many invoices turned final."""
    run = Run(folder, mode, seed)
    with mock.patch.object(time, "time", lambda: run.now), contextlib.ExitStack() as stack:
        stack.callback(lambda: run.live.close())
        for _ in range(70):
            run.step()
            run.audit()
        while any(r["state"] in ("pending", "active") for r in run.requests().values()):
            run.wait()
            run.audit()
        for _ in range(4):
            run.wait()
        run.audit()
    return Counter([line["reason"] for line in run.lines.values()] + ["final"] * len(run.final_invoices))


@pytest.mark.parametrize("mode", ["posted", "clearing"])
def test_the_rules_of_money_hold(tmp_path_factory, mode):
    wanted = {"purchase", "raise", "extension", "lowered", "not-served", "final"}
    seen = Counter()
    for seed in range(20):
        seen += play(tmp_path_factory.mktemp("money"), mode, seed)
        if seed >= 4 and wanted <= set(seen):
            break
    assert wanted <= set(seen)
