"""A few seeds of the fault simulation, and proof that it notices bugs. ``python -m benchmarks.faults`` runs many."""

import pytest

from benchmarks.faults.world import run
from idc_pricing_app.dataplane import cable, links, meters
from idc_pricing_app.market.rules import billing, rerouting
from idc_pricing_app.store import contracts


@pytest.mark.parametrize("seed", range(12))
def test_seed(seed):
    assert run(seed)["contracts"]


@pytest.mark.parametrize(
    ("owner", "name", "bug", "finding"),
    [
        (billing, "credit", lambda *_: [], "is credited 0"),
        (cable.Cable, "_silent", lambda *_: False, "is credited"),
        (links.Links, "site_port_is_down", lambda *_: False, "is credited"),
        (meters, "for_rate", lambda options, rate: meters._meter(options, rate * 1.1, 250), "passes unpaid"),
        (contracts, "update", lambda *_: None, "passes unpaid|overfull"),
        (rerouting, "overfull", lambda rates, network: rates > 1e9, "overfull"),
    ],
    ids=["no credit", "silence ignored", "site port ignored", "loose meter", "cancel lost", "lost cable ignored"],
)
def test_a_planted_bug_is_caught(monkeypatch, owner, name, bug, finding):
    monkeypatch.setattr(owner, name, bug)
    with pytest.raises(AssertionError, match=f"({finding}).*benchmarks.faults 1"):
        for seed in range(150):
            run(seed)
