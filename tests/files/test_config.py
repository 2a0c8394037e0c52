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


@pytest.mark.filterwarnings("ignore:the settings do not fit")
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


def test_each_sensor_has_its_own_settings_for_clutter(load):
    config = load("""
        motion.accel_std = 10
        [[sensor]]
        noise_std = 20
        region = [[0, 12e3], [0, 12e3]]
        merge_distance = 30
        [sensor.clutter_map]
        false_alarms = [[1, 2, 3], [4, 5, 6]]
        [[sensor]]
        noise_std = 20
        region = [[0, 12e3], [0, 12e3]]
        merge_distance = [30, 10]
        side_lobes = { distance = [50, 400], below_db = 6 }
        clutter_map = { frame = "ground", region = [[0, 9e3], [0, 6e3]], cells = [3, 2], memory = 20 }
        [[amplitude]]
        threshold = 2
        estimator.shape = [1, 4]
        [[amplitude]]
        threshold = 0
        clutter = "LearntClutter"
        estimator = { shape = 2, range_exponent = 4 }
    """)
    common = {"noise_std": 20, "region": [(0, 12e3)] * 2}
    given = hlmb.ClutterMap(false_alarms=[[1, 2, 3], [4, 5, 6]])
    learnt = hlmb.ClutterMap(frame="ground", region=[(0, 9e3), (0, 6e3)], cells=(3, 2), memory=20)
    lobes = hlmb.SideLobes(distance=(50, 400), below_db=6)
    assert config.sensors == (
        hlmb.PositionSensor(**common, merge_distance=30, clutter_map=given),
        hlmb.PositionSensor(**common, merge_distance=(30, 10), clutter_map=learnt, side_lobes=lobes),
    )
    steady = hlmb.Conjugate(shape=2, range_exponent=4)
    assert config.amplitudes == (
        hlmb.Amplitude(threshold=2, estimator=hlmb.Conjugate(shape=(1, 4))),
        hlmb.Amplitude(threshold=0, clutter=hlmb.LearntClutter(), estimator=steady),
    )
    assert config.tracker.false_alarms[0] == 21
    assert config.tracker.clutter_map(1)["high"][-1, -1].tolist() == [9e3, 6e3]


def test_a_pose_and_a_radar_take_their_angles_in_degrees(load):
    config = load("""
        max_delay = 2
        motion.accel_std = 1
        [sensor]
        type = "RangeBearingSensor"
        range_std = 5
        bearing_std_deg = 1
        range_rate_std = 1
        unambiguous_range_rate = 30
        height = -20
        region = [[0, 9e3], [-3, 3], [-30, 30]]
        pose = { turn_rate_deg = 3, pitch_deg = 5, roll_deg = -10 }
    """)
    (radar,) = config.sensors
    assert radar.pose == hlmb.Pose(turn_rate=math.radians(3), pitch=math.radians(5), roll=math.radians(-10))
    assert (radar.unambiguous_range_rate, radar.height) == (30, -20)
    config.tracker.step(5, [])
    config.tracker.step(3.5, [])
    with pytest.raises(ValueError, match="max_delay"):
        config.tracker.step(2.5, [])


def test_zones_keep_tracks_from_starting(load):
    zones = "[[[0, 0], [2e3, 0], [0, 2e3]], [[5e3, 5e3], [6e3, 5e3], [6e3, 6e3], [5e3, 6e3]]]"
    tracker = load(f"{LEAST}[birth]\nexclusion_zones = {zones}").tracker
    for time in range(5):
        tracks = tracker.step(time, [[500, 500], [1500, 1500], [5500, 5500]])
    assert tracks["detection"].tolist() == [1]


def test_the_manuals_examples(load):
    manual = (ROOT / "docs/reference/files.md").read_text(encoding="utf-8")
    config, several = map(load, re.findall(r"```toml\n(.*?)```", manual, re.DOTALL))
    assert (several.amplitudes[1], several.log.period) == (None, (4, 4.8))
    assert (config.smooth, config.log.noise_floor_db) == (True, 27)
    assert config.sensors[0].bearing_std == math.radians(0.1)


def test_the_keys_of_hindsight(load):
    plain, given = load(LEAST), load("reassociate = true\nmin_detections = 3\nreassociation_lag = 40" + LEAST)
    assert (plain.reassociate, plain.min_detections, plain.reassociation_lag) == (False, 1, 0)
    assert (given.reassociate, given.min_detections, given.reassociation_lag) == (True, 3, 40)


def test_the_manuals_example_for_clutter(load):
    manual = (ROOT / "docs/guide/clutter.md").read_text(encoding="utf-8")
    (config,) = map(load, re.findall(r"```toml\n(.*?)```", manual, re.DOTALL))
    assert config.tracker.clutter_map()["high"][:, 0, 0].tolist() == [2000, 4000, 6000]
    assert config.amplitudes[0].estimator == hlmb.Conjugate(shape=(4, 16), range_exponent=4)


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
        (LEAST + "type = 'FunctionSensor'", "cannot hold a function"),
        (LEAST + "pitch_deg = 5", r"setting of Pose, under \[sensor.pose\]"),
        (LEAST + "range_std = 5", "setting of RangeBearingSensor"),
        (LEAST + "survival = 0.9", "top of the file"),
        (LEAST + "period = 4", r"setting of .*\[log\]"),
        (LEAST + "[log]\nperoid = 4", "Did you mean 'period'"),
        (LEAST + "memory = 9", r"setting of ClutterMap, under \[sensor.clutter_map\]"),
        (LEAST + "exclusion_zones = []", r"setting of MeasurementBirth, under \[birth\]"),
        (LEAST + "[amplitude]\nshape = 4", r"Conjugate, under \[amplitude.estimator\]; and of KClutter"),
        (LEAST + "clutter_map = true", r"must be a table: \[sensor.clutter_map\]"),
        (LEAST + "clutter_map = 'ground'", r"must be a table: \[sensor.clutter_map\]"),
        (LEAST + "clutter_map.frame = 'earth'", r"in \[sensor.clutter_map\], frame is 'earth'"),
        (LEAST + "clutter_map.cells = 20", "sensor.clutter_map.cells is 20, but it must be a list"),
        (LEAST + "clutter_map.cells = [20]", "over the sensor's 2 coordinates"),
        (LEAST + "clutter_map.false_alarms = 'map.csv'", "must be a list"),
        (LEAST + "clutter_map.false_alarms = [[1, -2]]", r"false_alarms\[0, 1\] is -2"),
        (LEAST + "clutter_map = {}\nfalse_alarms = 3", "Leave one out"),
        (LEAST + "merge_distance = [1, 2, 3]", r"in \[sensor\], merge_distance"),
        (LEAST + "[sensor.side_lobes]", r"\[sensor.side_lobes\] needs distance"),
        (LEAST + "side_lobes.distance = [5]", "each of the 2 measured coordinates"),
        (LEAST + "[birth]\nexclusion_zones = [[0, 0], [1, 0], [1, 1]]", r"zones\[0\].* each corner"),
        (LEAST + "[amplitude]\nthreshold = 0\nclutter = 'LearnedClutter'", "Did you mean 'LearntClutter'"),
        (LEAST + "[amplitude]\nthreshold = 0\nestimator.shape = [1, 0]", r"shape\[1\] is 0"),
        (LEAST + "[amplitude]\nthreshold = 0\nestimator.range_exponent = -4", "range_exponent is -4"),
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
        (f"```toml{LEAST}```", "Remove the lines that start with ```"),
        ("smooth = 'yes'" + LEAST, "true or false"),
        ("reassociate = 1" + LEAST, "reassociate is 1, but it must be true or false"),
        ("reassociated = true" + LEAST, "no key 'reassociated'.*reassociate"),
        ("min_detections = 0" + LEAST, "min_detections is 0"),
        ("min_detections = 2.5" + LEAST, "min_detections is 2.5"),
        ("min_detections = true" + LEAST, "min_detections is True"),
        (LEAST + "min_detections = 3", "belongs at the top of the file"),
        (LEAST + "reassociate = true", "belongs at the top of the file"),
        ("log = 3" + LEAST, "must be a table"),
        ("a = " + "[" * 5000, "not valid TOML"),
        ("", r"no \[motion\] table"),
    ],
    ids=lambda value: value[-24:],
)
def test_mistakes_name_the_file_and_the_key(load, text, message):
    with pytest.raises(ValueError, match=f"radar.toml.*{message}"):
        load(text)
