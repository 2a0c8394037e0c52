"""Each scan's log evidence, against a sum over every explanation of the scan."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import hlmb

SIDE, NOISE, PD, FALSE_ALARMS, UNDETECTED = 100.0, 4.0, 0.8, 3.0, 2.0
EXACT = {"gate": 1e3, "pruning": hlmb.Pruning(weight=0, existence=1e-12)}


def make_tracker(**settings):
    sensor = hlmb.PositionSensor(
        noise_std=NOISE, region=[(0, SIDE)] * 2, false_alarms=FALSE_ALARMS, detection_probability=PD
    )
    usual = {"motion": hlmb.ConstantVelocity(accel_std=1), "sensor": sensor, "survival": 1}
    return hlmb.Tracker(
        **usual | {"birth": hlmb.MeasurementBirth(rate=0, initial=UNDETECTED)} | EXACT | settings
    )


def brute_force(existences, places, detections, *, pd=PD, echo=1.0, clutter=1.0):
    """A track is absent, missed, or the cause of one detection. The rest are clutter or new."""
    densities = np.array([stats.multivariate_normal(place, 9 + NOISE**2).pdf(detections) for place in places])
    caused = existences[:, None] * PD * echo * densities.reshape(len(places), -1)
    background = np.broadcast_to((FALSE_ALARMS * clutter + UNDETECTED * PD * echo) / SIDE**2, len(detections))
    total = 0.0
    for count in range(min(caused.shape) + 1):
        for tracks in itertools.combinations(range(len(places)), count):
            silent = np.prod(np.delete(1 - existences * pd, tracks))
            taken = np.array(list(itertools.permutations(range(len(detections)), count)), int)
            total += silent * np.prod(caused[tracks, taken] / background[taken], axis=1).sum()
    return math.log(total) + np.log(background).sum() - FALSE_ALARMS - UNDETECTED * pd


def evidence(tracker, existences, places, detections, amplitudes=None):
    tracker.predict(0.0)
    for existence, (x, y) in zip(existences, places, strict=True):
        tracker.add_track([x, 0, y, 0], 9 * np.eye(4), existence=existence)
    tracker.run(np.zeros(len(detections)), detections, amplitudes, scan_times=[0], evidence=True)
    (value,) = tracker.log_evidence
    return value


def scene(tracks, detections, seed=0):
    rng = np.random.default_rng(seed)
    return rng.uniform(0.2, 1, tracks), rng.uniform(40, 60, (tracks, 2)), rng.uniform(40, 60, (detections, 2))


@pytest.mark.parametrize(("tracks", "detections"), [(1, 1), (1, 5), (4, 1), (3, 4), (5, 3), (8, 8)])
def test_it_is_the_sum_over_all_explanations(tracks, detections):
    given = scene(tracks, detections)
    tracker = make_tracker(association=hlmb.Association(method="exact"))
    assert evidence(tracker, *given) == pytest.approx(brute_force(*given), abs=1e-9)


def test_an_empty_scan():
    existences, places, _ = scene(3, 0)
    expected = np.log(1 - existences * PD).sum() - FALSE_ALARMS - UNDETECTED * PD
    assert evidence(make_tracker(), existences, places, np.empty((0, 2))) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("method", "tracks", "tolerance"), [("murty", 3, 1e-9), ("belief_propagation", 4, 0.7)]
)
def test_the_other_methods_of_association(method, tracks, tolerance):
    given = scene(tracks, 4)
    tracker = make_tracker(association=hlmb.Association(method=method, hypotheses=1000))
    assert evidence(tracker, *given) == pytest.approx(brute_force(*given), abs=tolerance)


def test_belief_propagation_is_exact_without_cycles():
    given = scene(5, 1)
    tracker = make_tracker(association=hlmb.Association(method="belief_propagation", tolerance=0))
    assert evidence(tracker, *given) == pytest.approx(brute_force(*given), abs=1e-6)


@pytest.mark.parametrize("strongest", [5, 16])
def test_with_amplitudes_it_is_a_density_of_their_powers(strongest):
    """The strong echoes have weights whose products overflow a double."""
    given, snr = scene(8, 8) if strongest > 10 else scene(3, 4), 100
    powers = np.linspace(2.1, strongest, len(given[2])) ** 2 / 2
    amplitude = hlmb.Amplitude(threshold=2, estimator=hlmb.KnownSnr(snr_db=20))
    tracker = make_tracker(amplitude=amplitude, association=hlmb.Association(method="exact"))
    expected = brute_force(
        *given, pd=PD * math.exp(-2 / snr), echo=np.exp(-powers / snr) / snr, clutter=np.exp(2 - powers)
    )
    assert evidence(tracker, *given, np.sqrt(2 * powers)) == pytest.approx(expected, abs=1e-6)


def test_under_a_map_it_is_the_density_of_a_poisson_process():
    rng = np.random.default_rng(0)
    times, places = np.repeat(np.arange(30.0), 20), SIDE * rng.random((600, 2)) ** 2
    sensor = hlmb.PositionSensor(
        noise_std=1, region=[(0, SIDE)] * 2, clutter_map=hlmb.ClutterMap(cells=[4, 4])
    )
    tracker = make_tracker(sensor=sensor, birth=hlmb.MeasurementBirth(rate=0, initial=0))
    tracker.run(times[:-20], places[:-20])
    cells = tracker.clutter_map()
    expected = np.log(cells["density"][tuple((places[-20:] // 25).astype(int).T)]).sum()
    tracker.run(times[-20:], places[-20:], evidence=True)
    assert tracker.log_evidence == pytest.approx([expected - cells["false_alarms"].sum()])


def test_it_peaks_at_the_true_noise_and_changes_no_track():
    crossing = hlmb.simulation.crossing()

    def run(noise_std, **options):
        sensor = hlmb.PositionSensor(noise_std=noise_std, region=crossing.region)
        tracker = hlmb.Tracker(motion=hlmb.ConstantVelocity(accel_std=3), sensor=sensor)
        return tracker.run(crossing.times, crossing.measurements, **options), tracker.log_evidence

    low, true, high = (run(std, evidence=True)[1].sum() for std in (14, 20, 28))
    assert low < true > high
    (plain, nothing), (history, values) = run(20), run(20, evidence=True)
    assert (len(nothing), len(values)) == (0, 100)
    assert plain.tobytes() == history.tobytes()
    assert run(20, evidence=True, reassociate=True)[1].tolist() == values.tolist()
