"""Leaving the network up after a run, at Mininet's prompt."""

from __future__ import annotations

import os
import signal

from mininet.cli import CLI
from mininet.log import setLogLevel

from idc_pricing_app.console import say

from .b4 import UNBOUGHT
from .testbed import Testbed

_STANDARD_INPUT = 0
_PING_TIMEOUT_SECONDS = "0.1"


def keep_running(testbed: Testbed) -> None:
    """Return once the user leaves the prompt. With no input to read, wait for a signal instead."""
    hosts = ", ".join(f"{host.name} is {site} ({host.IP()})" for site, host in testbed.hosts.items())
    say(f"The network stays up: {hosts}.")
    has_no_input = os.path.samestat(os.fstat(_STANDARD_INPUT), os.stat(os.devnull))
    if has_no_input:
        signal.pause()
    say(UNBOUGHT)
    say("This is Mininet's prompt. Type exit to end it all.")
    setLogLevel("output")
    CLI.initReadline = classmethod(lambda cls: None)  # or it would leave a history file behind
    _Prompt(testbed.net)


class _Prompt(CLI):
    def do_pingall(self, line: str) -> None:
        """Ping between all hosts, waiting only briefly for each."""
        say(UNBOUGHT)
        super().do_pingall(line or _PING_TIMEOUT_SECONDS)
