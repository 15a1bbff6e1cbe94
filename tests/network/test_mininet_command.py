"""Mininet's own command, against a controller started by hand with no config."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.network.conftest import buy

pytestmark = pytest.mark.real

NETWORK = {"links": [["a", "b"]]}
PORTS = ()  # the test bed is here only for its Open vSwitch
# As mn, but for raising the machine's kernel limits, and for the clean-up after an error that kills others' processes.
MN = """
import runpy, sys, mininet.clean, mininet.net
mininet.net.fixLimits = mininet.clean.cleanup = lambda: None
sys.argv.pop(0)
runpy.run_path(sys.argv[0], run_name="__main__")
"""


def test_paid_tcp_crosses_b4(testbed, launch, tmp_path):
    testbed.net.stop()
    testbed.net.stop = lambda: None
    controller = launch({"market": {"slot_seconds": 2}}, wait=False)
    arguments = "--custom mininet_scenarios/b4.py --topo b4 --controller remote,port=6653 --switch ovs,datapath=user"
    command = [sys.executable, "-c", MN, str(Path(sys.executable).with_name("mn")), *arguments.split()]
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env={**os.environ, "HOME": str(tmp_path)},
    ) as mn:
        controller.wait_for_network()
        buy(controller, "r", "dc1", "dc12", 2, 5201, 5)
        script = "h12 iperf3 -s -1 -D\nsh sleep 0.3\nh1 iperf3 -c h12 -t 2 -f m\nexit\n"
        output = mn.communicate(script, timeout=60)[0]
    assert "pingall gets no answers" in output
    assert 1.5 < float(re.search(r"([\d.]+) Mbits/sec +receiver", output)[1]) < 2.5
