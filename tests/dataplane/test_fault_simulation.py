"""A few seeds of the fault simulation, and proof that it notices bugs. ``python -m benchmarks.faults`` runs many."""

import pytest

from benchmarks.faults.world import World, run
from idc_pricing_app.dataplane import arrivals, cable, meters, port_states
from idc_pricing_app.dataplane.endpoints import circuits, routed
from idc_pricing_app.market.billing.rules import credits, paid
from idc_pricing_app.market.contracts.rules import rerouting
from idc_pricing_app.model.topology import Topology
from idc_pricing_app.store import contracts


@pytest.mark.parametrize("seed", range(8))
def test_seed(seed):
    seen = run(seed)
    assert seen["contracts"]
    assert seed % 3 != 1 or seen["terms across a month's end"]


def test_a_restart_remembers_which_of_two_cables_loses_its_frames(tmp_path):
    world = World(0, tmp_path)
    world.strike = world.operate = lambda *_: None

    def working_after(seconds):
        for _ in range(4 * seconds):
            world.step()
        return list(world.controller.sync.fabric.links.working("a", "b"))

    assert working_after(2) == [0, 1]
    world.network.losing.add(("a", 2))
    world.link_faults = 2  # so that the auditor excuses outages
    left = working_after(4)
    world.controller.close()
    world.connected = set()
    world.revive()
    assert len(left) == 1
    assert working_after(0) == left
    world.network.losing.clear()
    assert working_after(2) == [0, 1]
    world.controller.close()


@pytest.mark.parametrize(
    ("owner", "name", "bug", "finding", "first_seed"),
    [
        (credits, "for_outages", lambda *_: [], "is credited 0", 4),
        (cable.Cable, "_silent", lambda *_: [], "is credited", 107),
        (port_states.PortStates, "problem", lambda *_: None, "is credited", 23),
        (meters, "for_rate", lambda options, rate: meters._meter(options, rate * 1.1, 250), "passes unpaid", 0),
        (contracts, "save", lambda *_: None, "passes unpaid|overfull", 0),
        (rerouting, "overfull", lambda rates, network: rates > 1e9, "overfull", 19),
        (Topology, "during", lambda self, *_: self, "under maintenance", 17),
        (paid.Paid, "repriced", lambda self, contract: contract, "is refunded what it kept", 0),
        (arrivals.Arrivals, "compare", lambda *_: False, "is credited", 47),
        (routed.Routed, "icmp_errors", lambda *_: [], "gets no ICMP errors", 5),
        (circuits, "label_of", lambda contract: 16 + contract.request % 2, "reaches another tenant|is out for no", 0),
        (circuits, "_retag", lambda circuit: (), "reaches an endpoint that is not its own", 0),
    ],
    ids=[
        "no credit",
        "silence ignored",
        "site port ignored",
        "loose meter",
        "cancel lost",
        "lost cable ignored",
        "maintenance ignored",
        "change mispriced",
        "arrivals ignored",
        "icmp errors dropped",
        "labels shared",
        "tag kept",
    ],
)
def test_a_planted_bug_is_caught(monkeypatch, owner, name, bug, finding, first_seed):
    """The search begins at a seed that shows the bug, to save time."""
    monkeypatch.setattr(owner, name, bug)
    with pytest.raises(AssertionError, match=f"({finding}).*benchmarks.faults 1"):
        for seed in range(first_seed, first_seed + 150):
            run(seed)
