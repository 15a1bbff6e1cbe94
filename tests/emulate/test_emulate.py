"""``idc-pricing emulate`` from end to end, and installed from a wheel."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import requests

from idc_pricing_app import b4
from mininet_scenarios import sandbox
from mininet_scenarios.b4 import PAIRS
from tests.support import cli, eventually

pytestmark = pytest.mark.real

ROOT = Path(__file__).parents[2]
TINY = """
links: [[a, b]]
market: {slot_seconds: 3}
requests:
  - {id: r, src: a, dst: b, demand: "30:2"}
"""


@pytest.fixture(autouse=True)
def _machine():
    try:
        sandbox.require_machine()
    except sandbox.Missing as missing:
        pytest.skip(str(missing))


def emulate(folder, *arguments, **options):
    run = cli("emulate", *arguments, cwd=folder, **options)
    assert run.returncode == 0, run.stdout + run.stderr
    assert (folder / "report/report.png").stat().st_size
    report = json.loads((folder / "report/report.json").read_text())
    return report, {request["id"]: request for request in report["requests"]}


def link(report, src, dst):
    return next(link for link in report["links"] if (link["src"], link["dst"]) == (src, dst))


def test_the_default_scenario(tmp_path):
    report, sold = emulate(tmp_path)
    assert sum(request["measured_rate"] > 0 for request in sold.values()) >= 12
    assert sold["video"]["unit_price"] > 10 * sold["archive"]["unit_price"]
    quiet, busy = link(report, "dc1", "dc3")["price"][:2]
    assert busy > 2 * quiet


def test_rush_hour(tmp_path):
    report, sold = emulate(tmp_path, "rush-hour")
    assert max(link(report["flat"], "dc3", "dc4")["measured_load"]) > 1.5 * 9
    assert 0.95 * 9 < max(load for entry in report["links"] for load in entry["measured_load"]) < 1.03 * 9
    assert not any(request["rationed"] for request in sold.values())


def test_a_request_takes_the_detour_and_a_transfer_waits_for_the_cheap_slots(tmp_path):
    report, sold = emulate(tmp_path, "flexible")
    assert link(report, "dc2", "dc5")["measured_load"][1] == pytest.approx(5, rel=0.1)
    assert max(link(report, "dc3", "dc4")["measured_load"]) < 0.1
    assert link(report, "dc1", "dc3")["measured_load"] == pytest.approx([8] * 5, rel=0.1)
    assert (sold["nightly"]["start"], sold["nightly"]["bytes_received"] >= 7_500_000) == (3, True)


def test_at_posted_prices_tenants_pay_their_quotes_and_flexible_ones_take_the_cheap_slots(tmp_path):
    _, sold = emulate(tmp_path, "posted")
    assert all(request["measured_rate"] > 0 for request in sold.values())
    assert min(sold["backup"]["start"], sold["nightly"]["start"]) >= 3
    assert sold["backup"]["unit_price"] < sold["office-1"]["unit_price"]
    quoted = [request for request in sold.values() if request.get("quoted_price")]  # a slot's end may void one
    assert quoted and all(request["quoted_price"] == request["unit_price"] for request in quoted)


def test_two_tenants_circuits(tmp_path):
    _, sold = emulate(tmp_path, "circuits")
    assert [round(sold[name]["measured_rate"]) for name in ("acme", "zeta")] == [4, 6]


def sandboxes():
    """Return the processes that run in any emulation's sandbox."""
    found = set()
    for environment in Path("/proc").glob("[0-9]*/environ"):
        try:
            if sandbox.INSIDE.encode() in environment.read_bytes():
                found.add(environment)
        except OSError:
            pass
    return found


def begin(folder, *arguments, until):
    (folder / "s.yaml").write_text(
        TINY + "unpaid: [{id: u, src: b, dst: a}]\ndataplane: {max_flows: 0}\n" * ("--keep" in arguments)
    )
    command = [sys.executable, "-m", "idc_pricing_app", "emulate", "s.yaml", *arguments]
    process = subprocess.Popen(
        command,
        cwd=folder,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )
    said = ""
    while until not in said:
        line = process.stdout.readline()
        assert line, said
        said += line
    return process, said


@pytest.mark.parametrize(
    "end", [lambda pid: os.killpg(pid, signal.SIGINT), lambda pid: os.kill(pid, signal.SIGKILL)], ids=["ctrl-c", "kill"]
)
def test_nothing_is_left_behind(tmp_path, end):
    before, interfaces = sandboxes(), os.listdir("/sys/class/net")
    process, _ = begin(tmp_path, until="Starting the controller")
    assert len(sandboxes() - before) > 4
    assert os.listdir("/sys/class/net") == interfaces
    end(process.pid)
    assert "Traceback" not in process.communicate(timeout=10)[0]
    assert eventually(lambda: sandboxes() <= before)


def test_keep_reaches_loopback_and_offers_the_prompt_and_a_failed_check_fails_the_run(tmp_path):
    process, said = begin(tmp_path, "--keep", "--port", "0", until="Mininet's prompt")
    url = re.search(r"http://127.0.0.1:\d+/", said)[0]
    assert requests.get(f"{url}v1/requests/r", timeout=5).json()["state"] == "finished"
    typed = process.communicate("h1 ip address\npingall\nexit\n", timeout=20)[0]
    assert "10.0.1.1" in typed and "nobody has bought" in typed and "100% dropped" in typed
    assert (process.returncode, "FAILED: no flow was mapped to r" in said) == (1, True)  # as max_flows is 0


def test_it_says_what_is_missing(monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setattr(shutil, "which", lambda tool, path: None if tool == "iperf3" else tool)
    with pytest.raises(sandbox.Missing, match=r"(?s)root.*sudo apt-get install iperf3"):
        sandbox.require_machine()


def test_mininets_b4_is_the_controllers():
    assert [f"{a[2:]}-{b[2:]}" for a, b, _ in b4().pairs] == PAIRS.split()
