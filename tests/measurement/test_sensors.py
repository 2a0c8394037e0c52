"""Each sensor's geometry, through the tracker, against plain Kalman updates."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from support import reference_kalman as kalman
from support.reference_kalman import assert_gaussian, lone_tracker, some_covariance
from support.reference_lmb import H

import hlmb

MOTION = hlmb.ConstantVelocity(accel_std=2, continuous=True)
POSE = hlmb.Pose(position=(300, -200, 40), heading=0.7, velocity=(8, -5, 1))
STATE, STDS = np.array([2500.0, -40, 1800, 25, 900, 6]), np.array([40.0, 8, 60, 5, 30, 3])
POLAR = {  # the noise and the region of each coordinate
    "range_std": (12.0, (0, 9e3)),
    "bearing_std": (0.01, (-np.pi, np.pi)),
    "elevation_std": (0.02, (0, 1.5)),
    "range_rate_std": (1.5, (-200, 200)),
}
POLAR_KINDS = pytest.mark.parametrize(
    "coordinates", [[0, 1], [0, 1, 2], [0, 1, 3], [0, 1, 2, 3]], ids=["2-D", "3-D", "2-D rate", "3-D rate"]
)


def seen_from(pose, state):
    """The position and velocity in the sensor's frame."""
    axes = len(state) // 2
    turn = Rotation.from_euler("z", -pose.heading).as_matrix()[:, :axes]
    return turn @ (state[::2] - pose.position[:axes]), turn @ (state[1::2] - pose.velocity[:axes])


def polar_sensor(coordinates, **options):
    """The sensor, the number of states that it implies, its noise and its measurement function."""
    chosen = dict(list(POLAR.items())[i] for i in coordinates)
    stds = {name: std for name, (std, _) in chosen.items()}
    region = [interval for _, interval in chosen.values()]
    sensor = hlmb.RangeBearingSensor(region=region, **{"false_alarms": 0, "pose": POSE} | stds | options)

    def measure(state):
        position, velocity = seen_from(sensor.pose, state)
        distance = np.linalg.norm(position)
        angles = np.arctan2(position[1], position[0]), np.arcsin(position[2] / distance)
        return np.array([distance, *angles, position @ velocity / distance])[coordinates]

    return sensor, 6 if 2 in coordinates else 4, np.diag(list(stds.values())) ** 2, measure


def assert_updates(sensor, prior, measured, expected, tolerance=1e-7, **extras):
    """Checks the Gaussian that took the detection, and its likelihood, which the association odds reveal."""
    mean, covariance, likelihood = expected
    tracker = lone_tracker(MOTION, sensor, *prior, pruning=hlmb.Pruning(weight=0, merge_distance=0))
    tracker.update([measured], **extras)
    assert_gaussian(
        min(tracker.table.components, key=lambda each: np.trace(each["covariance"])),
        mean,
        covariance,
        tolerance,
    )
    missed, detected = tracker.associations["probability"]
    clutter = sensor.false_alarms / np.prod(np.diff(sensor.region))
    odds = sensor.detection_probability / (1 - sensor.detection_probability) * likelihood / clutter
    assert_allclose(detected / missed, odds, rtol=10 * tolerance)


@pytest.mark.parametrize("axes", [1, 2, 3])
@pytest.mark.parametrize("own_noise", [False, True])
def test_position_sensor(axes, own_noise):
    pose = POSE if axes > 1 else hlmb.Pose(position=[300], velocity=[0])
    stds = np.array([5.0, 20, 11])[:axes]
    sensor = hlmb.PositionSensor(noise_std=stds, region=[(0, 5e3)] * axes, false_alarms=9, pose=pose)
    noise = some_covariance([70, 3, 25])[:axes, :axes] if own_noise else np.diag(stds**2)
    prior = STATE[: 2 * axes], some_covariance(STDS[: 2 * axes])

    def measure(state):
        return seen_from(pose, state)[0][:axes]

    measured = measure((STATE + STDS)[: 2 * axes])
    expected = kalman.extended_update(*prior, measured, measure, noise)
    assert_updates(sensor, prior, measured, expected, noise_covariances=[noise] if own_noise else None)


@pytest.mark.parametrize("rows", [1, 2, 3, 5])
def test_linear_sensor(rows):
    matrix, noise = np.random.default_rng(rows).normal(size=(rows, 6)), some_covariance(STDS)[:rows, :rows]
    sensor = hlmb.LinearSensor(matrix=matrix, noise=noise, region=[(0, 900)] * rows, false_alarms=9)
    prior, measured = (STATE, some_covariance(STDS, seed=1)), matrix @ (STATE + STDS)
    assert_updates(sensor, prior, measured, kalman.linear_update(*prior, measured, matrix, noise))


@POLAR_KINDS
@pytest.mark.parametrize("update", ["ekf", "ukf"])
@pytest.mark.parametrize("own_noise", [False, True])
def test_range_bearing_sensor(coordinates, update, own_noise):
    sensor, size, nominal, measure = polar_sensor(coordinates, update=update, false_alarms=9)
    noise = some_covariance(3 * np.sqrt(np.diag(nominal))) if own_noise else nominal
    prior, measured = (STATE[:size], some_covariance(STDS[:size])), measure((STATE + STDS)[:size])
    expected = kalman.radar_update(*prior, measured, measure, noise, update)
    assert_updates(sensor, prior, measured, expected, noise_covariances=[noise] if own_noise else None)


@pytest.mark.parametrize("update", ["ekf", "ukf"])
@pytest.mark.parametrize("turns", [-1, 0, 3])
def test_a_bearing_across_the_cut_is_like_any_other(update, turns):
    _, size, noise, measure = polar_sensor([0, 1])
    prior, measured = (STATE[:size], some_covariance(STDS[:size])), measure((STATE + STDS)[:size])
    expected = kalman.radar_update(*prior, measured, measure, noise, update)
    # Turn the sensor until its cut lies between the prediction and the detection.
    turn = (measure(prior[0])[1] + measured[1]) / 2 - np.pi
    pose = hlmb.Pose(position=POSE.position, heading=POSE.heading + turn)
    sensor, *_ = polar_sensor([0, 1], update=update, false_alarms=9)
    turned = [measured[0], measured[1] - turn + 2 * np.pi * turns]
    assert_updates(sensor, prior, turned, expected, pose=pose)


def test_close_to_the_sensor_the_update_is_that_of_the_converted_measurement():
    sensor, _, noise, measure = polar_sensor([0, 1], false_alarms=9)
    prior, truth = (np.array([320.0, 0, -190, 0]), some_covariance(STDS[:4])), np.array([270.0, 0, -230, 0])
    back = np.linalg.inv(kalman.jacobian(measure, truth)[:, ::2])
    mean, covariance, likelihood = kalman.linear_update(*prior, H @ truth, H, back @ noise @ back.T)
    assert_updates(sensor, prior, measure(truth), (mean, covariance, likelihood * np.linalg.det(back)), 1e-6)


@POLAR_KINDS
def test_a_newborn_is_the_update_of_a_flat_prior_on_position(coordinates):
    sensor, size, noise, measure = polar_sensor(coordinates)
    velocities, speed_std = np.array([[-60.0, 10, 0], [20, 30, 5]])[:, : size // 2], 30
    birth = hlmb.MeasurementBirth(speed_std=speed_std, velocities=velocities)
    tracker, measured = hlmb.Tracker(motion=MOTION, sensor=sensor, birth=birth), measure(STATE[:size])
    tracker.step(0.0, [measured])

    likelihoods = []
    for component, velocity in zip(tracker.table.components, velocities, strict=True):
        mean = np.column_stack([STATE[:size:2], velocity]).ravel()
        prior = mean, np.diag([1e5**2, speed_std**2] * (size // 2))
        axes = size // 2
        placed = kalman.extended_update(
            *prior, measured[:axes], lambda state, n=axes: measure(state)[:n], noise[:axes, :axes]
        )
        added = np.diag(kalman.second_order(mean, placed[1], measure, noise)[1])
        added[:axes] = 0  # these place a newborn outright
        *expected, likelihood = kalman.extended_update(*prior, measured, measure, noise + added)
        assert_gaussian(component, *expected, tolerance=1e-4)
        likelihoods.append(likelihood)
    assert_allclose(tracker.table.components["weight"], likelihoods / np.sum(likelihoods), rtol=1e-4)


@pytest.mark.parametrize("others", [0, 100], ids=["listed", "indexed"])
@pytest.mark.parametrize("made_at", [0.2, 2.5, 4.0])
def test_a_detection_is_used_at_its_own_time(made_at, others):
    sensor, _, noise, _ = polar_sensor([0, 1])
    earlier = np.add(POSE.position, np.multiply(POSE.velocity, made_at - 4))
    *_, measure = polar_sensor([0, 1], pose=hlmb.Pose(position=earlier, heading=POSE.heading))
    prior = np.array([2500.0, -250, 1800, 200]), some_covariance(STDS[:4] / 4)
    then = kalman.predict(*prior, *kalman.constant_velocity(2, made_at))
    measured = measure(then[0] + 5)
    *posterior, _ = kalman.radar_update(*then, measured, measure, noise)

    far = np.column_stack([np.linspace(6e3, 9e3, others), np.linspace(-3, 3, others)])
    times = [made_at, *np.linspace(0, 4, others)]
    tracks = lone_tracker(MOTION, sensor, *prior).step(4.0, [measured, *far], detection_times=times)
    assert_gaussian(tracks[0], *kalman.predict(*posterior, *kalman.constant_velocity(2, 4 - made_at)))


def test_a_newborn_moves_on_from_its_detection_to_the_scan():
    sensor = hlmb.PositionSensor(noise_std=5, region=[(0, 5e3)] * 2, false_alarms=0)
    birth = hlmb.MeasurementBirth(speed_std=20, velocities=[[100, -50]])
    (track,) = hlmb.Tracker(motion=MOTION, sensor=sensor, birth=birth).step(
        4.0, [[7, 9]], detection_times=[1]
    )
    born = np.array([7, 100, 9, -50]), np.diag([5.0, 20, 5, 20]) ** 2
    assert_gaussian(track, *kalman.predict(*born, *kalman.constant_velocity(2, 3)))


def test_several_sensors_update_one_track_in_turn():
    radar, _, radar_noise, radar_measure = polar_sensor([0, 1, 2, 3])
    camera = hlmb.PositionSensor(noise_std=3, region=[(0, 5e3)] * 2, false_alarms=0)
    models = [(radar_measure, radar_noise), (lambda state: state[[0, 2]], 9 * np.eye(2))]
    gaussian, last = (STATE, some_covariance(STDS)), 0
    tracker = lone_tracker(MOTION, [radar, camera], *gaussian)
    for time, sensor in [(1.0, 0), (1.0, 1), (1.4, 1), (3.0, 0), (3.0, 0)]:
        gaussian = kalman.predict(*gaussian, *kalman.constant_velocity(2, time - last, axes=3))
        measured, last = models[sensor][0](gaussian[0] + 2), time
        update = (kalman.radar_update, kalman.extended_update)[sensor]
        *gaussian, _ = update(*gaussian, measured, *models[sensor])
        assert_gaussian(tracker.step(time, [measured], sensor=sensor)[0], *gaussian)


def test_a_pose_for_each_scan_of_a_log():
    times = np.arange(1.0, 6)
    poses = [hlmb.Pose(position=(50 * t, -9 * t * t), heading=0.1 * t, velocity=(50, -18 * t)) for t in times]
    gaussian, log, expected = (STATE[:4], some_covariance(STDS[:4])), [], []
    tracker = lone_tracker(MOTION, polar_sensor([0, 1, 3])[0], *gaussian)
    for pose in poses:
        *_, noise, measure = polar_sensor([0, 1, 3], pose=pose)
        gaussian = kalman.predict(*gaussian, *kalman.constant_velocity(2, 1))
        log.append(measure(gaussian[0] + 2))
        *gaussian, _ = kalman.radar_update(*gaussian, log[-1], measure, noise)
        expected.append(gaussian)
    for track, gaussian in zip(tracker.run(times, log, scan_times=times, poses=poses), expected, strict=True):
        assert_gaussian(track, *gaussian)


@POLAR_KINDS
def test_the_index_gates_as_a_search_of_every_detection_does(coordinates):
    sensor, size, noise, measure = polar_sensor(coordinates, false_alarms=500)
    rng, covariance = np.random.default_rng(0), some_covariance(STDS[:size])
    # A ring of tracks round the sensor, one of them on the cut.
    states = np.tile(STATE[:size], (12, 1))
    ring = 300 - 200j + 3000 * np.exp(1j * (POSE.heading + np.pi * (np.arange(12) / 6 + 1e-3)))
    states[:, 0], states[:, 2] = ring.real, ring.imag
    measured = np.array(
        [measure(rng.normal(state, 3 * STDS[:size])) for state in np.repeat(states, 20, axis=0)]
    )
    tracker = lone_tracker(MOTION, sensor, states[0], covariance, gate=4, pruning=hlmb.Pruning(weight=0))
    for state in states[1:]:
        tracker.add_track(state, covariance)
    tracker.update(measured)

    pairs = tracker.associations[tracker.associations["detection"] >= 0]
    for label, state in enumerate(states):
        bias, added = kalman.curvature(state, covariance, measure, noise)
        matrix, gaps = kalman.jacobian(measure, state), measured - measure(state) - bias
        gaps[:, 1] = np.angle(np.exp(1j * gaps[:, 1]))
        spread = matrix @ covariance @ matrix.T + noise + added
        distances = np.sum(gaps @ np.linalg.inv(spread) * gaps, axis=1)
        assert set(pairs["detection"][pairs["label"] == label]) == set(np.flatnonzero(distances <= 4**2))
    assert len(states) < len(pairs) < len(measured)
