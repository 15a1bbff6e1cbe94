"""What an operator installs: the wheel's commands and its unit, and backups beside a running controller."""

import configparser
import json
import os
import shlex
import shutil
import socket
import subprocess
import sys
import threading

import pytest

from idc_pricing_app.client import Client
from idc_pricing_app.store.backup import back_up
from mininet_scenarios.controller import free_address
from tests.manual import ROOT
from tests.support import HUNG_SECONDS, Live, cli

pytestmark = pytest.mark.real


@pytest.fixture
def installed(tmp_path):
    """A folder that a wheel was installed in. Only the dependencies come from elsewhere."""
    left_out = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "*.so", "docs", "tests")
    shutil.copytree(ROOT, tmp_path / "source", ignore=left_out)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", tmp_path / "site", tmp_path / "source"], check=True)
    shutil.rmtree(tmp_path / "source")
    return tmp_path / "site"


def test_the_wheel_runs_as_its_unit_says(installed, tmp_path):
    for data in ("idc_pricing_app/api/dashboard/main.js", "idc_pricing_app/py.typed", "mininet_scenarios/scenarios"):
        assert (installed / data).exists()
    unit_file = installed / "share/idc-pricing/idc-pricing.service"
    verified = subprocess.run(["systemd-analyze", "verify", unit_file], capture_output=True, text=True)
    assert (verified.returncode, "idc-pricing" in verified.stderr) == (0, False), verified.stderr
    unit = configparser.RawConfigParser(strict=False)
    unit.read(unit_file)

    address = free_address()
    environment = {
        "PATH": f"{installed}/bin:{os.defpath}",
        "PYTHONPATH": str(installed),
        "IDC_PRICING_CONFIG": str(tmp_path / "config.yaml"),
        "IDC_PRICING_FLAGS": f"--listen {address} --openflow {free_address()}",
        "NOTIFY_SOCKET": str(tmp_path / "notify"),
    }
    shell = {"cwd": tmp_path, "env": environment, "text": True}

    def run(*words):
        return subprocess.run(words, check=True, stdout=subprocess.PIPE, timeout=HUNG_SECONDS, **shell).stdout

    token = json.loads(run("idc-pricing", "init", "--json"))["token"]
    assert "The config is good" in run("idc-pricing", "check", "config.yaml")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(environment["NOTIFY_SOCKET"])
        systemd.settimeout(120)
        service = subprocess.Popen(["sh", "-c", f"exec {unit['Service']['ExecStart']}"], **shell)
        try:
            assert systemd.recv(100) == b"READY=1"
            client = Client(f"http://{address}", token, patience=0)
            bought = client.bid("paris", "berlin", [(1, 1000)], duration="1h")
            run("idc-pricing", "backup", "copy.db")
            environment["MAINPID"] = str(service.pid)
            run(*shlex.split(unit["Service"]["ExecReload"]))
            assert client.request(bought["id"])["charge"] == pytest.approx(0.55, abs=0.01)
        finally:
            service.terminate()
            assert service.wait(30) == 0
    assert (tmp_path / "copy.db").stat().st_size > 0
    assert list((installed / "idc_pricing_app/controller/__pycache__").glob("engine.*"))


def test_a_backup_beside_a_steady_writer_is_whole(database, tmp_path, request):
    live = Live(database, {"mode": "posted"})
    is_copied = threading.Event()

    def keep_buying():
        for number in range(10**6):
            live.submit(f"later{number}", demand=[[1e6, 1]])
            if is_copied.is_set():
                return

    live.submit("before", demand=[[1e6, 1]])
    writer = threading.Thread(target=keep_buying)
    writer.start()
    try:
        back_up(database, tmp_path / "copy")
    finally:
        is_copied.set()
        writer.join()
        live.close()

    restored = tmp_path / "copy"
    if "://" in database:
        restored = request.getfixturevalue("postgres").create()
        subprocess.run(["pg_restore", f"--dbname={restored}", tmp_path / "copy"], check=True)
    copy = Live(restored, {"mode": "posted"})
    requests = copy.requests()
    assert requests[0]["id"] == "before"
    assert float(copy.invoices()[0]["total"]) == pytest.approx(sum(one["charge"] for one in requests), abs=0.01)
    copy.close()


def test_init_and_backup_overwrite_nothing(tmp_path):
    (tmp_path / "kept").write_text("mine")
    for words, cause in (
        (["init", "kept"], "exists already"),
        (["backup", "kept", "--database", "kept"], "exists already"),
        (["backup", "copy"], "idc-pricing.db does not exist"),
        (["backup", "copy", "--database", "kept"], "not a database"),
    ):
        refused = cli(*words, cwd=tmp_path)
        assert (refused.returncode > 0, cause in refused.stderr) == (True, True), refused.stderr
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("kept", "mine")]
