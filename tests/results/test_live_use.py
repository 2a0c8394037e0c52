"""The bounds of benchmarks/live.py, on fewer runs."""

import live
import numpy as np
import pytest


def test_late_scans_cost_under_three_per_cent_of_ospa():
    in_order, late, dropped = np.mean([live.late_ospa(seed) for seed in range(20)], axis=0)
    assert np.all(late < 1.03 * in_order)
    assert late[0] < dropped[0]


@pytest.mark.parametrize("voyage", list(live.VOYAGES)[1:])
def test_a_turning_platform_scores_as_a_still_one(voyage):
    still, turning = (
        np.mean([live.platform_score(seed, *live.VOYAGES[name]) for seed in range(5)], axis=0)
        for name in ("still", voyage)
    )
    assert turning[0] == pytest.approx(still[0], rel=0.03)
    assert turning[1] == still[1] == 8
