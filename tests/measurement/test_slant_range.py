"""A radar without elevation, whose targets are above or below it."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import reference_kalman as kalman
from support.platforms import Platform, coasted, nees, noise_of, radar
from support.reference_kalman import assert_gaussian, lone_tracker, some_covariance
from support.trackers import assert_identical, refused

import hlmb

MOTION = hlmb.ConstantVelocity(accel_std=0.5, continuous=True)
POSES = {
    "level": hlmb.Pose(),
    "raised": hlmb.Pose(position=(100, -50, 2000), velocity=(20, 5, -8), heading=1),
    "tilted": hlmb.Pose(position=(0, 0, 30), heading=-2, pitch=0.2, roll=-0.1),
}
every_pose = pytest.mark.parametrize("pose", POSES.values(), ids=POSES)
every_radar = pytest.mark.parametrize(
    "options", [{}, {"update": "ukf"}, {"range_rate_std": 0.5}], ids=["ekf", "ukf", "Doppler"]
)


@every_pose
@every_radar
@pytest.mark.parametrize(("stated", "given"), [(3000, None), (3000, np.nan), (None, -400), (900, 3000)])
def test_an_update_is_that_of_the_slant_range(pose, options, stated, given):
    sensor, state = radar(pose=pose, height=stated, **options), np.array([2500.0, -40, 1800, 25])
    covariance = some_covariance(np.array([4.0, 0.8, 6, 0.5]))
    measure = Platform(pose, 1).function(sensor, 0, stated if given is None or np.isnan(given) else given)
    measured = measure(state + np.array([5, 1, -5, 0.5]))
    tracker = lone_tracker(MOTION, sensor, state, covariance)
    tracks = tracker.update([measured], heights=None if given is None else [given])
    expected = kalman.extended_update(state, covariance, measured, measure, noise_of(sensor))
    assert_gaussian(tracks[0], *expected[:2], 3e-3)


@every_pose
@every_radar
def test_targets_at_mixed_heights_keep_their_tracks_among_false_alarms(pose, options):
    rng, sensor = np.random.default_rng(0), radar(height=1500, false_alarms=200, **options)
    platform, stds = Platform(pose, 20), np.sqrt(np.diag(noise_of(sensor)))
    heights = np.array([-300, 0, 1500, 2000, 5000, 9000])
    places = 7000 * np.exp(1j * np.arange(6))
    starts = np.column_stack([places.real, np.full(6, 40), places.imag, np.full(6, -20)])
    tracker = lone_tracker(MOTION, sensor, starts[0], np.diag([100, 25, 100, 25]))
    for start in starts[1:]:
        tracker.add_track(start, np.diag([100, 25, 100, 25]))
    for time in range(1, 15):
        echoes = rng.normal(platform.measure(sensor, time, coasted(starts, time), heights), stds)
        rows = np.vstack([echoes, rng.uniform(*np.transpose(sensor.region), (200, len(stds)))])
        given = np.append(np.where(heights == 1500, np.nan, heights), rng.uniform(0, 9000, 200))
        tracks = tracker.step(time, rows, pose=platform.pose(time), heights=given)
        assert tracks["detection"].tolist() == list(range(6))
    assert nees(tracks, coasted(starts, time)).mean() < 1.5


@every_pose
@every_radar
@pytest.mark.parametrize("miss", [0, 60, 500])
def test_a_target_that_passes_overhead_keeps_its_track(pose, options, miss):
    rng, sensor, times = np.random.default_rng(0), radar(height=4000, **options), np.arange(60.0)
    platform = Platform(pose, 60)
    x, y = platform.path(30)[:2]
    states = coasted(np.tile([x, 100, y + miss, 0], (60, 1)), times - 30)
    rows = rng.normal(platform.measure(sensor, times, states, 4000), np.sqrt(np.diag(noise_of(sensor))))
    tracker = hlmb.Tracker(motion=MOTION, sensor=sensor, birth=hlmb.MeasurementBirth(speed_std=100))
    history = tracker.run(times, rows, scan_times=times, poses=[platform.pose(time) for time in times])
    assert len(set(history["label"])) == 1
    assert nees(history, states[-len(history) :]).mean() < 2


def test_false_alarms_nearer_than_the_height_make_no_track_overhead():
    rng, sensor = np.random.default_rng(0), radar(height=6000, false_alarms=10)
    rows = rng.uniform(*np.transpose(sensor.region), (600, 2))
    history = hlmb.Tracker(motion=MOTION, sensor=sensor).run(np.repeat(np.arange(60), 10), rows)
    assert len(history) == 0


@pytest.mark.parametrize("stated", [False, True])
def test_the_range_law_goes_by_slant_range(stated):
    rng, sensor = np.random.default_rng(0), radar(height=4000 if stated else None)
    amplitude = hlmb.Amplitude(threshold=1, estimator=hlmb.Conjugate(range_exponent=4))
    tracker = hlmb.Tracker(motion=MOTION, sensor=sensor, amplitude=amplitude)
    rows, amplitudes = np.tile([5000, 1], (60, 1)), np.sqrt(2 * rng.exponential(1000, 60))
    history = tracker.run(np.arange(60), rows, amplitudes, heights=None if stated else np.full(60, 4000))
    assert_allclose(history["snr_db"][-1], 30, atol=2)


def test_a_merged_plot_takes_the_height_that_a_piece_has():
    tracker = hlmb.Tracker(motion=MOTION, sensor=radar(merge_distance=(30, 0.02)))
    tracker.step(0.0, [[4995, 0], [5005, 0]], heights=[np.nan, 3000])
    assert_allclose(tracker.table.tracks["state"], [[4000, 0, 0, 0]], atol=0.1)


@every_radar
@pytest.mark.parametrize("height", [None, 800])
@pytest.mark.parametrize("scale", [0.01, 30])
def test_noise_covariances_wholly_replace_the_noise_of_the_sensor(options, height, scale):
    """The target passes the sensor, where the noise also bounds the geometry."""
    rng, times = np.random.default_rng(0), np.arange(30.0)
    sensor = radar(height=height, bearing_std=0.05, **options)
    stds = {name: scale * std for name, std in vars(sensor).items() if name.endswith("_std") and std}
    states = coasted(np.tile([0, 20, 3, 0], (30, 1)), times - 15)
    exact = Platform(hlmb.Pose(), 1).measure(sensor, 0, states, height)
    rows, noise = rng.normal(exact, np.sqrt(np.diag(noise_of(sensor)))), [noise_of(sensor)] * 30
    first, second = (
        hlmb.Tracker(motion=MOTION, sensor=each).run(times, rows, noise_covariances=noise)
        for each in (sensor, dataclasses.replace(sensor, **stds))
    )
    assert len(first) > 20
    assert_identical([first], [second])


def test_heights_are_refused_where_they_mean_nothing():
    with pytest.raises(ValueError, match="measures elevation"):
        radar(elevation_std=0.01, height=5)
    for sensor, height in [(radar(elevation_std=0.01), 5), (radar(range_rate_std=1), np.inf)]:
        tracker = hlmb.Tracker(motion=MOTION, sensor=sensor)
        with refused(tracker, "heights"):
            tracker.step(0.0, [[900, 0, 0]], heights=[height])
