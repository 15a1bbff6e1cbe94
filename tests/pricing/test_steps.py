"""Rates kept as their changes agree with rates kept slot by slot."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from idc_pricing_app.model.steps import NOTHING, Run

SLOTS = 30
slots = st.integers(0, SLOTS - 1)
runs = st.builds(Run, slots, slots, st.sampled_from([0.1, 1 / 3, 5.0, 4e6]))


@given(st.lists(st.lists(runs, max_size=4), max_size=5), slots, slots)
def test_steps_agree_with_an_array_and_come_back_to_nothing(batches, a, b):
    steps = NOTHING
    by_slot = np.zeros(SLOTS)
    for batch in batches:
        steps = steps.plus(batch)
        for run in batch:
            by_slot[run.start : run.end + 1] += run.mbps
    first, last = sorted((a, b))
    assert steps.by_slot(0, SLOTS) == pytest.approx(by_slot, abs=1e-6)
    assert steps.most(first, last) == pytest.approx(by_slot[first : last + 1].max(), abs=1e-6)
    assert steps.least(first, last) == pytest.approx(by_slot[first : last + 1].min(), abs=1e-6)
    given_back = steps.plus(run._replace(mbps=-run.mbps) for batch in batches for run in batch)
    assert given_back.by_slot(0, SLOTS) == pytest.approx(0, abs=1e-6)
