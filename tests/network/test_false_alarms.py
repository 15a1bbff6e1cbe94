"""A short run of ``benchmarks.false_alarms``."""

import pytest

from benchmarks import false_alarms

pytestmark = pytest.mark.real

NETWORK = false_alarms.NETWORK


def test_healthy_traffic_on_full_links_is_never_credited_or_moved(testbed, launch, traffic):
    outcome = false_alarms.play(testbed, launch(false_alarms.CONFIG), traffic, seconds=24)
    assert outcome.alarms == []
    assert outcome.requests > 5
    assert outcome.worst_count_error < 0.02
