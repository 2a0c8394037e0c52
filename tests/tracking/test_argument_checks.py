"""A bad argument is named, with what would do, and a refused call leaves the tracker as it was."""

import dataclasses
import inspect

import numpy as np
import pytest
from support.trackers import AMPLITUDES, REGION, busy_tracker, make_tracker, position_sensor, refused

import hlmb
from hlmb._models.serialise import MODELS

STRAIGHT = hlmb.ConstantVelocity(accel_std=1)
STEP = np.kron(np.eye(2), [[1, 1], [0, 1]])
POLAR_REGION = [(0, 1e4), (-3, 3)]

# The fewest arguments that each class needs.
VALID = {name: {} for name in MODELS} | {
    "ConstantVelocity": {"accel_std": 1},
    "ConstantAcceleration": {"jerk_std": 1},
    "CoordinatedTurn": {"accel_std": 1},
    "LinearMotion": {"noise": np.eye(4), "transition": STEP},
    "IMM": {"modes": [STRAIGHT, STRAIGHT]},
    "PositionSensor": {"noise_std": 20, "region": REGION},
    "RangeBearingSensor": {"range_std": 10, "bearing_std": 0.01, "region": POLAR_REGION},
    "LinearSensor": {"matrix": np.eye(4)[::2], "noise": np.eye(2), "region": REGION},
    "BearingSensor": {"bearing_std": 0.01, "region": POLAR_REGION[1:]},
    "FunctionSensor": {"function": np.negative, "noise": np.eye(2), "region": REGION},
    "SideLobes": {"distance": [50, 0.3]},
    "Fading": {"visible": 30, "faded": 3},
    "Amplitude": {"threshold": 2},
    "KClutter": {"shape": 1},
    "WeibullClutter": {"shape": 1},
    "KnownSnr": {"snr_db": 15},
    "FixedBirth": {"states": [[0, 0, 0, 0]], "covariances": np.eye(4)},
    "Tracker": {"motion": STRAIGHT, "sensor": position_sensor()},
}
FIELDS = [(name, field.name) for name, model in MODELS.items() for field in dataclasses.fields(model)]
FIELDS += [("Tracker", field.name) for field in dataclasses.fields(make_tracker()._settings)]
NONSENSE = [
    "wide",
    b"1",
    np.nan,
    np.inf,
    -np.inf,
    1j,
    object(),
    {"a": 1},
    [[1, 2], [3]],
    [np.nan, 1],
    10**400,
]


def build(name, **changes):
    return getattr(hlmb, name)(**VALID[name] | changes)


@pytest.mark.parametrize(("model", "field"), FIELDS)
def test_nonsense_in_any_field_is_refused_by_name(model, field):
    build(model)
    for value in NONSENSE:
        with pytest.raises((TypeError, ValueError), match=field):
            build(model, **{field: value})


@pytest.mark.parametrize(
    "key", ["Tracker.survival", "Tracker.gate", "Pruning.existence", "Extraction.confirm"]
)
def test_the_limits_of_a_setting_are_the_last_numbers_that_the_core_accepts(key):
    for limit, outwards in zip(hlmb._core.limits(key), (-np.inf, np.inf), strict=True):
        assert hlmb._core.checked(key, limit, "it") == limit
        with pytest.raises(ValueError, match="but it must be"):
            hlmb._core.checked(key, np.nextafter(limit, outwards), "it")


@pytest.mark.parametrize("name", [name for name, model in MODELS.items() if dataclasses.fields(model)])
def test_a_model_is_frozen_hashable_and_keyword_only(name):
    model = build(name)
    first = dataclasses.fields(model)[0].name
    assert {model} == {dataclasses.replace(model)}
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(model, first, 1)
    with pytest.raises(TypeError, match="positional"):
        type(model)(getattr(model, first))


def test_a_model_does_not_follow_the_array_that_it_was_given():
    region = np.array(REGION)
    sensor = position_sensor(region=region)
    region[:] = np.nan
    assert sensor == position_sensor()


INDEFINITE, LOPSIDED = [[1, 2], [2, 1]], [[1, 0.5], [0, 1]]
OUT_OF_BOUNDS = [
    ("ConstantVelocity", {"accel_std": -1}, "accel_std is -1, but it must be at least 0"),
    ("ConstantVelocity", {"accel_std": 1e200}, r"accel_std is 1e\+200, but it must be at most"),
    ("ConstantVelocity", {"accel_std": True}, "accel_std is True, but it must be a number"),
    ("ConstantVelocity", {"continuous": 1}, "continuous is 1, but it must be True or False"),
    ("ConstantAcceleration", {"initial_accel_std": 0}, "initial_accel_std is 0, but it must be at least"),
    ("CoordinatedTurn", {"turn_accel_std": -1}, "turn_accel_std is -1, but it must be at least 0"),
    ("LinearMotion", {"dynamics": STEP}, "exactly one of transition and dynamics"),
    ("LinearMotion", {"transition": None}, "exactly one of transition and dynamics"),
    ("LinearMotion", {"transition": np.eye(3)}, r"transition has shape \(3, 3\), but it must be 4 × 4"),
    ("LinearMotion", {"noise": INDEFINITE}, "noise is not positive semidefinite"),
    ("LinearMotion", {"noise": np.eye(17)}, r"noise has shape \(17, 17\), .*1 to 16"),
    ("LinearMotion", {"period": 0}, "period is 0, but it must be at least"),
    ("IMM", {"modes": [STRAIGHT]}, "modes is .*list of 2 to 8"),
    ("IMM", {"modes": [STRAIGHT, build("IMM")]}, r"modes\[1\] is IMM.*must be hlmb.ConstantVelocity"),
    ("IMM", {"sojourn": [5, 0]}, r"sojourn\[1\] is 0, but it must be from"),
    ("IMM", {"sojourn": [5, 5, 5]}, "sojourn has shape .*one time for each mode"),
    ("PositionSensor", {"noise_std": 0}, "noise_std is 0, but it must be"),
    ("PositionSensor", {"noise_std": [1, 2, 3]}, "noise_std has shape .*as region is"),
    ("PositionSensor", {"region": [0, 1, 0, 1]}, r"region has shape .*one \(low, high\) for each"),
    ("PositionSensor", {"region": [(0, 1), (5, 5)]}, r"region\[1\] is \(5, 5\), .*must be the lower"),
    ("PositionSensor", {"field_of_view": [(0, 1)]}, "field_of_view has shape .*must be 2 × 2"),
    ("PositionSensor", {"false_alarms": -1}, "false_alarms is -1, but it must be at least 0"),
    ("PositionSensor", {"detection_probability": 95}, "detection_probability is 95, .*at most 1"),
    ("PositionSensor", {"pose": (0, 0)}, r"pose is \(0, 0\), but it must be hlmb.Pose"),
    ("RangeBearingSensor", {"region": [(0, 1e4), (0, 360)]}, r"region\[1\] .*in radians"),
    ("RangeBearingSensor", {"range_rate_std": 1}, "region has shape .*must be 3 × 2"),
    ("RangeBearingSensor", {"update": "UKF"}, "update is 'UKF', but it must be one of 'ekf', 'ukf'"),
    ("LinearSensor", {"matrix": np.ones((2, 4))}, "matrix has a row that follows .*Leave"),
    ("LinearSensor", {"noise": LOPSIDED}, "noise is not symmetric"),
    ("LinearSensor", {"noise": np.zeros((2, 2))}, "noise is not positive definite"),
    ("Pose", {"position": [1, 2, 3, 4]}, "position has shape .*1 to 3"),
    ("Fading", {"faded": 0}, "faded is 0, but it must be at least"),
    ("Amplitude", {"threshold": -3}, "threshold is -3, but it must be at least 0"),
    ("Amplitude", {"swerling": 2}, "swerling is 2, but it must be one of 1, 3, None"),
    ("Amplitude", {"estimator": hlmb.Conjugate}, r"estimator is <class .*must be hlmb.Conjugate\(...\)"),
    ("Amplitude", {"snr_range_db": (30, 10)}, r"snr_range_db is \(30, 10\), but it must rise"),
    ("KClutter", {"shape": 0}, "shape is 0, but it must be at least"),
    ("WeibullClutter", {"shape": 50}, "shape is 50, .*at most 10"),
    ("Conjugate", {"drift_db": -1}, "drift_db is -1, but it must be at least 0"),
    ("GammaMetropolis", {"samples": 10**9}, "samples is 1000000000, but it must be from 2 to"),
    ("GammaMetropolis", {"transition": hlmb.NCG(rho=2)}, "transition.rho is 2, .*at most 1"),
    ("Particles", {"count": 30.5}, "count is 30.5, but it must be a whole number"),
    ("KnownSnr", {"snr_db": [10, 20]}, "waypoints must hold one path for each of the 2"),
    ("KnownSnr", {"waypoints": [[(1, 0, 0), (0, 0, 0)]]}, r"waypoints\[0\] is out of order.*rising times"),
    ("MeasurementBirth", {"covariance": INDEFINITE}, "covariance is not positive definite"),
    ("FixedBirth", {"covariances": np.eye(3)}, "covariances has shape .*to match states"),
    ("FixedBirth", {"existence": 0}, "existence is 0, but it must be above 0"),
    ("Association", {"method": "gnn"}, "method is 'gnn', but it must be one of 'automatic'"),
    ("Pruning", {"components": 0}, "components is 0, but it must be from 1"),
    ("Extraction", {"separation": -1}, "separation is -1, .*at least 0"),
    ("Extraction", {"drop": 0.6}, "drop is 0.6, .*at most 0.5"),
    ("Tracker", {"sensor": []}, "sensor lists 0 sensors, but it must list 1 to"),
    ("Tracker", {"amplitude": [None, None]}, "amplitude lists 2 models for 1 sensors. Give one for each"),
    ("Tracker", {"survival": 0}, "survival is 0, but it must be above 0"),
    ("Tracker", {"seed": -1}, "seed is -1, but it must be from 0"),
    ("Tracker", {"threads": 0}, "threads is 0, but it must be from 1"),
    ("Tracker", {"birth": hlmb.MeasurementBirth(velocities=[[1, 2, 3]])}, "birth.velocities needs a column"),
    (
        "Tracker",
        {"birth": hlmb.MeasurementBirth(covariance=np.eye(3))},
        "birth.covariance .*3 numbers.*has 4",
    ),
    ("Tracker", {"birth": build("FixedBirth"), "motion": build("CoordinatedTurn")}, "birth.states .*has 5"),
    (
        "Tracker",
        {"motion": build("CoordinatedTurn"), "sensor": position_sensor(region=[(0, 1)])},
        "needs two",
    ),
    ("Tracker", {"motion": hlmb.LinearMotion(noise=[[1]], transition=[[1]])}, "Give both the same state"),
]


@pytest.mark.parametrize(
    ("model", "changes", "message"), OUT_OF_BOUNDS, ids=[row[2] for row in OUT_OF_BOUNDS]
)
def test_a_value_out_of_bounds_is_refused_with_what_would_do(model, changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build(model, **changes)


ROWS = np.ones((2, 2))
SCAN = {"measurements": ROWS, "amplitudes": [5, 5]}
CALLS = {
    "step": {"time": 8} | SCAN,
    "update": SCAN,
    "predict": {"time": 8},
    "run": {"times": [8, 9]} | SCAN,
    "add_track": {"state": np.zeros(4), "covariance": np.eye(4)},
    "remove_tracks": {"labels": [0]},
}


def assert_refused(tracker, method, changes, message):
    with refused(tracker, message, (TypeError, ValueError)):
        getattr(tracker, method)(**CALLS[method] | changes)


@pytest.mark.parametrize("method", CALLS)
def test_nonsense_in_any_argument_of_a_method_is_refused_by_name(method):
    tracker = busy_tracker()
    for argument in inspect.signature(getattr(tracker, method)).parameters:
        for value in NONSENSE:
            assert_refused(tracker, method, {argument: value}, argument)
    getattr(tracker, method)(**CALLS[method])


BAD_SCANS = [
    ({"measurements": np.ones((2, 3))}, r"measurements has shape \(2, 3\), but it must be \(m, 2\)"),
    ({"measurements": [1, 1]}, r"measurements has shape \(2,\), .*a row for each detection"),
    ({"measurements": [[1, 1], [-9.9e37, 1]]}, r"measurements\[1, 0\] is -9.9e\+37, .*missing value"),
    ({"measurements": np.ma.masked_equal([[1, 1], [0, 1]], 0)}, "measurements has masked .*Leave them out"),
    ({"amplitudes": None}, "amplitudes is missing. Give one .*amplitude=None"),
    ({"amplitudes": [5 + 1j, 5]}, "amplitudes must hold real numbers"),
    ({"detection_times": [7, np.nan]}, r"detection_times\[1\] is nan"),
    ({"noise_covariances": np.eye(2)}, r"noise_covariances has shape \(2, 2\), but it must be \(2, 2, 2\)"),
    ({"noise_covariances": [np.eye(2), INDEFINITE]}, r"noise_covariances\[1\] must be .*positive definite"),
    ({"noise_covariances": [np.eye(2), LOPSIDED]}, r"noise_covariances\[1\] must be .*symmetric"),
    ({"noise_floors": [1, 0]}, r"noise_floors\[1\] is 0, .*must be above 0"),
    (
        {"log_likelihood_ratios": [0, -np.inf]},
        r"log_likelihood_ratios\[1\] is -inf, .*Leave that detection out",
    ),
]


@pytest.mark.parametrize(("changes", "message"), BAD_SCANS, ids=[row[1] for row in BAD_SCANS])
def test_a_bad_column_is_refused_alike_by_step_update_and_run(changes, message):
    tracker = busy_tracker()
    for method in ("step", "update", "run"):
        assert_refused(tracker, method, changes, message)


BAD_CALLS = [
    ("step", {"time": [8, 9]}, "a scan has one time. For a whole log, call run"),
    ("step", {"time": np.datetime64("NaT")}, "time is nan, but it must be a finite number"),
    ("step", {"time": 1.7e18}, r"time is 1.7e\+18, .*seconds within"),
    ("step", {"sensor": 1}, "sensor is 1, but it must be from 0 to 0"),
    ("step", {"detection_times": [8, 1.7e9]}, r"detection_times\[1\] is 1700000000"),
    ("run", {"times": [8, 1e308]}, r"times\[1\] is 1e\+308"),
    ("run", {"times": [-np.inf, np.inf]}, r"times\[0\] is -inf"),
    ("run", {"sensors": [0, 1]}, r"sensors\[1\] is 1, but it must be a sensor's number"),
    ("run", {"scan_times": 8}, "scan_times has shape .*list of times"),
    ("run", {"scan_times": [8], "poses": [hlmb.Pose()]}, "poses has none for the scan at time 9. List every"),
    ("run", {"scan_times": [8, 9], "poses": [hlmb.Pose(), None]}, r"poses\[1\] is None, .*hlmb.Pose"),
    ("add_track", {"state": [0, 0]}, r"state has shape \(2,\), but it must be 4"),
    ("add_track", {"covariance": -np.eye(4)}, "covariance is not positive definite"),
    ("add_track", {"existence": 1.5}, "existence is 1.5, .*at most 1"),
    ("remove_tracks", {"labels": [0, 999]}, "labels holds 999, but no track has that label now"),
    ("remove_tracks", {"labels": [True, False]}, "labels must hold real numbers, but it holds bool"),
]


@pytest.mark.parametrize(("method", "changes", "message"), BAD_CALLS, ids=[row[2] for row in BAD_CALLS])
def test_a_bad_call_is_refused_with_what_would_do(method, changes, message):
    assert_refused(busy_tracker(), method, changes, message)


@pytest.mark.parametrize("labels", [1, [1, 1], {1}, range(1, 2), np.uint8([1])], ids=repr)
def test_labels_to_remove_come_in_any_collection(labels):
    tracker = busy_tracker()
    tracker.remove_tracks(labels)
    assert tracker.predict(7)["label"].tolist() == [0, 2]


def test_a_call_that_does_not_suit_the_models_is_refused():
    assert_refused(make_tracker(), "update", {}, r"Call predict\(time\) first")

    two = make_tracker(sensor=[position_sensor()] * 2, amplitude=[AMPLITUDES["conjugate"], None])
    assert_refused(two, "step", {}, "sensor is missing. Say which")
    assert_refused(two, "run", {}, "sensors is missing")
    assert_refused(two, "run", {"sensors": 0, "scan_times": [10]}, "scan_sensors is missing")
    assert_refused(
        two, "run", {"sensors": [1, 0], "times": [8, 8], "amplitudes": [5, -1]}, r"amplitudes\[1\]"
    )

    periodic = busy_tracker(motion=build("LinearMotion"), sensor=build("LinearSensor", noise=400 * np.eye(2)))
    assert_refused(periodic, "run", {"times": [8, 8.5]}, "8.5, which is not a whole number .*dynamics")
    assert_refused(periodic, "step", {"detection_times": [7.5, 8]}, "detection_times is given, .*dynamics")
    assert_refused(periodic, "step", {"pose": hlmb.Pose()}, "pose is given, but a LinearSensor has none")


def test_a_scan_beyond_the_limit_is_refused():
    rows = np.zeros((100_000_001, 1))  # never touched, so it takes no memory
    tracker = make_tracker(None, sensor=position_sensor(region=[(0, 1)]))
    with refused(tracker, "the limit is 100000000. Check"):
        tracker.step(0, rows)
