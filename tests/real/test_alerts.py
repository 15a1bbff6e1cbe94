"""The alert rules, held to promtool and to what a real controller reports."""

import re
import subprocess

import pytest
import requests
import yaml

from tests.manual import ROOT

pytestmark = pytest.mark.real

RULES = ROOT / "examples/alerts.yaml"


def test_a_controller_with_no_switches_raises_just_the_alerts_for_that(start, tmp_path):
    controller = start()
    controller.client.bid("dc1", "dc2", [(30, 1)], slots=60)
    controller.wait_for("the contract", lambda client: next(client.requests())["state"] == "active", 20)
    found = dict(re.findall(r"^(idc_\w+) (\S+)$", requests.get(f"{controller.url}/metrics", timeout=10).text, re.M))
    assert set(re.findall(r"idc_\w+", RULES.read_text())) <= set(found)
    series = [{"series": f'{name}{{job="idc-pricing"}}', "values": f"{value}+0x20"} for name, value in found.items()]
    firing = [
        {"labels": f'{{alertname="{name}"}}', "value": 1} for name in ("IdcContractsUnserved", "IdcSwitchMissing")
    ]
    check = {"expr": "count by (alertname) (ALERTS{alertstate='firing'})", "eval_time": "5m", "exp_samples": firing}
    case = {"interval": "1m", "input_series": series, "promql_expr_test": [check]}
    (tmp_path / "case.yaml").write_text(yaml.safe_dump({"rule_files": [str(RULES)], "tests": [case]}))
    for words in (["check", "rules", RULES], ["test", "rules", tmp_path / "case.yaml"]):
        run = subprocess.run(["promtool", *words], capture_output=True, text=True, check=False)
        assert run.returncode == 0, run.stdout + run.stderr
