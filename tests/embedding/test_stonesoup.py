"""The adapter, against Stone Soup's own Kalman filters, readers, plotters and plug-in system."""

import copy
import datetime
import importlib
import pickle
import sys
import tomllib
import zoneinfo

import numpy as np
import pytest
from support.paths import ROOT
from support.reference_kalman import curvature
from support.trackers import AMPLITUDES, REGION, make_tracker, three_targets

import hlmb

pytest.importorskip("stonesoup")

from stonesoup.models.measurement import nonlinear
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition import linear
from stonesoup.models.transition.nonlinear import ConstantTurn
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.reader.generic import CSVDetectionReader
from stonesoup.serialise import YAML
from stonesoup.types.array import StateVector
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.prediction import Prediction
from stonesoup.types.state import GaussianState, State
from stonesoup.types.update import Update
from stonesoup.updater.kalman import ExtendedKalmanUpdater

from hlmb.stonesoup import LMBTracker

START = datetime.datetime(2030, 1, 1)
POSITIONS = LinearGaussian(ndim_state=4, mapping=(0, 2), noise_covar=400 * np.eye(2))
BEARING, RANGE, ELEVATION, RATE = (-np.pi, np.pi), (0, 2e4), (-1, 1), (-300, 300)


def at(seconds):
    return START + datetime.timedelta(seconds=seconds)


def combined(*models):
    return linear.CombinedLinearGaussianTransitionModel(models)


def straight(axes=2):
    return combined(*[linear.ConstantVelocity(25.0)] * axes)


def soup_tracker(**changes):
    usual = {"transition_model": straight(), "measurement_model": POSITIONS, "region": REGION}
    return LMBTracker(**usual | {"false_alarms": 5} | changes)


def soup_scan(time, measurements, amplitudes):
    rows = zip(measurements, amplitudes, strict=True)
    return at(time), {Detection(row, at(time), metadata={"amplitude": amplitude}) for row, amplitude in rows}


def radar(kind=nonlinear.CartesianToBearingRange, stds=(0.002, 10), mapping=(0, 2), size=4, **more):
    return kind(ndim_state=size, mapping=mapping, noise_covar=np.diag(np.square(stds)), **more)


def placed(*position, heading=0.7):
    return {"translation_offset": StateVector(position), "rotation_offset": StateVector([0, 0, heading])}


def with_curvature(model, predicted):
    """A bearing-range model with the second-order noise that hlmb adds, and Stone Soup's filter does not."""
    axes, mean = len(model.mapping), predicted.state_vector.ravel()
    kinematic = [index + order for index in model.mapping for order in (0, 1)]
    range_first = [*reversed(range(axes)), *range(axes, model.ndim_meas)]  # its own inverse

    def measure(part):
        state = mean.copy()
        state[kinematic] = part
        return np.array(model.function(State(state)), dtype=float)[range_first, 0]

    swap = np.ix_(range_first, range_first)
    covariance = predicted.covar[np.ix_(kinematic, kinematic)]
    widened = copy.copy(model)
    bias, added = curvature(mean[kinematic], covariance, measure, np.array(model.noise_covar)[swap])
    assert not bias.any()
    widened.noise_covar = model.noise_covar + added[swap]
    return widened


def assert_matches_kalman(motion, model, region, model_at=lambda scan: None, rtol=1e-4):
    """With one certain target, no misses and no clutter, the LMB is an extended Kalman filter."""
    rng, size = np.random.default_rng(0), model.ndim_state
    mean = rng.normal(0, 3, size)
    mean[list(model.mapping)] = [5000, 4000, 1000][: len(model.mapping)]
    expected = GaussianState(mean, np.diag(rng.uniform(10, 50, size)), START)
    birth = hlmb.FixedBirth(states=[mean], covariances=expected.covar, existence=1e-3)
    tracker = soup_tracker(
        transition_model=motion,
        measurement_model=model,
        region=region,
        false_alarms=0,
        detection_probability=1,
        options={"birth": birth, "pruning": hlmb.Pruning(existence=0.01, weight=0.1)},
    )
    truth, previous = State(mean), 0
    for scan, time in enumerate([0, 1, 2.5, 2.6, 5, 6]):
        truth = State(motion.function(truth, time_interval=at(time) - at(previous)))
        own, previous = model_at(scan), time
        vector = (own or model).function(truth, noise=True, random_state=rng)
        detection = Detection(vector, at(time), measurement_model=own)
        predicted = KalmanPredictor(motion).predict(expected, at(time))
        reference = own or model
        if not isinstance(model, LinearGaussian):
            reference = with_curvature(reference, predicted)
        expected = ExtendedKalmanUpdater(reference).update(
            SingleHypothesis(predicted, Detection(vector, at(time)))
        )
        _, (track,) = tracker.update_tracker(at(time), {detection})
    scale = np.sqrt(np.diag(expected.covar))
    np.testing.assert_allclose(
        (track.state_vector - expected.state_vector).ravel() / scale, 0, atol=30 * rtol
    )
    np.testing.assert_allclose((track.covar - expected.covar) / np.outer(scale, scale), 0, atol=rtol)
    assert len(track) == 6


@pytest.mark.parametrize(
    ("axis", "mapping"),
    [
        (linear.RandomWalk(30.0), (0, 1)),
        (linear.ConstantVelocity(3.0), (2, 0)),
        (linear.OrnsteinUhlenbeck(3.0, 0.2), (0, 2)),
        (linear.ConstantAcceleration(0.5), (0, 3)),
        (linear.Singer(0.5, 0.1), (0, 3)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_linear_models_give_stone_soups_kalman_filter(axis, mapping):
    model = LinearGaussian(ndim_state=2 * axis.ndim_state, mapping=mapping, noise_covar=[[90, 40], [40, 160]])
    assert_matches_kalman(combined(axis, axis), model, REGION, rtol=1e-6)


def test_a_known_turn_differs_only_in_that_its_noise_turns_too():
    turn = linear.KnownTurnRate(turn_noise_diff_coeffs=np.array([1.0, 1.0]), turn_rate=0.05)
    assert_matches_kalman(turn, POSITIONS, REGION, rtol=0.01)


MOVING = {"velocity": StateVector([30, -20])}
RADARS = {
    "2-D": (straight(), radar(**placed(900, -700)), [BEARING, RANGE]),
    "acceleration": (
        combined(linear.ConstantAcceleration(0.5), linear.Singer(2.0, 0.1)),
        radar(mapping=(3, 0), size=6),
        [BEARING, RANGE],
    ),
    "Doppler": (
        straight(),
        radar(nonlinear.CartesianToBearingRangeRate2D, (0.002, 10, 2), **placed(900, -700), **MOVING),
        [BEARING, RANGE, RATE],
    ),
    "3-D": (
        straight(3),
        radar(
            nonlinear.CartesianToElevationBearingRange, (0.004, 0.002, 10), (0, 2, 4), 6, **placed(9, 7, 50)
        ),
        [ELEVATION, BEARING, RANGE],
    ),
    "3-D, tilted": (
        straight(3),
        radar(
            nonlinear.CartesianToElevationBearingRange,
            (0.004, 0.002, 10),
            (0, 2, 4),
            6,
            rotation_offset=StateVector([0.3, -0.2, 0.7]),
        ),
        [ELEVATION, BEARING, RANGE],
    ),
    "3-D Doppler": (
        straight(3),
        radar(nonlinear.CartesianToElevationBearingRangeRate, (0.004, 0.002, 10, 2), (0, 2, 4), 6),
        [ELEVATION, BEARING, RANGE, RATE],
    ),
}


@pytest.mark.parametrize("models", RADARS.values(), ids=RADARS)
def test_bearing_range_models_give_stone_soups_extended_kalman_filter(models):
    assert_matches_kalman(*models)


def test_a_detections_own_model_brings_its_place_and_its_noise():
    def model_at(scan):
        model = radar(**placed(200 * scan, -100 * scan, heading=scan))
        model.noise_covar = (1 + scan) * np.array([[4e-6, 0.01], [0.01, 100]])
        return model

    assert_matches_kalman(straight(), radar(), [BEARING, RANGE], model_at)


def test_tracks_are_those_of_the_plain_tracker_with_their_detections_and_metadata():
    motion = hlmb.IMM(modes=[hlmb.ConstantVelocity(accel_std=1), hlmb.ConstantVelocity(accel_std=20)])
    soup, plain = (
        soup_tracker(transition_model=motion, amplitude=AMPLITUDES["conjugate"]),
        make_tracker(motion=motion),
    )
    for time, measurements, amplitudes in three_targets(range(8)):
        order = np.argsort(measurements[:, 0])[1 if time == 7 else 0 :]  # the last scan loses a row
        _, tracks = soup.update_tracker(*soup_scan(time, measurements[order], amplitudes[order]))
        expected = plain.step(time, measurements[order], amplitudes[order])
    assert tracks == soup.tracks
    assert len(tracks) == 3
    for track, report in zip(sorted(tracks, key=lambda each: each.metadata["label"]), expected, strict=True):
        np.testing.assert_allclose(track.state_vector.ravel(), report["state"])
        assert [state.timestamp for state in track] == [at(time) for time in range(8)]
        for name in ("label", "existence", "snr_db", "snr_std_db"):
            assert track.metadata[name] == pytest.approx(report[name])
        assert isinstance(track.state, Prediction if report["detection"] < 0 else Update)
        if report["detection"] >= 0:
            assert track.metadata["amplitude"] == amplitudes[order][report["detection"]]
    assert (expected["detection"] < 0).any()


def test_a_detection_counts_at_its_own_time():
    tracker = soup_tracker()
    for time in range(10):
        made = time - 0.8
        _, tracks = tracker.update_tracker(at(time), {Detection([1000 + 200 * made, 1000], at(made))})
    assert tracks.pop().state_vector[0] == pytest.approx(1000 + 200 * 9, abs=5)


def test_a_track_that_recovers_is_the_same_object_and_one_that_dies_is_let_go():
    tracker = soup_tracker(options={"extraction": hlmb.Extraction(confirm=0.9, drop=0.9)})
    seen = [True] * 5 + [False] * 2 + [True] + [False] * 9
    scans = [{Detection([1000, 1000], at(time))} if each else set() for time, each in enumerate(seen)]
    tracks = [tracker.update_tracker(at(time), scan)[1] for time, scan in enumerate(scans)]
    assert tracks[7] == tracks[4] != tracks[6] == set()
    assert not tracker._by_label


def test_it_iterates_over_a_csv_reader_whose_amplitudes_are_text(tmp_path):
    rows = [
        (at(t).isoformat(), *z, a)
        for t, zs, amps in three_targets(range(6))
        for z, a in zip(zs, amps, strict=True)
    ]
    (tmp_path / "log.csv").write_text(
        "t,x,y,echo\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    )
    reader = CSVDetectionReader(tmp_path / "log.csv", state_vector_fields=("x", "y"), time_field="t")
    results = list(soup_tracker(detector=reader, amplitude=AMPLITUDES["conjugate"], amplitude_key="echo"))
    assert [time for time, _ in results] == [at(time) for time in range(6)]
    assert [track.metadata["snr_db"] for track in results[-1][1]] == pytest.approx([18] * 3, abs=3)


def final_states(tracker, scans):
    for scan in scans:
        _, tracks = tracker.update_tracker(*soup_scan(*scan))
    return {track.metadata["label"]: track.state_vector.tolist() for track in tracks}


def test_a_copy_carries_on_alike_whatever_order_its_sets_are_in():
    scans, tracker = three_targets(range(8), false_alarms=20), soup_tracker()
    final_states(tracker, scans[:1])
    assert final_states(copy.deepcopy(tracker), scans[1:]) == final_states(tracker, scans[1:]) != {}


def test_the_plotly_plotter_draws_the_tracks():
    pytest.importorskip("plotly")
    from stonesoup.plotter import Plotterly

    tracker, plotter = soup_tracker(amplitude=AMPLITUDES["conjugate"]), Plotterly()
    final_states(tracker, three_targets(range(4)))
    plotter.plot_tracks(tracker.tracks, [0, 2])
    assert [len(trace.x) for trace in plotter.fig.data] == [4, 4, 4]


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """Publishes the entry points of pyproject.toml, as installing does."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    info = tmp_path / "hlmb-0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: hlmb\nVersion: 0\n")
    groups = project["entry-points"].items()
    (info / "entry_points.txt").write_text("".join(f"[{name}]\nhlmb = {to['hlmb']}\n" for name, to in groups))
    monkeypatch.syspath_prepend(tmp_path)


@pytest.mark.usefixtures("installed")
def test_it_is_a_stone_soup_plugin(monkeypatch):
    monkeypatch.delitem(sys.modules, "stonesoup.plugins", raising=False)
    assert importlib.import_module("stonesoup.plugins.hlmb").LMBTracker is LMBTracker


@pytest.mark.usefixtures("installed")
def test_learnt_amplitudes_and_shapes_reach_the_filter_and_survive_yaml():
    estimator = hlmb.Conjugate(shape=[1, 8])
    amplitude = hlmb.Amplitude(threshold=0, clutter=hlmb.LearntClutter(), estimator=estimator)
    tracker = YAML().load(YAML().dumps(soup_tracker(amplitude=amplitude)))
    assert tracker.amplitude == amplitude
    rng = np.random.default_rng(0)
    for time in range(20):
        places, noise = rng.uniform(0, 1000, (5, 2)), rng.rayleigh(size=5)
        _, tracks = tracker.update_tracker(*soup_scan(time, [[3000, 3000], *places], 1e-6 * np.r_[20, noise]))
    (steady,) = (track for track in tracks if track.state_vector[0] > 2000)
    assert steady.metadata["shape"] > 7
    assert steady.metadata["snr_db"] == pytest.approx(hlmb.to_db(20), abs=2)


def test_zones_lie_in_the_frame_of_the_tracks():
    birth = hlmb.MeasurementBirth(exclusion_zones=[[(900, -100), (1100, -100), (1000, 100)]])
    model = radar(translation_offset=StateVector([500, 0]))
    tracker = soup_tracker(measurement_model=model, region=[BEARING, RANGE], options={"birth": birth})
    tracker = YAML().load(YAML().dumps(tracker))
    for time in range(8):
        _, tracks = tracker.update_tracker(*soup_scan(time, [[0, 500], [0, 1000]], [0, 0]))
    assert [track.state_vector[0] for track in tracks] == [pytest.approx(1500, abs=20)]


def test_it_survives_stone_soups_yaml():
    birth = hlmb.MeasurementBirth(speed_std=50, velocities=[[10, 0], [0, 10]])
    tracker = soup_tracker(amplitude=AMPLITUDES["particles"], options={"birth": birth, "seed": 3})
    loaded, scans = YAML().load(YAML().dumps(tracker)), three_targets(range(5))
    assert (loaded.amplitude, loaded.options) == (tracker.amplitude, tracker.options)
    assert final_states(loaded, scans) == final_states(tracker, scans) != {}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"transition_model": ConstantTurn(np.ones(2), 0.1)}, "holds a ConstantTurn.*Use"),
        ({"transition_model": straight(3)}, "state of 6 numbers, but measurement_model.ndim_state is 4"),
        (
            {"measurement_model": radar(nonlinear.Cartesian2DToBearing, [0.1])},
            "Bearing, but it must be one of",
        ),
        ({"measurement_model": radar(mapping=(0, 1), size=2)}, "no room for their velocities"),
        (
            {"measurement_model": radar(rotation_offset=StateVector([0, 0.1, 0]))},
            "pitch of 0.1.*must be level",
        ),
        (
            {
                "transition_model": hlmb.LinearMotion(dynamics=np.eye(4, k=2), noise=np.diag([0, 0, 1, 1])),
                "measurement_model": radar(),
                "region": [BEARING, RANGE],
            },
            r"\[x, vx, y, vy",
        ),
        ({"region": [BEARING]}, r"region has shape \(1, 2\)"),
        (
            {
                "transition_model": hlmb.ConstantVelocity(accel_std=1),
                "measurement_model": radar(mapping=(2, 0)),
            },
            r"Map them to \(0, 2\)",
        ),
        (
            {
                "transition_model": hlmb.CoordinatedTurn(accel_std=1),
                "measurement_model": radar(),
                "region": [BEARING, RANGE],
            },
            "state of 5 numbers",
        ),
    ],
)
def test_models_that_it_cannot_follow_are_refused(changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        soup_tracker(**changes)


def echo(vector=(1, 3000), model=None, amplitude=9):
    return Detection(vector, at(1), measurement_model=model, metadata={"amplitude": amplitude})


@pytest.mark.parametrize(
    ("time", "detections", "message"),
    [
        (1.0, [], "must be a datetime"),
        (at(-1), [], "2029-12-31 23:59:59, but the tracker already stands at 2030-01-01"),
        (at(1), [echo(amplitude="N/A")], "no number under 'amplitude'"),
        (at(1), [echo(model=POSITIONS)], "measures something other"),
        (at(1), [echo((1, 2, 3))], "measures something other"),
        (at(1), [echo(), echo(model=radar(**placed(5, 5)))], "from 2 places"),
        (at(1), [echo((1, np.nan))], "is nan"),
    ],
)
def test_a_refused_scan_changes_nothing(time, detections, message):
    tracker = soup_tracker(
        measurement_model=radar(), region=[BEARING, RANGE], amplitude=AMPLITUDES["conjugate"]
    )
    _, (track,) = tracker.update_tracker(START, {Detection([1, 3000], metadata={"amplitude": 9})})
    with pytest.raises((TypeError, ValueError), match=message):
        tracker.update_tracker(time, detections)
    assert tracker.update_tracker(at(0.5), set())[1] == {track}
    assert len(track) == 2


def test_iteration_needs_a_detector():
    with pytest.raises(ValueError, match="Call update_tracker"):
        next(soup_tracker())


def test_without_stone_soup_the_import_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "stonesoup", None)
    monkeypatch.delitem(sys.modules, "hlmb.stonesoup")
    with pytest.raises(ImportError, match=r"hlmb\[stonesoup\]"):
        importlib.import_module("hlmb.stonesoup")


def walk(times):
    """A target at 10 m/s, detected half a second before each scan. The times are a second apart."""
    return [(time, {Detection([100 + 10 * k, 100], made)}) for k, (time, made) in enumerate(times)]


WALK = walk((at(k), at(k - 0.5)) for k in range(10))


class Replay:
    """Starts again whenever it is read, as a file's reader does."""

    def __init__(self, scans):
        self.scans = scans

    def __iter__(self):
        yield from self.scans


class Live(Replay):
    def __iter__(self):
        while self.scans:
            yield self.scans.pop(0)


def states_after(tracker, count):
    assert len(list(tracker)) == count
    (track,) = tracker.tracks
    return [state.state_vector.ravel().tolist() for state in track]


@pytest.mark.parametrize("taken", [3, 5])
def test_a_new_detector_takes_over(taken):
    tracker = soup_tracker(detector=Replay(WALK[:5]))
    for _ in range(taken + (taken == 5)):
        next(tracker, None)
    tracker.detector = Replay(WALK[taken:])
    expected = states_after(soup_tracker(detector=WALK), 10)
    assert states_after(copy.deepcopy(tracker), 10 - taken) == states_after(tracker, 10 - taken) == expected


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
@pytest.mark.parametrize("kind", [list, iter, Replay, Live])
def test_a_copy_carries_on_from_the_same_scan(kind, duplicate):
    tracker = soup_tracker(detector=kind(list(WALK)))
    for _ in range(3):
        next(tracker)
    twin = duplicate(tracker)
    next(twin)
    expected = states_after(soup_tracker(detector=WALK), 10)
    assert states_after(duplicate(twin), 6) == states_after(twin, 6) == states_after(tracker, 7) == expected


def test_a_copy_leaves_a_generator_behind():
    tracker = soup_tracker(detector=(scan for scan in WALK))
    next(tracker)
    assert copy.copy(tracker).detector is tracker.detector
    twin = copy.deepcopy(tracker)
    assert twin.detector is None
    twin.detector = WALK[1:]
    assert states_after(twin, 9) == states_after(tracker, 9)


@pytest.mark.parametrize("day", [(3, 31), (10, 27)])
def test_summer_time_changes_nothing(day):
    change, zone = datetime.datetime(2030, *day, 1, tzinfo=datetime.UTC), zoneinfo.ZoneInfo("Europe/Madrid")

    def local(seconds):
        return (change + datetime.timedelta(seconds=seconds)).astimezone(zone)

    assert local(-1).utcoffset() != local(0).utcoffset()
    tracker = soup_tracker(detector=walk((local(k), local(k - 0.5)) for k in range(-5, 5)))
    assert states_after(tracker, 10) == states_after(soup_tracker(detector=WALK), 10)
    with pytest.raises(ValueError, match="in order of time"):
        tracker.update_tracker(local(-1), set())
    with pytest.raises(TypeError, match="only one of the times"):
        tracker.update_tracker(at(0), set())
