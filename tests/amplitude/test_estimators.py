"""Each SNR estimator, through the tracker, against Bayes' rule by quadrature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support.reference_snr import (
    AREA,
    HERE,
    THRESHOLD,
    SnrGrid,
    amplitude_law,
    echoes,
    gamma_matching,
    observe,
    still_target,
)

import hlmb

BOTH_TYPES = pytest.mark.parametrize("swerling", [1, 3])
RANGE_DB, DB = (6.0, 40.0), 10 / np.log(10)
STEADY = hlmb.Conjugate(drift_db=0)
FROZEN = hlmb.NCG(delta=1, rho=1, scale=1e-12)


def reported(track):
    return track["snr_db"], track["snr_std_db"]


def as_conjugate(grid):
    """The mean and spread in dB of the Gamma density that has the grid's moments of 1 / s."""
    gamma = gamma_matching(*grid.moments(1 / grid.s))
    log_gamma = stats.loggamma(*gamma.args, loc=np.log(gamma.kwds["scale"]))
    return -DB * log_gamma.mean(), DB * log_gamma.std()


def as_in_the_paper(mean, std):
    """The paper reports the mean of s. Its spread goes to dB by the delta method."""
    return DB * np.log(mean), DB * std / mean


def clutter_intensity(false_alarms, amplitude):
    return false_alarms / AREA * stats.rayleigh.pdf(amplitude) / stats.rayleigh.sf(THRESHOLD)


@BOTH_TYPES
@pytest.mark.parametrize(
    ("estimator", "prior"),
    [
        (STEADY, lambda swerling: SnrGrid.conjugate(swerling, *RANGE_DB)),
        (hlmb.Marginalised(), lambda swerling: SnrGrid.uniform(swerling, *RANGE_DB)),
        (hlmb.Particles(count=35), lambda swerling: SnrGrid(swerling, np.arange(6.0, 41))),
        (hlmb.KnownSnr(snr_db=9), lambda swerling: SnrGrid(swerling, np.array([9.0]))),
    ],
    ids=["conjugate", "marginalised", "particles", "known"],
)
def test_association_odds_integrate_over_the_snr(estimator, prior, swerling):
    grid = prior(swerling)
    for amplitude in (2.0, 3.1, 4.5):
        tracker = still_target(estimator, swerling, RANGE_DB, pd_max=0.9, false_alarms=1e3, existence=0.8)
        tracker.update(HERE, [amplitude])
        none, detected = tracker.associations["probability"]
        echo, miss = (grid.weights @ grid.likelihood(each, 0.9) for each in (amplitude, None))
        odds = 0.8 * echo / clutter_intensity(1e3, amplitude) / (0.2 + 0.8 * miss)
        assert_allclose(detected / none, odds, rtol=1e-5)


@BOTH_TYPES
def test_conjugate_echoes_are_exact(swerling):
    tracker, grid = still_target(STEADY, swerling, RANGE_DB), SnrGrid.conjugate(swerling, *RANGE_DB)
    for time, amplitude in enumerate([6.9, 2.0, 31.0, 10.6, 4.2]):
        grid.weigh(grid.likelihood(amplitude))
        assert_allclose(reported(observe(tracker, time, amplitude)), grid.moments(grid.db), atol=1e-5)


@BOTH_TYPES
@pytest.mark.parametrize("pd_max", [0.6, 1.0])
@pytest.mark.parametrize("amplitude", [2.5, 40.0])
def test_a_conjugate_miss_keeps_the_moments_of_the_posterior(swerling, pd_max, amplitude):
    tracker = still_target(STEADY, swerling, RANGE_DB, pd_max=pd_max)
    grid = SnrGrid.conjugate(swerling, *RANGE_DB)
    for time, each in enumerate([amplitude, amplitude, None]):
        grid.weigh(grid.likelihood(each, pd_max))
        track = observe(tracker, time, each)
    assert_allclose(reported(track), as_conjugate(grid), atol=1e-5)


@BOTH_TYPES
@pytest.mark.parametrize("kind", ["conjugate", "particles"])
def test_doubtful_echoes_and_a_miss_are_mixed_by_their_odds(swerling, kind):
    if kind == "conjugate":
        estimator, grid = STEADY, SnrGrid.conjugate(swerling, 6, 15)
    else:
        estimator, grid = hlmb.Particles(count=10, resample_below=0), SnrGrid(swerling, np.arange(6.0, 16))
    pruning = hlmb.Pruning(weight=0)
    tracker = still_target(estimator, swerling, (6, 15), pd_max=0.9, false_alarms=3e4, pruning=pruning)
    (track,) = tracker.update(HERE * 2, [2.6, 3.2])
    assert tracker.associations["probability"].min() > 0.05
    ratios = [grid.likelihood(amplitude, 0.9) / clutter_intensity(3e4, amplitude) for amplitude in (2.6, 3.2)]
    grid.weigh(grid.likelihood(None, 0.9) + sum(ratios))
    expected = as_conjugate(grid) if kind == "conjugate" else as_in_the_paper(*grid.moments(grid.s))
    assert_allclose(reported(track), expected, atol=1e-5)


@pytest.mark.parametrize("echoes", [1, 3, 400])
def test_drift_widens_the_snr_as_a_random_walk_in_db_would(echoes):
    tracker = still_target(hlmb.Conjugate(drift_db=0.4), 1, RANGE_DB)
    vaguest = tracker.table.tracks["snr_std_db"]
    for _ in range(echoes):
        before = observe(tracker, 0.0, 14.0)
    (after,) = tracker.predict(2.0)
    assert_allclose(after["snr_std_db"] ** 2 - before["snr_std_db"] ** 2, 0.4**2 * 2, rtol=1e-6)
    assert_allclose(tracker.predict(1e6)["snr_db"], before["snr_db"], atol=1e-6)
    assert_allclose(tracker.predict(1e6)["snr_std_db"], vaguest)


@BOTH_TYPES
@pytest.mark.parametrize(("drift_db", "jump_rate"), [(0.5, 0), (0.2, 0.02)])
def test_a_changing_snr_is_followed_nearly_as_well_as_by_quadrature(swerling, drift_db, jump_rate):
    rng, errors = np.random.default_rng(0), []
    for run in range(6):
        spells = np.cumsum(rng.random(100) < jump_rate)
        truth = rng.uniform(12, 35, 100)[spells] + np.cumsum(rng.normal(0, drift_db, 100))
        tracker = still_target(hlmb.Conjugate(drift_db=drift_db, jump_rate=jump_rate), swerling, RANGE_DB)
        grid = SnrGrid.conjugate(swerling, *RANGE_DB, step=0.2, top=80)
        for time, amplitude in enumerate(echoes(swerling, truth, seed=run)):
            grid.drift(drift_db)
            grid.jump(-np.expm1(-jump_rate))
            grid.weigh(grid.likelihood(amplitude))
            estimates = reported(observe(tracker, time, amplitude)), grid.moments(grid.db)
            errors.append([(mean - truth[time], std) for mean, std in estimates])
    (error, spread), (best_error, best_spread) = np.sqrt(np.mean(np.square(errors), axis=0))
    assert error < 1.15 * best_error
    assert_allclose(spread, best_spread, rtol=0.15)


@BOTH_TYPES
@pytest.mark.parametrize("amplitudes", [[90.0], [3.0], [None], [None, 12.0]])
def test_one_jump_keeps_the_moments_in_db(swerling, amplitudes):
    tracker = still_target(hlmb.Conjugate(drift_db=0, jump_rate=0.1), swerling, RANGE_DB, pd_max=0.9)
    grid = SnrGrid.conjugate(swerling, *RANGE_DB)
    for _ in range(20):
        observe(tracker, 0.0, 20.0)
        grid.weigh(grid.likelihood(20.0))
    for time, amplitude in enumerate(amplitudes, 1):
        grid.jump(-np.expm1(-0.1))
        grid.weigh(grid.likelihood(amplitude, 0.9))
        track = observe(tracker, time, amplitude)
    # An echo is exact. A miss changes the odds of a jump, but not the density of where the jump landed.
    mean, std = grid.moments(grid.db)
    assert_allclose(reported(track), (mean, std), atol=0.15 * std if None in amplitudes else 1e-4)


@BOTH_TYPES
@pytest.mark.parametrize("snr_db", [6, 10])
def test_down_to_6_db_the_conjugate_estimator_does_not_miss_the_bound_on_s(swerling, snr_db):
    errors = []
    for run in range(12):
        tracker, grid = still_target(STEADY, swerling, (0, 40)), SnrGrid.uniform(swerling, 0, 40, 200)
        for time, amplitude in enumerate(echoes(swerling, [snr_db] * 20, seed=run)):
            grid.weigh(grid.likelihood(amplitude))
            track = observe(tracker, time, amplitude)
        mean, std = grid.moments(grid.db)
        errors.append((track["snr_db"] - mean) / std)
    assert np.sqrt(np.mean(np.square(errors))) < 0.25


@BOTH_TYPES
@pytest.mark.parametrize("kind", ["conjugate", "particles"])
def test_an_unknown_type_is_weighed_by_its_evidence(swerling, kind):
    if kind == "conjugate":
        estimator, grids = STEADY, [SnrGrid.conjugate(each, *RANGE_DB) for each in (1, 3)]
    else:
        estimator = hlmb.Particles(count=35, resample_below=0, transition=FROZEN)
        grids = [SnrGrid(each, np.arange(6.0, 41)) for each in (1, 3)]
    tracker = still_target(estimator, None, RANGE_DB, pd_max=0.9)
    for time, amplitude in enumerate([*echoes(swerling, [25] * 15, seed=1), None]):
        for grid in grids:
            grid.weigh(grid.likelihood(amplitude, 0.9))
        track = observe(tracker, time, amplitude)
        chances = np.array([grid.evidence for grid in grids]) / sum(grid.evidence for grid in grids)
        assert_allclose(track["swerling3"], chances[1], atol=1e-5)
        if kind == "conjugate" and amplitude:
            mean, square = chances @ [grid.weights @ np.vander(grid.db, 3)[:, 1::-1] for grid in grids]
            assert_allclose(reported(track), (mean, np.sqrt(square - mean**2)), atol=1e-4)


@BOTH_TYPES
def test_particles_that_stand_still_are_a_quadrature(swerling):
    estimator = hlmb.Particles(count=35, resample_below=0, transition=FROZEN)
    tracker, grid = (
        still_target(estimator, swerling, RANGE_DB, pd_max=0.9),
        SnrGrid(swerling, np.arange(6.0, 41)),
    )
    for time, amplitude in enumerate([6.9, None, 2.0, 10.6, None, None]):
        grid.weigh(grid.likelihood(amplitude, 0.9))
        track = observe(tracker, time, amplitude)
        assert_allclose(reported(track), as_in_the_paper(*grid.moments(grid.s)), atol=1e-4)


def moments_of_d(track):
    s = 10 ** (track["snr_db"] / 10)
    return s - 1, track["snr_std_db"] * s / DB


@pytest.mark.parametrize(
    ("kind", "options", "tolerance"),
    [(hlmb.GammaMetropolis, {}, 1e-9), (hlmb.Particles, {"count": 100_000}, 0.01)],
)
def test_the_autoregression_compounds_over_the_step(kind, options, tolerance):
    delta, rho, scale = 2, 0.9, 1.5
    tracker = still_target(
        kind(transition=hlmb.NCG(delta=delta, rho=rho, scale=scale), **options), 1, (10, 13)
    )
    mean, std = moments_of_d(tracker.table.tracks[0])
    for _ in range(3):
        variance = delta * scale**2 + 2 * rho * scale * mean + rho**2 * std**2
        mean, std = delta * scale + rho * mean, np.sqrt(variance)
    assert_allclose(moments_of_d(tracker.predict(3.0)[0]), (mean, std), rtol=tolerance)


@BOTH_TYPES
def test_the_gamma_estimator_matches_the_papers_posterior(swerling):
    tracker = still_target(
        hlmb.GammaMetropolis(samples=200_000), swerling, (8, 20), pd_max=0.9, false_alarms=10
    )
    for amplitude in (6.9, 3.0, 10.6):
        mean, std = moments_of_d(tracker.table.tracks[0])
        d = np.linspace(0, mean + 40 * std, 20_001)[1:]
        grid = SnrGrid(swerling, DB * np.log1p(d), gamma_matching(mean, std).pdf(d))
        grid.weigh(grid.likelihood(amplitude) / grid.p_above_threshold)
        assert_allclose(moments_of_d(observe(tracker, 0.0, amplitude)), grid.moments(d), rtol=0.03)


@BOTH_TYPES
def test_the_gamma_estimator_scores_at_its_mean_and_learns_nothing_from_a_miss(swerling):
    tracker = still_target(hlmb.GammaMetropolis(), swerling, (8, 20), pd_max=0.9, false_alarms=1e3)
    before = reported(tracker.table.tracks[0])
    assert reported(observe(tracker, 0.0, None)) == before
    observe(tracker, 0.0, 3.0)
    none, detected = tracker.associations["probability"]
    law = amplitude_law(swerling, before[0])
    odds = 0.9 * law.pdf(3.0) / clutter_intensity(1e3, 3.0) / (1 - 0.9 * law.sf(THRESHOLD))
    assert_allclose(detected / none, odds)
