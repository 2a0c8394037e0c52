"""The pieces of one target become one plot, and some detections start no track."""

import numpy as np
import pytest
from matplotlib.path import Path
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, spatial
from support.trackers import positions

import hlmb

SQUARE, DISC = [(0, 1e3), (0, 1e3)], [(0, 1e3), (-np.pi, np.pi)]
AMPLITUDE = hlmb.Amplitude(threshold=2)


def plane(region=SQUARE, **options):
    return hlmb.PositionSensor(noise_std=2, region=region, false_alarms=1, **options)


def radar(**options):
    return hlmb.RangeBearingSensor(range_std=2, bearing_std=0.01, region=DISC, false_alarms=1, **options)


def tracker_of(sensor, amplitude=AMPLITUDE, **birth):
    return hlmb.Tracker(
        motion=hlmb.ConstantVelocity(accel_std=1),
        sensor=sensor,
        amplitude=amplitude,
        birth=hlmb.MeasurementBirth(initial=100, rate=100, **birth),
    )


def neighbours(sensor, rows, half_axes):
    """The pairs of rows that lie within the ellipsoid."""
    periods = np.full(rows.shape[1], 1e9)
    if isinstance(sensor, hlmb.RangeBearingSensor):
        periods[1] = 2 * np.pi
    tree = spatial.KDTree(rows / half_axes % (periods / half_axes), boxsize=periods / half_axes)
    return tree.query_pairs(1, output_type="ndarray")


def strongest_of_each_component(sensor, rows, amplitudes):
    pairs = neighbours(sensor, rows, np.array(sensor.merge_distance))
    pairs = pairs[(amplitudes[pairs] >= 2).all(axis=1)]
    graph = sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(len(rows), len(rows)))
    count, component = sparse.csgraph.connected_components(graph, directed=False)
    order, strongest = np.argsort(amplitudes), np.empty(count, int)
    strongest[component[order]] = order
    return strongest[component]


def merged_into(tracker, count):
    into = np.arange(count)
    into[tracker.merged["detection"]] = tracker.merged["into"]
    return into


@pytest.mark.filterwarnings("ignore:.*threshold")
@pytest.mark.parametrize(
    ("sensor", "count"),
    [
        (plane(merge_distance=120), 40),
        (plane(merge_distance=[10, 60]), 600),
        (plane(SQUARE[:1], merge_distance=2), 300),
        (plane(SQUARE + SQUARE[:1], merge_distance=[90, 60, 40]), 600),
        (radar(merge_distance=[30, 0.15]), 600),
        (radar(merge_distance=[3, 4]), 200),
        (plane(merge_distance=2), 25_000),
    ],
    ids=["few", "ellipse", "line", "space", "radar", "wide", "tiled"],
)
def test_plots_are_the_connected_components(sensor, count):
    rng, tracker = np.random.default_rng(0), tracker_of(sensor)
    rows, amplitudes = (
        rng.uniform(*np.transpose(sensor.region), (count, len(sensor.region))),
        rng.uniform(1, 20, count),
    )
    tracker.step(0, rows, amplitudes)
    expected = strongest_of_each_component(sensor, rows, amplitudes)
    assert 0.1 < np.mean(expected != np.arange(count)) < 0.9
    assert_array_equal(merged_into(tracker, count), expected)
    reported = tracker.table.tracks["detection"]
    assert_array_equal(np.sort(reported), np.unique(expected[amplitudes >= 2]))


@pytest.mark.parametrize(
    "amplitudes", [[9, 7, 8, 6], [4, 30, 3, 5], None], ids=["even", "one strong", "none"]
)
@pytest.mark.parametrize("turn", [0, np.pi], ids=["ahead", "across the seam"])
def test_a_plot_is_one_detection_of_the_summed_power(amplitudes, turn):
    rng, model = np.random.default_rng(0), AMPLITUDE if amplitudes else None
    rows = np.array([[500, -0.03], [508, -0.01], [503, 0.02], [495, 0.03]]) + np.array([0, turn])
    noise = np.diag([4, 1e-4]) * rng.uniform(0.5, 2, (4, 1, 1))
    times, ratios, floors = rng.uniform(-1, 0, 4), rng.normal(size=4), rng.uniform(0.5, 2, 4)
    merging, plain = tracker_of(radar(merge_distance=[20, 0.05]), model), tracker_of(radar(), model)
    merging.step(
        0,
        np.column_stack([rows[:, 0], np.angle(np.exp(1j * rows[:, 1]))]),
        amplitudes and amplitudes * floors,
        noise_covariances=noise,
        detection_times=times,
        log_likelihood_ratios=ratios,
        noise_floors=amplitudes and floors,
    )
    powers = np.square(amplitudes or np.ones(4))
    shares = powers / powers.sum()
    scatter, q = np.cov(rows.T, aweights=shares, ddof=0), shares @ shares
    plain.step(
        0,
        [shares @ rows],
        amplitudes and [np.sqrt(powers.sum())],
        noise_covariances=[np.average(noise, axis=0, weights=shares) + min(1, q / (1 - q)) * scatter],
        detection_times=[shares @ times],
        log_likelihood_ratios=[shares @ ratios],
    )
    (found,), (expected,) = merging.table.tracks, plain.table.tracks
    for field in ("existence", "state", "covariance", "snr_db"):
        assert_allclose(found[field], expected[field], rtol=1e-9, atol=1e-9, err_msg=field)
    assert found["detection"] == np.argmax(powers)


def test_a_run_numbers_the_rows_as_the_caller_does():
    rng, sensors = (
        np.random.default_rng(0),
        [plane(merge_distance=80), plane(), radar(merge_distance=[50, 0.4])],
    )
    times, which, amplitudes = np.repeat(range(4), 150), rng.integers(3, size=600), rng.uniform(5, 20, 600)
    rows, expected = rng.uniform(0, 1e3, (600, 2)), np.arange(600)
    for time in range(4):
        for index in (0, 2):
            own = np.flatnonzero((times == time) & (which == index))
            expected[own] = own[strongest_of_each_component(sensors[index], rows[own], amplitudes[own])]
    tracker = tracker_of(sensors)
    history = tracker.run(times, rows, amplitudes, sensors=which)
    assert_array_equal(merged_into(tracker, 600), expected)
    assert set(history["detection"]) & set(tracker.merged["into"])
    assert not set(history["detection"]) & set(tracker.merged["detection"])
    assert set(tracker.associations["detection"]) <= {-1, *expected[(times == 3) & (which == 2)]}
    tracker.step(4, rows[:1], amplitudes[:1], sensor=0)
    assert len(tracker.merged) == 0


@pytest.mark.parametrize("count", [40, 500])
@pytest.mark.parametrize("has_track", [False, True])
def test_a_side_lobe_starts_no_track(count, has_track):
    rng, sensor = np.random.default_rng(0), radar(side_lobes=hlmb.SideLobes(distance=[30, 1], below_db=6))
    rows, amplitudes = rng.uniform(*np.transpose(DISC), (count, 2)), rng.uniform(5, 30, count)
    tracker = tracker_of(sensor)
    if has_track:
        tracker.add_track([5e3, 0, 0, 0], np.eye(4))
    tracker.step(0, rows, amplitudes)
    pairs = neighbours(sensor, rows, np.array([30, 1]))
    weak, strong = np.vstack([pairs, pairs[:, ::-1]]).T
    lobes = set(weak[20 * np.log10(amplitudes[strong] / amplitudes[weak]) > 6])
    assert lobes
    assert set(tracker.table.tracks["detection"]) - {-1} == set(range(count)) - lobes


def test_a_side_lobe_still_feeds_a_track_and_is_nothing_without_amplitudes():
    sensor, rows = plane(side_lobes=hlmb.SideLobes(distance=[50, 50])), [[100, 100], [130, 100]]
    tracker = tracker_of(sensor)
    tracker.add_track([130, 0, 100, 0], np.eye(4))
    assert tracker.step(0, rows, [90, 6])["detection"].tolist() == [1, 0]
    assert tracker_of(sensor, None).step(0, rows, [90, 6])["detection"].tolist() == [0, 1]


@pytest.mark.parametrize("make", [plane, radar])
def test_no_track_starts_in_an_exclusion_zone(make):
    rng, pose = np.random.default_rng(0), hlmb.Pose(position=(300, -200), heading=0.8)
    angles = np.linspace(0, 2 * np.pi, 14, endpoint=False)
    star = np.column_stack([np.cos(angles), np.sin(angles)]) * rng.uniform(100, 600, (14, 1)) + [200, 300]
    zones, sensor = [star, [(300, -200), (900, 400), (300, 400)]], make(pose=pose)
    rows = rng.uniform(*np.transpose(sensor.region), (2000, 2))
    local = rows @ [1, 1j] if make is plane else rows[:, 0] * np.exp(1j * rows[:, 1])
    ground = (300 - 200j + local * np.exp(0.8j)).view(float).reshape(-1, 2)
    inside = np.any([Path(zone).contains_points(ground) for zone in zones], axis=0)
    tracker = tracker_of(sensor, None, exclusion_zones=zones)
    tracker.step(0, rows)
    assert 0.1 < inside.mean() < 0.9
    assert_array_equal(tracker.table.tracks["detection"], np.flatnonzero(~inside))


def test_a_track_passes_through_an_exclusion_zone():
    zone = [(150, 0), (400, 0), (400, 200), (150, 200)]
    times = np.arange(40.0)
    rows = np.column_stack([100 + 10 * times, np.full(40, 100)])
    history = tracker_of(plane(), exclusion_zones=[zone]).run(times, rows, np.full(40, 10))
    assert_allclose(positions(history[history["label"] == 0]), rows, atol=5)
