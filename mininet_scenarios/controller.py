"""A controller as a child process."""

from __future__ import annotations

import contextlib
import itertools
import os
import re
import socket
import subprocess
import sys
import time
from http import HTTPStatus
from pathlib import Path
from typing import Any, Callable

import yaml

from idc_pricing_app.client import ApiError, Client

from . import priority

# Below the kernel's own range: there, a client that waits for the controller can be given its port, and hold it.
_LOWEST_PORT = 20_000
_PORTS_END = 32_000
_OWN_OFFSET = os.getpid() % 1000 * 10  # so that processes which run side by side begin at different ports
_PORTS = itertools.cycle(range(_LOWEST_PORT + _OWN_OFFSET, _PORTS_END))

_POLL_SECONDS = 0.05
_STOP_SECONDS = 10
_LOG_TAIL_CHARACTERS = 3000


def command(framework: str, python: str = sys.executable) -> list[str]:
    """Return the command that runs the controller, but for its config. ``ryu-manager`` is Ryu's own."""
    if framework == "ryu-manager":
        return [str(Path(python).with_name("ryu-manager")), "idc_pricing_app.controller.app"]
    return [python, "-m", "idc_pricing_app", "serve", "--framework", framework]


def free_address() -> str:
    """Return a loopback address that is free, and that no earlier call returned."""
    while True:
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", next(_PORTS))) as probe:
            return f"127.0.0.1:{probe.getsockname()[1]}"


class Controller:
    """Runs on a config given as data. Its config, log and default database are in ``folder``."""

    def __init__(self, argv: list[str], config: dict[str, Any], folder: Path, token: str | None = None) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._argv = argv
        self.log = folder / "controller.log"
        self._config = folder / "config.yaml"
        self._config.write_text(yaml.safe_dump(config, sort_keys=False))
        self.url = f"http://{config.get('listen', '127.0.0.1:8080')}"
        self.client = Client(self.url, token, patience=0)
        self.client.session.trust_env = False  # a proxy has no way into the sandbox
        self.start()

    def start(self) -> None:
        with self.log.open("a") as log:
            environment = {**os.environ, "IDC_PRICING_CONFIG": str(self._config)}
            self.process = subprocess.Popen(
                self._argv, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            )

    def wait_for(self, what: str, holds: Callable[[Client], Any], seconds: float = 120) -> Any:
        """Ask until something is true, and return it."""
        give_up_at = time.monotonic() + seconds
        while time.monotonic() < give_up_at and self.process.poll() is None:
            try:
                if found := holds(self.client):
                    return found
            except ApiError as error:
                is_starting = error.status in (None, HTTPStatus.SERVICE_UNAVAILABLE)
                if not is_starting:
                    raise
            time.sleep(_POLL_SECONDS)
        log_tail = self.log.read_text()[-_LOG_TAIL_CHARACTERS:]
        raise TimeoutError(f"gave up waiting for {what}. The controller's log ends:\n{log_tail}")

    def wait_for_rest(self) -> None:
        self.wait_for("its first answer", lambda client: client.status())
        priority.favour_session(self.process.pid)  # only now, or starting it would stall the others that run

    def wait_for_network(self) -> None:
        def ready(client: Client) -> bool:
            switches = client.status()["switches"]
            return switches["in_sync"] == switches["expected"] and all(link["state"] == "up" for link in client.links())

        self.wait_for_rest()
        self.wait_for("the switches and links", ready)

    def changes_sent(self) -> int:
        """Return how many rules, groups and meters it has changed on the switches that are connected."""
        metrics = self.client.session.get(f"{self.url}/metrics").text
        counts = re.findall(r"^idc_switch_changes_total\S+ (\S+)", metrics, re.MULTILINE)
        return int(sum(float(count) for count in counts))

    def stop(self) -> int:
        self.process.terminate()
        try:
            return self.process.wait(_STOP_SECONDS)
        finally:
            self.process.kill()
