"""The clutter's level and tail are learnt, and SNRs are measured against that level."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support.clutter_probe import filter_intensity, listener, uniform_in
from support.reference_amplitude import ConjugateSnr
from support.trackers import NO_ROWS, assert_sound

import hlmb

SQUARE, RANGE_DB = [(0, 4e3), (0, 4e3)], (6.0, 40.0)
HALVES = hlmb.ClutterMap(cells=[2, 1])


def plane(**options):
    return hlmb.PositionSensor(noise_std=10, region=SQUARE, **options)


def learnt(threshold=0, **options):
    return hlmb.Amplitude(threshold=threshold, clutter=hlmb.LearntClutter(), snr_range_db=RANGE_DB, **options)


def tracker_of(sensor, amplitude, **settings):
    motion = hlmb.ConstantVelocity(accel_std=0.5)
    return hlmb.Tracker(motion=motion, sensor=sensor, amplitude=amplitude, **settings)


@pytest.mark.parametrize("tail", [0, 0.1, 0.4, 0.9])
@pytest.mark.parametrize("threshold", [0, 30])
def test_the_fit_finds_a_generalised_pareto_law(tail, threshold):
    # Evenly spaced quantiles have no sampling error.
    excess = stats.genpareto(tail, scale=250).ppf((np.arange(20_000) + 0.5) / 20_000)
    tracker = listener(plane(), learnt(threshold))
    tracker.step(0.0, np.zeros((len(excess), 2)), np.sqrt(threshold**2 + 2 * excess))
    cell = tracker.clutter_map().item(0)
    assert_allclose(cell[-2], 10 * np.log10(250), atol=0.03)
    assert_allclose(cell[-1], tail + 0.02, atol=0.015)


@pytest.mark.parametrize("false_alarms", [None, 70])
def test_the_filter_scores_with_that_law_and_a_prior_over_that_level(false_alarms):
    rng, sensor = np.random.default_rng(0), plane(false_alarms=false_alarms)
    tracker = listener(sensor, learnt(30))
    for _ in range(10):
        excess = stats.genpareto(0.3, scale=250).rvs(100, random_state=rng)
        tracker.step(0.0, rng.uniform(0, 4e3, (100, 2)), np.sqrt(900 + 2 * excess))
    cell, amplitudes = tracker.clutter_map()[0, 0], np.array([30, 35, 60, 200, 900])
    assert_allclose(cell["false_alarms"], false_alarms or 100, rtol=0.01)
    level, snr = 10 ** (cell["level_db"] / 10), ConjugateSnr(1, 0, 0, RANGE_DB)
    clutter = amplitudes * stats.genpareto(cell["tail"], 450, level).pdf(amplitudes**2 / 2)
    target = snr.density(snr.prior, amplitudes / np.sqrt(level)) / np.sqrt(level)
    found = filter_intensity(tracker, sensor, np.zeros((5, 2)), amplitudes)
    assert_allclose(found, cell["density"] * clutter / target, rtol=1e-7)


def test_a_log_that_was_cut_above_the_threshold_keeps_its_level():
    rng, tracker = np.random.default_rng(0), listener(plane(), learnt(0))
    for _ in range(20):
        tracker.step(0.0, rng.uniform(0, 4e3, (200, 2)), np.sqrt(2 * (3 + rng.exponential(1, 200))))
    # Counted from the threshold, the excesses would give 7 dB. The floor's margin leaves some of that.
    assert 0 < tracker.clutter_map()["level_db"].item() < 2.5


def scene(scans, *, levels=(1, 1), rate=60, power=1e3, threshold=0, seed=0):
    """The first row is a steady target, which crosses from the west half to the east half at scan 100."""
    rng = np.random.default_rng(seed)
    for time in range(scans):
        clutter = uniform_in(rng, SQUARE, rate)
        powers = threshold**2 / 2 + rng.exponential(np.where(clutter[:, 0] < 2e3, *levels))
        rows = np.vstack([rng.normal([1000 + 10 * time, 700], 10), clutter])
        yield float(time), rows, np.sqrt(2 * np.append(power * rng.gamma(16, 1 / 16), powers))


def test_a_target_keeps_its_strength_where_the_level_changes():
    steady = learnt(estimator=hlmb.Conjugate(shape=16, drift_db=0))
    tracker = tracker_of(plane(clutter_map=HALVES), steady)
    found = [tracker.step(*scan) for scan in scene(140, levels=(1e4, 1e5), rate=400, power=1e7)]
    before, after = (tracks[tracks["detection"] == 0][0] for tracks in (found[95], found[105]))
    west, east = tracker.clutter_map()["level_db"].ravel()
    assert_allclose([west, east], [40, 50], atol=1)
    assert_allclose([before["snr_db"], after["snr_db"]], [70 - west, 70 - east], atol=0.5)
    assert after["label"] == before["label"]
    assert after["snr_std_db"] < before["snr_std_db"]


@pytest.mark.parametrize("scale", [2.0**-60, 2.0**20])
@pytest.mark.parametrize("threshold", [0, 2])
@pytest.mark.parametrize("empty_scans", [0, 2])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"swerling": None},
        {"estimator": hlmb.Conjugate(shape=[1.5, 16], range_exponent=2, jump_rate=0.01)},
    ],
    ids=["usual", "either type", "shapes"],
)
def test_the_scale_of_the_amplitudes_changes_nothing(scale, threshold, empty_scans, options):
    def table(scale, floors):
        tracker = tracker_of(plane(clutter_map=HALVES), learnt(threshold * scale / floors, **options))
        tracker.add_track([1000, 10, 700, 0], np.diag([1e3, 4, 1e3, 4]), existence=0.9)
        for time in range(-empty_scans, 0):
            tracker.step(time, NO_ROWS, [])
        for time, rows, amplitudes in scene(5, levels=(1, 4), power=200, threshold=threshold):
            tracker.step(time, rows, scale * amplitudes, noise_floors=np.full(len(rows), floors))
        return tracker.table.tracks

    found, expected = table(scale, 4), table(1, 1)
    assert expected["existence"].max() > 0.99
    for field in expected.dtype.names:
        assert_allclose(found[field], expected[field], rtol=1e-7, atol=1e-7, err_msg=field)


def test_one_absurd_amplitude_does_not_spoil_the_level():
    tracker, levels = tracker_of(plane(), learnt()), []
    for time, rows, amplitudes in scene(120):
        amplitudes[-1] = 1e150 if time == 50 else amplitudes[-1]
        tracker.step(time, rows, amplitudes)
        levels.append(tracker.clutter_map()["level_db"].item())
    assert_allclose(levels[40:], 0, atol=4)


@pytest.mark.parametrize("confirm", [0.2, 0.9])
def test_false_tracks_die_out_after_spiky_clutter_has_appeared(confirm):
    rng, spiky = np.random.default_rng(0), stats.genpareto(0.7, scale=100)
    tracker = tracker_of(
        plane(clutter_map=hlmb.ClutterMap()), learnt(), extraction=hlmb.Extraction(confirm=confirm)
    )
    counts = []
    for time in range(300):
        rows = uniform_in(rng, SQUARE, 20 if time < 100 else 200)
        powers = rng.exponential(1, len(rows)) if time < 100 else spiky.rvs(len(rows), random_state=rng)
        counts.append(len(tracker.step(time, rows, np.sqrt(2 * powers))))
    assert np.mean(counts[200:]) < 1
    assert_allclose(np.median(tracker.clutter_map()["tail"]), 0.7, atol=0.15)


def test_a_target_is_held_through_a_long_spell_without_clutter():
    rng, times = np.random.default_rng(0), np.arange(5000.0)
    tracker = tracker_of(plane(clutter_map=hlmb.ClutterMap(cells=[2, 2], memory=5)), learnt())
    for scan in scene(20):
        tracker.step(*scan)
    rows = rng.normal([1000, 700], 10, (len(times), 2)) + np.outer(20 + times, [10, 0])
    history = tracker.run(20 + times, rows, np.sqrt(2 * rng.exponential(1e3, len(times))))
    assert np.mean(history["detection"] >= 0) * len(history) > 0.99 * len(times)
    assert len(set(history["label"])) == 1
    assert_sound(copy.copy(tracker))


@pytest.mark.parametrize("clutter_map", [None, hlmb.ClutterMap()])
@pytest.mark.parametrize("cluttered_scans", [0, 20])
def test_without_false_alarms_steady_targets_are_not_taken_for_the_clutter(clutter_map, cluttered_scans):
    rng, held = np.random.default_rng(0), []
    steady, birth = learnt(estimator=hlmb.Conjugate(shape=16)), hlmb.MeasurementBirth(rate=0.01, speed_std=10)
    tracker = tracker_of(plane(clutter_map=clutter_map), steady, birth=birth)
    for time in range(1600):
        clutter = uniform_in(rng, SQUARE, 5 * (time < cluttered_scans))
        # Every 200 scans, one target leaves and another arrives.
        rows = np.vstack([rng.normal([1000 + 5 * (time % 200), 400 * (1 + time // 200)], 10), clutter])
        powers = np.append(300 * rng.gamma(16, 1 / 16), rng.exponential(1, len(clutter)))
        held.append(0 in tracker.step(time, rows, np.sqrt(2 * powers))["detection"])
    assert np.mean(held) > 0.98


ODD_SCANS = [[], [0], [0, 0, 0], [2], [2, 2, 2], [7], [7, 7, 7], [1e-200, 3], [1e150], [1e300, 1e300, 3]]


@pytest.mark.filterwarnings("ignore:.*threshold")
@pytest.mark.parametrize("seed", range(30))
def test_any_order_of_odd_scans_leaves_a_state_that_loads(seed):
    rng = np.random.default_rng(seed)
    estimator = hlmb.Conjugate(
        shape=[None, 0.1, 1000, [0.5, 40]][seed % 4],
        range_exponent=8 * (seed % 3 == 0),
        jump_rate=seed % 5 / 10,
    )
    clutter_map = hlmb.ClutterMap(
        frame=rng.choice(["sensor", "ground"]), cells=[3, 2], memory=rng.choice([1, 50])
    )
    amplitude = hlmb.Amplitude(
        threshold=rng.choice([0, 2]),
        clutter=hlmb.LearntClutter(),
        estimator=estimator,
        snr_range_db=[RANGE_DB, (250, 300)][seed % 7 == 0],
    )
    tracker = tracker_of(
        plane(clutter_map=clutter_map, detection_probability=rng.choice([0.9, 1])), amplitude
    )
    tracker.add_track([0, 0, 0, 0], np.eye(4))
    for time in range(15):
        amplitudes = ODD_SCANS[rng.integers(len(ODD_SCANS))]
        tracker.step(time, rng.normal(0, 10, (len(amplitudes), 2)), amplitudes)
        tracker = copy.copy(tracker)
        assert_sound(tracker)
        assert np.isfinite(tracker.table.snr["snr_db"]).all()
        assert np.isfinite(tracker.associations["probability"]).all()
