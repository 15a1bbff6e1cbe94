"""Kill the controller at random moments while requests are posted and cleared, then audit the ledger.

python -m benchmarks.kills [KILLS] [DATABASE_URL]
"""

from __future__ import annotations

import itertools
import os
import random
import signal
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

from idc_pricing_app.client import ApiError, Client
from mininet_scenarios.controller import Controller, command, free_address


def survive(kills: int, folder: Path, database: str = "market.db") -> dict[str, Any]:
    """Return counts of what was acknowledged, and of what went wrong."""
    config = {"listen": free_address(), "openflow": free_address(), "database": database}
    controller = Controller(command("os-ken"), {**config, "market": {"slot_seconds": 1, "lead_seconds": 0.5}}, folder)
    acknowledged: list[str] = []
    refused: list[ApiError] = []
    done = threading.Event()
    chance = random.Random(0)

    def post() -> None:
        client = Client(controller.url, patience=60)
        for n in itertools.takewhile(lambda _: not done.is_set(), range(1, 65_000)):
            try:  # with no id of our own, only the idempotency key keeps a retry from buying twice
                made = client.bid("dc1", f"dc{2 + n % 11}", [(200, 1)], slots=200, match={"dst_port": n})
                acknowledged.append(made["id"])
            except ApiError as error:
                refused.append(error)

    def wait_for_bids(count: int) -> None:
        controller.wait_for("more bids", lambda _: len(acknowledged) >= count)

    poster = threading.Thread(target=post)
    poster.start()
    try:
        for _ in range(kills):
            controller.wait_for("the lead", lambda client: client.status()["role"] == "leader")
            wait_for_bids(len(acknowledged) + chance.randint(5, 80))  # a count, so that a slow machine tests as much
            time.sleep(chance.uniform(0, 0.05))
            # Half the time the clearing process lives on for a moment, and must be fenced out or harmless.
            (os.killpg if chance.random() < 0.5 else os.kill)(controller.process.pid, signal.SIGKILL)
            controller.process.wait()
            controller.start()
    finally:
        done.set()
        poster.join()
    try:
        controller.wait_for("the last clearing", lambda client: all(r["firm"] for r in client.requests()))
        stored = {request["id"]: request for request in controller.client.requests()}
        charged = sum(invoice["charge"] for invoice in controller.client.invoices())
    finally:
        controller.stop()
    return {
        "acknowledged": len(acknowledged),
        "refused": len(refused),
        "lost": len(set(acknowledged) - stored.keys()),
        "stored twice": len(stored.keys() - set(acknowledged)),
        "sold twice": sum(len(request["contracts"]) > 1 for request in stored.values()),
        "unsold": sum(not request["contracts"] for request in stored.values()),
        "overcharged": round(charged - sum(r["unit_price"] * r["rate"] for r in stored.values() if r["contracts"]), 1),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(survive(int(sys.argv[1]) if sys.argv[1:] else 100, Path(scratch), *sys.argv[2:3]))
