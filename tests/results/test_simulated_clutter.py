"""The bounds of benchmarks/learning.py, on fewer runs."""

import learning
import numpy as np
import pytest


def test_learning_costs_under_two_per_cent_of_ospa_in_the_papers_scene():
    told = learning.paper_ospa(40, **learning.TOLD)
    learnt = learning.paper_ospa(40, **learning.LEARNING["those and the shape"])
    assert np.all(learnt <= 1.02 * told)


@pytest.mark.parametrize(("amplitude", "runs"), [(True, 20), (False, 3)])
def test_a_learnt_map_does_nearly_as_well_in_a_patch_as_the_true_one(amplitude, runs):
    logs = [learning.patch_log(seed) for seed in range(runs)]
    *_, false_if_told, _ = learning.mean_of(logs, learning.true_map(), amplitude=amplitude)
    crossing, at_anchor, false, _ = learning.mean_of(logs, learning.MAP, amplitude=amplitude)
    assert min(crossing, at_anchor) > 0.85
    assert false <= 2 * false_if_told


def test_a_learnt_shape_suits_steady_and_fluctuating_targets_at_once():
    logs = [learning.exchange_log(seed) for seed in range(5)]
    fluctuating, steady, learnt = (learning.mean_of(logs, shape=shape)[-1] for shape in (1, 16, [1, 4, 16]))
    assert learnt > 0.95 > max(fluctuating, steady)
