"""A state in another order than [x, vx, y, vy] is read through `mapping`, and doubted without it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

import hlmb
from hlmb import metrics, simulation

SCENE = simulation.crossing()
HISTORY = hlmb.paper.tracker("GM/G-HLMB").run(SCENE.times, SCENE.measurements, SCENE.amplitudes)
# Each order, as entries of [x, vx, y, vy, 0], and where it has x and y.
ORDERS = [([0, 2, 1, 3], (0, 1)), ([1, 0, 3, 2], (1, 3)), ([0, 1, 4, 2, 3, 4], (0, 3))]


def reordered(table, order):
    fields = [("time", "f8"), ("label", "i8"), ("state", "f8", (len(order),)), ("snr_db", "f8")]
    result = np.zeros(len(table), [*fields, ("snr_std_db", "f8")])
    for name in ("time", "label", "snr_db"):
        result[name] = table[name]
    result["state"] = np.pad(table["state"], [(0, 0), (0, 1)])[:, order]
    return result


@pytest.mark.parametrize(("order", "mapping"), ORDERS)
@pytest.mark.parametrize("name", metrics.__all__)
def test_a_score_does_not_depend_on_the_order(name, order, mapping):
    score, history, truth = getattr(metrics, name), reordered(HISTORY, order), reordered(SCENE.truth, order)
    assert_equal(score(history, truth, mapping=mapping), score(HISTORY, SCENE.truth))
    with pytest.warns(UserWarning, match="looks like the rate of entry .* mapping="):
        score(history, truth)


@pytest.mark.parametrize(("order", "mapping"), ORDERS)
def test_a_scene_does_not_depend_on_the_order(order, mapping):
    sensor = {"region": SCENE.region, "false_alarms": 2}
    scene = simulation.observe(reordered(SCENE.truth, order), mapping=mapping, **sensor)
    assert_array_equal(scene.measurements, simulation.observe(SCENE.truth, **sensor).measurements)


@pytest.mark.parametrize(("order", "mapping"), ORDERS)
def test_a_picture_does_not_depend_on_the_order(order, mapping):
    new = pytest.importorskip("matplotlib.figure").Figure
    usual = hlmb.plot.overview(HISTORY, figure=new())
    mapped = hlmb.plot.overview(reordered(HISTORY, order), mapping=mapping, figure=new())
    assert_allclose(mapped.axes[0].dataLim.extents, usual.axes[0].dataLim.extents)
    with pytest.warns(UserWarning, match="mapping="):
        hlmb.plot.overview(reordered(HISTORY, order), figure=new())


@pytest.mark.filterwarnings("error")
def test_the_usual_order_is_not_doubted_beside_accelerations():
    times = np.arange(0.0, 30.0)
    turn = 100 * np.exp(0.1j * times)
    velocity, acceleration = 0.1j * turn, -0.01 * turn
    history = np.zeros(len(times), [("time", "f8"), ("label", "i8"), ("state", "f8", (6,))])
    history["time"] = times
    history["state"] = np.column_stack(
        [turn.real, velocity.real, turn.imag, velocity.imag, acceleration.real, acceleration.imag]
    )
    assert metrics.idf1(history, SCENE.truth) == 0


@pytest.mark.parametrize("mapping", [(), (0, 0), (0, 4), (-1, 0), (0, 1.5), 2, (0, 1, 2, 3), "xy"])
def test_a_faulty_mapping_is_refused(mapping):
    with pytest.raises((ValueError, TypeError), match="mapping"):
        metrics.ospa(HISTORY, SCENE.truth, mapping=mapping)
