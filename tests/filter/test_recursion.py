"""Whole scans of the tracker against the plain LMB filter of support/reference_lmb.py."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special
from support.reference_amplitude import ConjugateSnr, NoAmplitude
from support.reference_lmb import Gaussian, ReferenceLmb, collapse

import hlmb

SIDE, NOISE_STD, THRESHOLD, RANGE_DB = 6000.0, 10.0, 2.0, (5.0, 30.0)
# The first two cross at 3 s, so that tracks compete for detections.
STARTS = np.array([[940.0, 20, 1000, 10], [1060, -20, 1000, 10], [4000, 5, 3000, -15]])
SNRS_DB = np.array([10.0, 20, 14])
VELOCITIES = ((20.0, 0.0), (-20.0, 0.0), (0.0, -20.0))
SITE_COVARIANCE = np.diag([30.0, 10, 30, 10]) ** 2
REGULAR, IRREGULAR = np.arange(7.0), np.array([0, 0.1, 0.1, 1.3, 3.0, 3.25, 5.5])


def scans(times, swerling, false_alarms, seed):
    rng = np.random.default_rng(seed)
    k, kappa = (2, 3) if swerling == 3 else (1, 1)
    for time in times:
        echoes = np.sqrt(2 / kappa * 10 ** (SNRS_DB / 10) * rng.gamma(k, size=len(STARTS)))
        seen = (echoes > THRESHOLD) & (rng.random(len(STARTS)) < 0.9)
        targets = rng.normal(STARTS[:, ::2] + time * STARTS[:, 1::2], NOISE_STD)
        count = rng.poisson(false_alarms)
        measurements = np.vstack([targets[seen], rng.uniform(0, SIDE, (count, 2))])
        amplitudes = np.append(echoes[seen], np.sqrt(THRESHOLD**2 + 2 * rng.exponential(size=count)))
        order = rng.permutation(len(amplitudes))
        yield time, measurements[order], amplitudes[order]


def filters(swerling, birth, false_alarms, *, method="exact", hypotheses=None, weight=0.0, components=6):
    """The tracker and the reference, with the same settings."""
    if birth == "fixed":
        ours = hlmb.FixedBirth(states=STARTS, covariances=SITE_COVARIANCE, existence=0.05)
        theirs = {"sites": [Gaussian(0.05, state, SITE_COVARIANCE) for state in STARTS]}
    else:
        shared = {"speed_std": 8.0, "velocities": VELOCITIES} if birth == "mixture" else {"speed_std": 20.0}
        ours = hlmb.MeasurementBirth(rate=0.2, initial=3, **shared)
        theirs = {"birth_rate": 0.2, "undetected": 3.0, **shared}
    sensor = {"noise_std": NOISE_STD, "false_alarms": false_alarms, "detection_probability": 0.9}
    reduction = {"merge_distance": 1.5, "components": components}
    estimator = hlmb.Conjugate(drift_db=0.8)
    amplitude = hlmb.Amplitude(
        swerling=swerling, threshold=THRESHOLD, estimator=estimator, snr_range_db=RANGE_DB
    )
    tracker = hlmb.Tracker(
        motion=hlmb.ConstantVelocity(accel_std=3.0),
        sensor=hlmb.PositionSensor(region=[(0, SIDE)] * 2, **sensor),
        amplitude=amplitude if swerling else None,
        birth=ours,
        survival=0.97,
        gate=4.0,
        pruning=hlmb.Pruning(existence=2e-3, weight=weight, **reduction),
        association=hlmb.Association(method=method, hypotheses=hypotheses or 100_000, tolerance=1e-9),
    )
    reference = ReferenceLmb(
        accel_std=3.0,
        area=SIDE**2,
        amplitude=ConjugateSnr(swerling, THRESHOLD, 0.8, RANGE_DB) if swerling else NoAmplitude(),
        survival=0.97,
        gate=4.0,
        least_existence=2e-3,
        hypotheses=hypotheses,
        **sensor | reduction | theirs,
    )
    return tracker, reference


def assert_same_density(table, tracks):
    assert_array_equal(table.tracks["label"], [track.label for track in tracks])
    assert_allclose(table.tracks["existence"], [track.existence for track in tracks], rtol=1e-6)
    wholes = [collapse(track.mixture) for track in tracks]
    assert_allclose(table.tracks["state"], [whole.mean for whole in wholes], atol=1e-4)
    assert_allclose(table.tracks["covariance"], [whole.covariance for whole in wholes], atol=1e-3)

    # A Gaussian far lighter than this is within the rounding of the association probabilities.
    ours = table.components[table.components["weight"] > 1e-7]
    theirs = [(track.label, *each) for track in tracks for each in track.mixture if each.weight > 1e-7]
    ours = ours[np.lexsort((*ours["state"].T.round(3), ours["label"]))]
    theirs.sort(key=lambda each: (each[0], *each[2][::-1].round(3)))
    for name, values in zip(
        ("label", "weight", "state", "covariance"), zip(*theirs, strict=True), strict=True
    ):
        assert_allclose(ours[name], values, rtol=1e-5, atol=1e-7 if name == "weight" else 1e-4, err_msg=name)

    if tracks[0].snr is not None:
        shape, rate = np.transpose([track.snr for track in tracks])
        db = 10 / np.log(10)
        assert_allclose(table.tracks["snr_db"], db * (np.log(rate) - special.digamma(shape)), atol=1e-5)
        assert_allclose(table.tracks["snr_std_db"], db * np.sqrt(special.polygamma(1, shape)), atol=1e-5)


def assert_same_scans(tracker, reference, log):
    contested = 0
    for time, measurements, amplitudes in log:
        tracker.step(time, measurements, amplitudes)
        expected = reference.step(time, measurements, amplitudes)
        found = {(label, detection): chance for label, detection, chance in tracker.associations.tolist()}
        assert found.keys() == expected.keys()
        assert_allclose([found[key] for key in expected], list(expected.values()), atol=1e-6)
        assert_same_density(tracker.table, reference.tracks)
        claims = [detection for _, detection in found if detection >= 0]
        contested += len(claims) - len(set(claims))
    assert contested > 0, "the scene is too easy to test association"


@pytest.mark.parametrize("birth", ["measurement", "mixture", "fixed"])
@pytest.mark.parametrize("swerling", [None, 1, 3])
def test_scans_at_irregular_times_match_the_reference(swerling, birth):
    assert_same_scans(*filters(swerling, birth, 5), scans(IRREGULAR, swerling, 5, seed=1))


@pytest.mark.parametrize(("swerling", "hypotheses"), [(None, None), (1, None), (3, None), (None, 4), (1, 1)])
def test_murty_sums_the_best_hypotheses_of_each_cluster(swerling, hypotheses):
    pair = filters(swerling, "measurement", 5, method="murty", hypotheses=hypotheses)
    assert_same_scans(*pair, scans(REGULAR, swerling, 5, seed=2))


@pytest.mark.parametrize("swerling", [None, 1])
def test_the_grid_finds_every_gated_detection(swerling):
    log = list(scans(REGULAR[:5], swerling, 90, seed=3))
    assert min(len(amplitudes) for *_, amplitudes in log) > 48
    assert_same_scans(*filters(swerling, "measurement", 90), log)


@pytest.mark.parametrize("swerling", [1, 3])
def test_amplitude_outliers(swerling):
    log = [(time, z, a * (300 if time == 4 else 1)) for time, z, a in scans(REGULAR, swerling, 1, seed=6)]
    assert_same_scans(*filters(swerling, "measurement", 1), log)


def test_a_full_mixture_keeps_its_heaviest_gaussians():
    assert_same_scans(*filters(1, "measurement", 5, components=1), scans(REGULAR, 1, 5, seed=4))


@pytest.mark.parametrize("swerling", [None, 1, 3])
def test_the_default_approximations_stay_close(swerling):
    tracker, reference = filters(swerling, "measurement", 5, method="automatic", weight=hlmb.Pruning().weight)
    for scan in scans(np.arange(10.0), swerling, 5, seed=5):
        tracks = tracker.step(*scan)
        reference.step(*scan)
    expected = [track for track in reference.tracks if track.existence > 0.5]
    tracks = tracks[tracks["existence"] > 0.5]
    assert len(expected) == len(STARTS)
    assert_allclose(tracks["existence"], [track.existence for track in expected], atol=0.01)
    assert_allclose(
        tracks["state"], [collapse(track.mixture).mean for track in expected], atol=NOISE_STD / 10
    )
