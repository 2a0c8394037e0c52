"""`hlmb track --plot` chooses the axes that suit the sensor."""

import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.sample_log import TRACK, save

TIME = np.arange(30.0)


@pytest.fixture
def picture(run, monkeypatch):
    """Tracks a log with a sensor, and returns the axes that have a title."""
    figures = []
    monkeypatch.setattr(
        pytest.importorskip("matplotlib.figure").Figure, "savefig", lambda f, *_, **__: figures.append(f)
    )

    def draw(columns, sensor):
        save({"time": TIME} | columns)
        Path("radar.toml").write_text(
            f"motion.accel_std = 0.01\nbirth.speed_std = 1\n[sensor]\nfalse_alarms = 0.1\n{sensor}"
        )
        run(f"{TRACK} --smooth --plot tracks.png")
        figures[-1].draw_without_rendering()
        return {ax.get_title(): ax for ax in figures[-1].axes if ax.get_title()}

    return draw


def assert_against_time(ax, values):
    assert_allclose(ax.collections[0].get_offsets(), np.c_[TIME, values])
    assert_allclose(ax.collections[1].get_paths()[0].vertices, np.c_[TIME, values], atol=0.03)


@pytest.mark.parametrize(
    ("heading", "name"), [("x", "x (m)"), ("range", "range (m)"), (r"$\no$ f", r"$\no$ f")]
)
def test_one_axis_is_drawn_against_time_under_its_heading(picture, heading, name):
    sensor = f"noise_std = 0.1\nregion = [[0, 50]]\npose.position = [100]\n[log]\nmeasurement = ['{heading}']"
    ax = picture({heading: 10 + TIME / 2}, sensor)["Tracks: 1"]
    assert_against_time(ax, 110 + TIME / 2)
    assert (ax.get_ylabel(), ax.yaxis_inverted()) == (name, False)


@pytest.mark.parametrize(("heading", "name"), [("frequency_Hz", "frequency_Hz"), ("depth_m", "x (m)")])
def test_a_column_that_stands_in_for_x_is_in_metres_only_if_it_says_so(picture, heading, name):
    sensor = f"noise_std = 0.1\nregion = [[0, 50]]\n[log]\ncolumns.x = '{heading}'"
    assert picture({heading: 10 + TIME / 2}, sensor)["Tracks: 1"].get_ylabel() == name


XYZ = "noise_std = 0.05\nregion = [[-30, 30], [-30, 30], [-40, 40]]\n"
ANGLES = """type = "RangeBearingSensor"
range_std = 0.05
bearing_std = 0.002
elevation_std = 0.002
region = [[0, 40], [-1, 1], [-1, 1]]
"""


@pytest.mark.parametrize("form", ["down", "up", "under way", "angles"])
def test_an_echosounder_is_drawn_as_an_echogram(picture, form):
    x, y, z = 3 - TIME / 5, 1 + 0 * TIME, 20 + TIME / 10
    ranges = np.sqrt(x**2 + y**2 + z**2)
    columns = {"x": x, "y": y, "z": -z if form == "up" else z}
    if form == "under way":
        columns["platform_x"] = 500 + TIME / 2
    if form == "angles":
        columns = {"range": ranges, "bearing_rad": np.arctan2(x, z), "elevation_rad": np.arcsin(y / ranges)}
    axes = picture(columns, ANGLES + '[log]\nbearings = "mathematical"' if form == "angles" else XYZ)
    assert_against_time(axes["Tracks: 1"], ranges)
    assert (axes["Tracks: 1"].get_ylabel(), axes["Tracks: 1"].yaxis_inverted()) == ("range (m)", True)
    assert axes["From above"].get_xlabel() == "x (m)"


def test_a_wide_view_of_three_axes_is_drawn_from_above(picture):
    axes = picture({"x": 10 - TIME / 2, "y": 1 + 0 * TIME, "z": 20 + 0 * TIME}, XYZ)
    assert list(axes) == ["Tracks: 1", "Cardinality"]
    assert axes["Tracks: 1"].get_ylabel() == "y (m)"


def test_a_sensor_without_positions_is_refused(run):
    pytest.importorskip("matplotlib")
    Path("radar.toml").write_text(
        "motion.accel_std = 1\n[sensor]\ntype = 'LinearSensor'\nmatrix = [[1, 0]]\nnoise = [[1]]\n"
        "region = [[0, 1]]"
    )
    assert "a LinearSensor does not say" in run(f"{TRACK} --plot tracks.png", 1).err


def test_a_page_needs_plotly_and_not_matplotlib(run, monkeypatch):
    pytest.importorskip("plotly")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    run(f"{TRACK} --plot run.html")
    written = Path("run.html").read_bytes()
    assert written.startswith(b"<!DOCTYPE html>")
    monkeypatch.setitem(sys.modules, "plotly", None)
    assert "--plot needs plotly: pip install 'hlmb[plot]'" in run(f"{TRACK} --plot run.html", 1).err
    assert Path("run.html").read_bytes() == written
