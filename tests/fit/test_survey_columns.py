"""The survey's guesses of columns and units, its doubts, and its advice."""

import re
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.sample_log import save

import hlmb
from hlmb._fit.survey import survey

STEPS = np.arange(16.0)
WALK = {"time": STEPS / 10, "x": 1 + STEPS / 7, "y": 3 - STEPS / 9}


@pytest.fixture
def surveyed(tmp_path):
    def surveyed(columns, /, **settings):
        save({name: np.resize(values, len(STEPS)) for name, values in columns.items()}, tmp_path / "log.csv")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "no amplitude was found|.*lack a value")
            found, log = survey(tmp_path / "log.csv", settings)
            # The settings alone must give the same log, since a configuration holds nothing else.
            again = hlmb.read_log(tmp_path / "log.csv", format=found.format)
        assert_array_equal(again.measurements, log.measurements)
        return found, log

    return surveyed


def test_a_plain_log_needs_no_guess(surveyed):
    assert surveyed(WALK)[0].guesses == {}


@pytest.mark.parametrize(
    ("columns", "settings", "factor"),
    [
        ({"x": STEPS}, {}, 1),
        ({"range_km": STEPS, "doppler": 3}, {}, 1e3),
        ({"range": STEPS, "other": 3}, {"measurement": ["range"], "units": {"range": "ft"}}, 0.3048),
        ({"Frequency [Hz]": STEPS, "note": "a", "snr_db": 9}, {}, 1),
        ({"Target_range": STEPS, "other": 3}, {}, 1),
        ({"x_um": STEPS}, {}, 1e-6),
    ],
)
def test_one_axis_becomes_x(surveyed, columns, settings, factor):
    found, log = surveyed({"time": STEPS} | columns, **settings)
    assert log.quantities == ("x",)
    assert_allclose(log.measurements[:, 0], STEPS * factor)
    assert "measurement" in found.guesses


@pytest.mark.parametrize("extra", [{"z": 0.0}, {"z": ""}, {"width": 5 + STEPS, "height": 9 + STEPS}])
def test_what_is_no_third_axis_is_left_out_aloud(surveyed, extra):
    found, log = surveyed(WALK | extra)
    assert (log.quantities, list(found.guesses)) == (("x", "y"), ["columns.z"])


@pytest.mark.parametrize(
    ("angles", "unit"),
    [
        ({"bearing": [-1.2, 0.8], "elevation": [2.5, -2]}, "deg"),
        ({"bearing": [-4.5, 0.8], "elevation": [0.5, -1]}, "deg"),
        ({"bearing": [-1.2, 0.8], "elevation_deg": [0.5, -1]}, "deg"),
        ({"bearing": [0.1, 6.2], "elevation": [0.5, 0.1]}, "rad"),
    ],
)
def test_all_angles_share_a_unit(surveyed, angles, unit):
    _, log = surveyed({"time": STEPS / 10, "range": 20} | angles, bearings="mathematical")
    first = [values[0] for values in angles.values()]
    assert_allclose(np.cos(log.measurements[0, 1:]), np.cos(np.radians(first) if unit == "deg" else first))


@pytest.mark.parametrize(
    ("levels", "unit", "first_db"),
    [
        ({"snr": [12.5, 31]}, "dB", 12.5),
        ({"snr": [150, 412, 98]}, "0.1dB", 15),
        ({"snr": [100, 52000, 40]}, "power", 20),
        ({"snr": [100, 312.7, 40]}, "power", 20),
        ({"power": [1e9, 3e9], "snr": [12.5, 31]}, "dB", 12.5),
        ({"amplitude": [-650, -700]}, "0.1dB", 8),
    ],
)
def test_the_scale_of_the_amplitudes(surveyed, levels, unit, first_db):
    found, log = surveyed(WALK | levels)
    assert found.settings["units"]["amplitude"] == unit
    assert "units.amplitude" in found.guesses
    assert 10 * np.log10(log.amplitudes[0] ** 2 / 2) == pytest.approx(first_db)


def test_amplitudes_that_cannot_be_in_their_unit_are_left_out_aloud(surveyed):
    found, log = surveyed(WALK | {"power_db": [900, 41000]})
    assert log.amplitudes is None
    assert "41000" in found.guesses["columns.amplitude"]


def test_an_empty_column_is_named(surveyed):
    assert "no values" in surveyed(WALK | {"snr": ""})[0].guesses["columns.amplitude"]
    with pytest.raises(ValueError, match="'y' has no values"):
        surveyed(WALK | {"y": ""})


def test_a_mark_for_no_value_is_not_a_position(surveyed):
    found, log = surveyed(WALK | {"y": np.where(STEPS == 3, -9999, WALK["y"])})
    assert (found.settings["missing"], len(log.times)) == ([-9999], 15)


@pytest.mark.parametrize(
    ("columns", "key", "words"),
    [
        ({"time": 5 * STEPS, "rho": 40 + STEPS / 3, "az_deg": 70}, "units.range", "km or NM"),
        ({"time": 5 * STEPS, "x": 40 - STEPS * 3, "y": STEPS}, "units.x", "km or NM"),
        ({"time": STEPS, "range_m": 900, "az_rad": 20 * STEPS}, "units.bearing", "as degrees would"),
        ({"time": STEPS, "range_m": 900, "az_deg": STEPS / 2.4}, "units.bearing", "in radians would"),
        ({"time": STEPS, "range_m": 900, "az": STEPS * 400}, "units.bearing", "over two turns"),
        (WALK | {"snr_db": [150, 320]}, "units.amplitude", "0.1dB"),
        (WALK | {"time": 81000 + 50 * STEPS}, "units.time", "as ms would"),
    ],
)
def test_a_unit_that_the_values_contradict_is_doubted(surveyed, columns, key, words):
    assert words in surveyed(columns)[0].guesses[key]


@pytest.mark.parametrize(
    ("columns", "settings", "advice"),
    [
        (WALK | {"stamp": STEPS**2}, {}, "Choose one with --column time=1."),
        ({"time": STEPS, "p": 1, "q": 2}, {}, "Name it with --column x=... --column y=...."),
        (WALK | {"date": "01/02/2024"}, {}, 'Add --set date_order=dmy or "mdy".'),
        (WALK | {"x": ["lost", *STEPS[1:]]}, {}, "mark it with --set 'missing=[...]'."),
        (WALK | {"time": STEPS % 9}, {"period": 0}, "add --set period=...."),
        ({"time": STEPS, "x_km": 1, "y": 2}, {}, 'Add --unit y=m, "km" or "NM".'),
        (
            {"time": STEPS, "range": 1, "doppler": 2},
            {"measurement": ["range", "range_rate"]},
            """add --set 'measurement=["range"]'.""",
        ),
    ],
)
def test_advice_names_a_flag(surveyed, columns, settings, advice):
    with pytest.raises(ValueError, match=re.escape(advice)) as caught:
        surveyed(columns, **settings)
    assert "[log]" not in str(caught.value)


def test_degrees_beside_another_position_are_not_dropped_in_silence(surveyed):
    found, log = surveyed(WALK | {"lat": 50.3, "lon": -4.2})
    assert "platform_latitude" in found.guesses["columns.latitude"]
    assert log.origin is None
