"""A TOML file builds the tracker that the same arguments would."""

import math
import re

import pytest
from numpy.testing import assert_array_equal
from support.paths import ROOT

import hlmb
from hlmb import simulation
from hlmb._files.config import load_config

LEAST = """
[motion]
accel_std = 10

[sensor]
noise_std = 20
region = [[0, 12e3], [0, 12e3]]
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "radar.toml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "radar.toml")

    return load


def test_tables_become_the_models_that_they_name(load):
    config = load("""
        survival = 0.9
        seed = 4
        pruning.components = 2
        [motion]
        type = "IMM"
        [[motion.modes]]
        accel_std = 1
        [[motion.modes]]
        type = "CoordinatedTurn"
        accel_std = 5
        turn_rate_deg = 3
        [sensor]
        noise_std = [20, 25]
        region = [[0, 12e3], [0, 12e3]]
        fading = { visible = 50, faded = 2 }
        [amplitude]
        threshold = 2
        swerling = "none"
        clutter = "Swerling3Clutter"
        estimator.drift_db = 0.2
    """)
    turn = hlmb.CoordinatedTurn(accel_std=5, turn_rate=math.radians(3))
    expected = hlmb.Tracker(
        motion=hlmb.IMM(modes=[hlmb.ConstantVelocity(accel_std=1), turn]),
        sensor=hlmb.PositionSensor(
            noise_std=[20, 25], region=[(0, 12e3)] * 2, fading=hlmb.Fading(visible=50, faded=2)
        ),
        amplitude=hlmb.Amplitude(
            threshold=2,
            swerling=None,
            clutter=hlmb.Swerling3Clutter(),
            estimator=hlmb.Conjugate(drift_db=0.2),
        ),
        pruning=hlmb.Pruning(components=2),
        survival=0.9,
        seed=4,
    )
    scene = simulation.crossing()
    ours, theirs = (
        t.run(scene.times, scene.measurements, scene.amplitudes) for t in (config.tracker, expected)
    )
    assert len(ours) > 200
    assert_array_equal(ours["state"], theirs["state"])
    assert_array_equal(ours["snr_db"], theirs["snr_db"])


def test_the_manuals_examples(load):
    manual = (ROOT / "docs/reference/files.md").read_text(encoding="utf-8")
    config, several = map(load, re.findall(r"```toml\n(.*?)```", manual, re.DOTALL))
    assert (several.amplitudes[1], several.log.period) == (None, (4, 4.8))
    assert (config.smooth, config.log.noise_floor_db) == (True, 27)
    assert config.sensors[0].bearing_std == math.radians(0.1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_however_it_was_saved(load, encoding, end):
    assert load(f"# 0.1° in Málaga{LEAST}".replace("\n", end), encoding).sensors == load(LEAST).sensors


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            LEAST.replace("noise_std", "noise_sd"),
            r"\[sensor\] .* no key 'noise_sd'. Did you mean 'noise_std'",
        ),
        (LEAST.replace("[motion]", "[moton]"), "Did you mean 'motion'"),
        (LEAST + "type = 'rangebearing'", "Did you mean 'RangeBearingSensor'"),
        (LEAST + "range_std = 5", "setting of RangeBearingSensor"),
        (LEAST + "survival = 0.9", "top of the file"),
        (LEAST + "period = 4", r"setting of .*\[log\]"),
        (LEAST + "[log]\nperoid = 4", "Did you mean 'period'"),
        (LEAST + "[amplitude]", r"\[amplitude\] needs threshold"),
        (LEAST + "pose = { heading = 1, heading_deg = 1 }", "both heading and heading_deg"),
        (LEAST + "pose.heading_deg = 'north'", "sensor.pose.heading_deg is 'north'"),
        (LEAST.replace("20", "-20"), r"in \[sensor\], noise_std is -20"),
        (LEAST.replace("20", "'20'"), r"in \[sensor\], noise_std"),
        (LEAST + "[sensor]", "double brackets"),
        (LEAST + "[[amplitude]]\nthreshold = 2\n" * 2, r"2 \[\[amplitude\]\] for 1 .* type = \"none\""),
        (LEAST + "[[amplitude]]\ntype = 'none'\nthreshold = 2", r"amplitude\[0\].type is 'none'"),
        (LEAST + "[log]\nsensors = ['a', 'A']", "each sensor once"),
        (LEAST + "[log]\nsensors = [1.5]", "names or whole numbers"),
        (LEAST + "[log]\nperiod = [4, 5]", "one for each of sensors"),
        (LEAST + "[log]\nsensors = [1, 2]\nperiod = [4, -5]", r"period\[1\] is -5"),
        (LEAST.replace("= 20", "= 20,5"), "not valid TOML.* line 6"),
        (LEAST + "type = “PositionSensor”", "straight quotes"),
        (LEAST.replace("= 20", "=\xa020"), "no-break spaces"),
        ("smooth = 'yes'" + LEAST, "true or false"),
        ("log = 3" + LEAST, "must be a table"),
        ("a = " + "[" * 5000, "not valid TOML"),
        ("", r"no \[motion\] table"),
    ],
    ids=lambda value: value[-24:],
)
def test_mistakes_name_the_file_and_the_key(load, text, message):
    with pytest.raises(ValueError, match=f"radar.toml.*{message}"):
        load(text)
