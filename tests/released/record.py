"""Record the fixtures of a release, in a new folder beside this script.

    RELEASE/.venv/bin/python tests/released/record.py NAME

RELEASE is a checkout of the release in which `make test` has run, and NAME is its commit.
"""

import argparse
import contextlib
import datetime
import inspect
import io
import json
import pickle
import shutil
from pathlib import Path

import configurations
import interface
import numpy as np
import replay
import scenarios
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.serialise import YAML
from stonesoup.types.detection import Detection

import hlmb
from hlmb.stonesoup import LMBTracker

CHECKOUT = Path(hlmb.__file__).parents[1]
SCANS_BEFORE, SCANS_AFTER = 6, 4
PICKLED_TRACKERS = ("conjugate", "several_sensors")
PROTOCOL = 4

LOG_FORMAT = """LogFormat(columns={"time": "stamp", "x": 2}, units={"x": "km"}, measurement=["x", "y"],
    sensors=["north"], noise_floor_db=27.0, period=1.0, missing=[-999], delimiter=";", decimal=",")"""
LOG = b"stamp;east;y [m];radar;power [dB]\n0;1,5;200,5;north;40\n1;1,6;210;north;42\n"


def write_json(path, described):
    """One entry to a line, so that a search shows whole entries."""
    sections = []
    for section, entries in described.items():
        lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        sections.append(f' "{section}": {{\n{lines}\n }}')
    path.write_text("{\n" + ",\n".join(sections) + "\n}\n")


def record_interface(folder):
    project = interface.project(CHECKOUT)
    described = {
        "names": interface.names(),
        "results": interface.results(),
        "commands": interface.commands(),
        "extras": {"all": sorted(project["optional-dependencies"])},
        "entry points": {group: sorted(points) for group, points in project["entry-points"].items()},
    }
    write_json(folder / "interface.json", described)


def record_configurations(folder):
    files = folder / "configurations"
    files.mkdir()
    with contextlib.chdir(files):
        runs = configurations.record(CHECKOUT)
    sources = scenarios.ARGUMENTS.items()
    keys = {name: configurations.spelled_out(replay.build(f"dict({text})")) for name, text in sources}
    write_json(folder / "configurations.json", {"files": runs, "every key": keys})


def record_states(folder):
    """Save each scenario's tracker, with what it held, its next scans and its results. Return the pickles."""
    folder.mkdir()
    pickles = {"arguments": {}, "trackers": {}}
    for name, text in scenarios.ARGUMENTS.items():
        source = f"dict({' '.join(text.split())})"
        arguments = replay.build(source)
        tracker, sensor = hlmb.Tracker(**arguments), arguments["sensor"]
        scans = scenarios.scans(sensor if isinstance(sensor, list) else [sensor], SCANS_BEFORE + SCANS_AFTER)
        later = scans["time"] >= SCANS_BEFORE
        if name != "before_the_first_scan":
            replay.step_through(tracker, scans[~later])
            assert tracker.table.confirmed.sum() >= 2, name
        if name == "between_predict_and_update":
            tracker.predict(float(SCANS_BEFORE))
        tracker.save(folder / f"{name}.hlmb")
        pickles["arguments"][name] = (source, pickle.dumps(arguments, PROTOCOL))
        if name in PICKLED_TRACKERS:
            pickles["trackers"][name] = pickle.dumps(tracker, PROTOCOL)
        held = replay.contents(tracker)
        reported = replay.step_through(tracker, scans[later])
        np.savez_compressed(folder / f"{name}.npz", scans=scans[later], reported=reported, **held)
    return pickles


def pickled_results():
    tracker = hlmb.Tracker(**replay.build(f"dict({scenarios.ARGUMENTS['conjugate']})"))
    tracker.step(0.0, [[100.0, 200.0]], [9.0])
    results = [
        tracker.table,
        hlmb.read_log(io.BytesIO(LOG), format=replay.build(LOG_FORMAT)),
        hlmb.simulation.crowd(targets=2, scans=2),
        hlmb.snr.metropolis(2.0, 0.1, 5.0, chains=2, samples=4, keep_samples=True, seed=0),
    ]
    return {type(each).__name__: (replay.attributes(each), pickle.dumps(each, PROTOCOL)) for each in results}


def pickled_generators():
    """Each has drawn before, so that its seed alone would not give its next words."""
    found = {}
    for name, bits in [("Xoshiro256", hlmb.Xoshiro256(7)), ("Generator", hlmb.Xoshiro256(8))]:
        bits.random_raw(5)
        data = pickle.dumps(np.random.Generator(bits) if name == "Generator" else bits, PROTOCOL)
        found[name] = (bits.random_raw(4).tolist(), data)
    return found


def pickled_references():
    """Functions, methods and classes, which an executor sends to its workers by name."""
    objects = interface.public_objects()
    return {path: pickle.dumps(value, PROTOCOL) for path, value in objects.items() if callable(value)}


def record_stone_soup(folder):
    """Write the tracker's YAML. Return its pickle, with a later scan and the tracks that this gives."""
    tracker = LMBTracker(
        transition_model=hlmb.ConstantVelocity(accel_std=2.0),
        measurement_model=LinearGaussian(ndim_state=4, mapping=(0, 2), noise_covar=np.eye(2) * 100),
        region=[[0, 4000], [0, 4000]],
        false_alarms=1.0,
        amplitude=hlmb.Amplitude(threshold=2.0, estimator=hlmb.Marginalised()),
        options={"birth": hlmb.MeasurementBirth(speed_std=30.0)},
    )
    YAML().dump(tracker, folder / "stone_soup.yaml")
    start = datetime.datetime(2030, 1, 1)
    scans = [(start + datetime.timedelta(seconds=k), [1000.0 + 30 * k, 2000.0]) for k in range(3)]
    for time, point in scans:
        data = pickle.dumps(tracker, PROTOCOL)
        tracker.update_tracker(time, {Detection(point, timestamp=time, metadata={"amplitude": 9.0})})
    (track,) = tracker.tracks
    return {
        "scans": scans,
        "length": len(track),
        "state": track.state_vector.ravel().tolist(),
        "pickle": data,
    }


def require_every_class(pickles):
    """A class that a release adds must join the scenarios, or the results above."""
    instances = {section: each for section, each in pickles.items() if section != "references"}
    data = pickle.dumps(instances)
    classes = [value.__name__ for value in interface.public_objects().values() if inspect.isclass(value)]
    # A pickle gives the length of a name, and then the name.
    missing = [name for name in classes if bytes([len(name)]) + name.encode() not in data]
    assert not missing, f"No instance of {missing} is pickled."


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("name")
    folder = Path(__file__).resolve().parent / parser.parse_args().name
    folder.mkdir()
    record_interface(folder)
    record_configurations(folder)
    (folder / "include/hlmb").mkdir(parents=True)
    shutil.copy(Path(hlmb.get_include(), "hlmb/capi.h"), folder / "include/hlmb")
    pickles = record_states(folder / "states") | {
        "results": pickled_results(),
        "generators": pickled_generators(),
        "references": pickled_references(),
        "log format": (LOG_FORMAT, LOG, pickle.dumps(replay.build(LOG_FORMAT), PROTOCOL)),
        "stone soup": record_stone_soup(folder),
    }
    require_every_class(pickles)
    # The outer pickle names nothing of hlmb, so each inner one fails or loads on its own.
    (folder / "pickles.pickle").write_bytes(pickle.dumps(pickles, PROTOCOL))


if __name__ == "__main__":
    main()
