"""The simulator against the paper's description and SciPy's distributions."""

import dataclasses

import numpy as np
import pytest
from scipy import stats

from hlmb import simulation

REGION = [(0, 1000), (-500, 0)]


def follows(samples, cdf):
    return stats.kstest(samples, cdf).pvalue > 1e-4


def amplitude_law(swerling, snr_db):
    """The paper's densities are Nakagami's, with mean powers 2s and 4s/3."""
    shape, power = {1: (1, 2), 3: (2, 4 / 3)}[swerling]
    return stats.nakagami(shape, scale=np.sqrt(power * 10 ** (snr_db / 10)))


def above_threshold(law):
    return lambda amplitude: 1 - law.sf(amplitude) / law.sf(2)


def standing(scans, labels=(1,), snr_db=6.0, length=4):
    fields = [("time", "f8"), ("label", "i8"), ("state", "f8", (length,)), ("snr_db", "f8")]
    return np.array([(t, label, np.arange(length), snr_db) for t in range(scans) for label in labels], fields)


def test_the_crossing_has_the_papers_geometry():
    scene = simulation.crossing()
    states = scene.truth["state"].reshape(100, 3, 4)
    assert scene.scan_times.tolist() == list(range(1, 101))
    assert (scene.region, scene.false_alarms) == (((0, 12e3), (0, 12e3)), 20)
    assert states[0].tolist() == [[2040, 40, 1100, 100], [4000, 0, 1100, 100], [5960, -40, 1100, 100]]
    assert states[49, :, ::2].tolist() == [[4000, 6000]] * 3
    assert states[99].tolist() == [[4000, 0, 11e3, 100], [6000, 40, 11e3, 100], [2000, -40, 11e3, 100]]
    assert scene.truth["snr_db"][:3] == pytest.approx([12, 25, 17], abs=0.7)


@pytest.mark.parametrize(("swerling", "delta"), [(1, 1), (3, 2)])
def test_the_snr_follows_the_ncg_process(swerling, delta):
    truth = simulation.crowd(targets=200_000, scans=6, swerling=swerling, false_alarms=0).truth
    snr = 10 ** (truth["snr_db"].reshape(6, -1) / 10) - 1
    residuals = (snr[1:] - 0.01 * delta - 0.999 * snr[:-1]) / np.sqrt(1e-4 * delta + 0.01998 * snr[:-1])
    assert abs(residuals.mean()) < 4 / np.sqrt(residuals.size)  # the other δ is 9 standard errors away
    assert residuals.std() == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(("swerling", "rayleigh", "expected"), [(1, False, 1), (3, False, 3), (3, True, 1)])
def test_clutter_is_uniform_poisson_and_of_the_stated_density(swerling, rayleigh, expected):
    scene = simulation.crossing(swerling=swerling, rayleigh_clutter=rayleigh, false_alarms=200)
    clutter = scene.origins < 0
    counts = np.unique(scene.times[clutter], return_counts=True)[1]
    assert counts.mean() == pytest.approx(200, abs=6)
    assert counts.var() == pytest.approx(200, rel=0.5)
    assert follows(scene.measurements[clutter].ravel(), stats.uniform(0, 12e3).cdf)
    assert follows(scene.amplitudes[clutter], above_threshold(amplitude_law(expected, 0)))


def test_each_target_is_detected_as_its_own_swerling_type_says():
    types = {4: 1, 9: 3}
    scene = simulation.observe(standing(4000, types), region=REGION, false_alarms=0, swerling=types)
    for label, swerling in types.items():
        law, amplitudes = amplitude_law(swerling, 6), scene.amplitudes[scene.origins == label]
        assert stats.binomtest(len(amplitudes), 4000, law.sf(2)).pvalue > 1e-4
        assert follows(amplitudes, above_threshold(law))


def test_positions_in_three_dimensions_carry_the_sensors_noise():
    truth = standing(1000, length=6)
    scene = simulation.observe(truth, region=[*REGION, (0, 9)], false_alarms=2, noise_std=5)
    assert follows((scene.measurements[scene.origins == 1] - (0, 2, 4)).ravel(), stats.norm(0, 5).cdf)
    assert follows(scene.measurements[scene.origins < 0, 1], stats.uniform(-500, 500).cdf)


def test_a_rows_place_in_its_scan_tells_nothing():
    scene = simulation.crowd(targets=2000, scans=1)
    rows = np.flatnonzero(scene.origins >= 0)
    assert follows(rows / len(scene.origins), stats.uniform.cdf)
    assert stats.spearmanr(rows, scene.origins[rows]).pvalue > 1e-4


@pytest.mark.parametrize(("targets", "side"), [(100, 12e3), (10_000, 120e3)])
def test_a_crowd_keeps_its_density(targets, side):
    scene = simulation.crowd(targets=targets, scans=3)
    first, _, last = scene.truth["state"].reshape(3, targets, 4)
    assert (scene.region, scene.false_alarms) == (((0, side), (0, side)), 2 * targets)
    assert follows(first[:, ::2].ravel(), stats.uniform(side / 6, side * 2 / 3).cdf)
    assert follows(first[:, 1::2].ravel(), stats.uniform(-100, 200).cdf)
    assert follows(scene.truth["snr_db"][:targets], stats.uniform(12, 13).cdf)
    np.testing.assert_allclose(last[:, ::2], first[:, ::2] + 2 * first[:, 1::2])


def test_scans_cover_the_log_and_the_empty_ones():
    scene = simulation.observe(standing(3, snr_db=60), region=REGION, false_alarms=0, scan_times=[-1, 1, 1.5])
    times, measurements, amplitudes = zip(*scene.scans(), strict=True)
    assert times == (-1, 0, 1, 1.5, 2)
    assert [len(rows) for rows in measurements] == [0, 1, 1, 0, 1]
    np.testing.assert_array_equal(np.concatenate(measurements), scene.measurements)
    np.testing.assert_array_equal(np.concatenate(amplitudes), scene.amplitudes)


@pytest.mark.parametrize("scan_times", [None, [1, 2]])
def test_a_scene_may_have_no_targets(scan_times):
    scene = simulation.observe(standing(0), region=REGION, false_alarms=50, scan_times=scan_times)
    assert [time for time, _, _ in scene.scans()] == (scan_times or [])
    assert set(scene.origins) == ({-1} if scan_times else set())


def test_the_seed_fixes_a_scene_and_nothing_changes_it():
    scene = simulation.crossing(seed=5)
    np.testing.assert_equal(dataclasses.asdict(scene), dataclasses.asdict(simulation.crossing(seed=5)))
    assert not np.array_equal(scene.truth, simulation.crossing(seed=6).truth)
    with pytest.raises(ValueError, match="read-only"):
        scene.amplitudes[0] = 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"truth": standing(3)[::-1]}, r"truth\['time'\]\[1\] is 1, .* Sort"),
        ({"truth": standing(3, snr_db=-1)}, r"truth\['snr_db'\]\[0\] is -1"),
        ({"truth": standing(3, labels=[-1])}, r"truth\['label'\]\[0\] is -1"),
        ({"truth": standing(3, length=5)}, "has 5 entries"),
        ({"region": [(0, 1)]}, "region is .* 2 pairs"),
        ({"region": [(0, 1), (1, 0)]}, "low < high"),
        ({"false_alarms": -1}, "false_alarms is -1"),
        ({"swerling": 2}, "swerling is 2"),
        ({"swerling": {7: 1}}, r"swerling\[1\] is None"),
    ],
)
def test_bad_arguments_are_refused_by_name(change, message):
    with pytest.raises(ValueError, match=message):
        simulation.observe(**{"truth": standing(3), "region": REGION, "false_alarms": 1, **change})
