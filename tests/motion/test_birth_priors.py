"""Birth priors under a caller's own matrices, whose state may be in any order."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg
from support.reference_kalman import some_covariance
from support.trackers import REGION, polar, position_sensor, radar

import hlmb

PLAIN = {("x", "vx"): 1, ("y", "vy"): 1}
ACCELERATING = PLAIN | {("vx", "ax"): 1, ("vy", "ay"): 1}
# The entries of A in dx/dt = A x, by row and column.
LINKS = {
    "plain": PLAIN,
    "drag": PLAIN | {("vx", "vx"): -0.1, ("vy", "vy"): -0.1},
    "turn": PLAIN | {("vx", "vy"): -0.1, ("vy", "vx"): 0.1},
    "acceleration": ACCELERATING,
    "Singer": ACCELERATING | {("ax", "ax"): -0.2, ("ay", "ay"): -0.2},
    "bias": PLAIN | {("bias", "bias"): -0.01},
}
ORBIT = PLAIN | {("vx", "x"): 3e-4, ("vx", "vy"): 0.02, ("vy", "vx"): -0.02}
VELOCITY = hlmb.MeasurementBirth(velocities=[[30, -20]])


def motion_of(links, names, period=None):
    dynamics, noise = np.zeros((len(names), len(names))), np.eye(len(names))
    for (row, column), value in links.items():
        dynamics[names.index(row), names.index(column)] = value
    if period is None:
        return hlmb.LinearMotion(dynamics=dynamics, noise=noise)
    transition = linalg.expm(period * dynamics)
    return hlmb.LinearMotion(
        transition=np.where(abs(transition) > 1e-12, transition, 0), noise=noise, period=period
    )


def sensor_of(names):
    matrix = np.eye(len(names))[[names.index("x"), names.index("y")]]
    return hlmb.LinearSensor(matrix=matrix, noise=400 * np.eye(2), region=REGION, false_alarms=1)


def newborn(motion, sensor, birth, measured=(7000, 5000)):
    tracker = hlmb.Tracker(motion=motion, sensor=sensor, birth=birth)
    tracker.step(0.0, [measured])
    return tracker.table.tracks[0]


def assert_born_moving(motion, sensor, names):
    expected = {"x": 7000, "y": 5000, "vx": 30, "vy": -20}
    assert_allclose(
        newborn(motion, sensor, VELOCITY)["state"], [expected.get(n, 0) for n in names], atol=1e-6
    )


@pytest.mark.parametrize("links", LINKS.values(), ids=LINKS)
@pytest.mark.parametrize("period", [None, 0.1, 5])
def test_velocities_land_on_the_velocities_in_any_order(links, period):
    orders = [
        names
        for names in itertools.permutations(sorted({name for link in links for name in link}))
        # Under a turn, that one order has the matrix of the usual order and a step of over a right angle.
        if names.index("x") < names.index("y") and names != ("x", "vy", "y", "vx")
    ]
    for names in orders[:: 1 + len(orders) // 50]:
        assert_born_moving(motion_of(links, names, period), sensor_of(names), names)


@pytest.mark.parametrize(
    ("links", "others", "period"),
    [
        (ORBIT, [], None),
        (ORBIT, [], 1),
        (PLAIN | {("vy", "y"): -0.1}, [], None),
        (PLAIN | {("vx", "x"): -0.1, ("vy", "y"): -0.1}, [], 1),
        (PLAIN | {("y", "y"): -0.01}, [], None),
        (LINKS["turn"], [], 20),
        (LINKS["drag"] | {("x", "cx"): 1, ("y", "cy"): 1}, ["cx", "cy"], 1),
        (ACCELERATING | {("ax", "ay"): -0.1, ("ay", "ax"): 0.1}, ["ax", "ay"], 1),
    ],
    ids=["orbit", "orbit in steps", "spring", "springs", "leak", "far turn", "current", "turning thrust"],
)
def test_the_usual_order_holds_whatever_else_links_its_states(links, others, period):
    names = ["x", "vx", "y", "vy", *others]
    assert_born_moving(motion_of(links, names, period), sensor_of(names), names)


@pytest.mark.parametrize("links", [ORBIT, PLAIN | {("vx", "x"): -0.1, ("vy", "y"): -0.1}])
def test_velocities_are_refused_where_the_matrix_does_not_show_them_all(links):
    names = ["x", "y", "vx", "vy"]
    with pytest.raises(ValueError, match=r"birth\.velocities"):
        newborn(motion_of(links, names), sensor_of(names), hlmb.MeasurementBirth(velocities=[[30, 0]]))


@pytest.mark.parametrize("names", ["x y vx vy", "vx x vy y", "x vx ax y vy ay", "x y bias vx vy"])
@pytest.mark.parametrize("sensor", [position_sensor(), radar()], ids=["position", "radar"])
def test_a_built_in_sensor_refuses_positions_that_are_not_where_it_reads(names, sensor):
    links = ACCELERATING if "ax" in names else PLAIN
    with pytest.raises(ValueError, match="does not begin"):
        hlmb.Tracker(motion=motion_of(links, names.split()), sensor=sensor)


def test_a_mode_that_stands_still_does_not_hide_the_order():
    names = ["x", "y", "vx", "vy"]
    motion = hlmb.IMM(modes=[motion_of({}, names), motion_of(PLAIN, names)])
    assert_born_moving(motion, sensor_of(names), names)


def test_only_doppler_needs_each_velocity_after_its_position():
    names = ["x", "ax", "y", "ay", "vx", "vy"]
    assert_born_moving(motion_of(ACCELERATING, names), position_sensor(), names)
    with pytest.raises(ValueError, match="does not begin"):
        hlmb.Tracker(motion=motion_of(ACCELERATING, names), sensor=radar(range_rate_std=1))


@pytest.mark.parametrize("kind", ["position", "radar", "x y vx vy", "vx vy x y"])
def test_a_prior_that_links_position_and_velocity_gives_a_newborn_no_speed(kind):
    names = kind.split() if " " in kind else ["x", "vx", "y", "vy"]
    sensor = {"position": position_sensor(), "radar": radar()}.get(kind, sensor_of(names))
    moving, place = [names.index("vx"), names.index("vy")], np.array([[7000.0, 5000]])
    covariance = some_covariance(np.array([30.0 if "v" in name else 50 for name in names]))
    birth = hlmb.MeasurementBirth(covariance=covariance)
    track = newborn(motion_of(PLAIN, names), sensor, birth, (polar(place) if kind == "radar" else place)[0])
    assert_allclose(track["state"], [{"x": 7000, "y": 5000}.get(name, 0) for name in names], atol=0.5)
    assert_allclose(track["covariance"][np.ix_(moving, moving)], covariance[np.ix_(moving, moving)])
