"""A release's pickles load, though they name private modules, and what they hold still works."""

import io
import pickle
import pkgutil
import sys
from pathlib import Path

import numpy as np
import pytest

import hlmb

from . import RELEASES, replay
from .compare import assert_same

PICKLES = {release: pickle.loads((release / "pickles.pickle").read_bytes()) for release in RELEASES}
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def each(section):
    cases = [(release, name) for release in RELEASES for name in PICKLES[release][section]]
    return pytest.mark.parametrize(("release", "name"), cases, ids=[f"{r.name}-{name}" for r, name in cases])


class Unpickler(pickle.Unpickler):
    """Refuses a module from outside the package.

    For a module that the package lacks, an editable install's finder looks in the checkout that was
    installed, which may be another one.
    """

    def find_class(self, module, name):
        found = super().find_class(module, name)
        for source in {module, getattr(found, "__module__", None) or module}:
            if source.partition(".")[0] == "hlmb":
                file = Path(sys.modules[source].__file__)
                assert file.is_relative_to(Path(hlmb.__file__).parent), f"{source} came from {file}"
        return found


def load(data):
    return Unpickler(io.BytesIO(data)).load()


def next_scans(release, name):
    with np.load(release / f"states/{name}.npz") as arrays:
        return arrays["scans"]


def assert_same_tracker(expected, tracker, scans):
    assert_same(replay.step_through(expected, scans), replay.step_through(tracker, scans))
    assert pickle.dumps(tracker) == pickle.dumps(expected)


@each("arguments")
def test_models_equal_new_ones_and_track_alike(release, name):
    source, data = PICKLES[release]["arguments"][name]
    loaded, built = load(data), replay.build(source)
    assert loaded == built
    assert (repr(loaded), hash(loaded["motion"])) == (repr(built), hash(built["motion"]))
    assert_same_tracker(hlmb.Tracker(**built), hlmb.Tracker(**loaded), next_scans(release, name))


@each("trackers")
def test_a_tracker_is_the_one_that_was_saved(release, name):
    saved = hlmb.Tracker.load(release / f"states/{name}.hlmb")
    assert_same_tracker(saved, load(PICKLES[release]["trackers"][name]), next_scans(release, name))


@each("results")
def test_results_keep_their_attributes(release, name):
    attributes, data = PICKLES[release]["results"][name]
    loaded = load(data)
    assert type(loaded) in (hlmb.Table, hlmb.Log, hlmb.simulation.Scene, hlmb.snr.Chains)
    assert type(loaded).__name__ == name
    # This reads today's attributes, so one that was added without a default fails here.
    current = replay.attributes(loaded)
    for attribute, value in attributes.items():
        assert_same(value, current[attribute], attribute)


@each("generators")
def test_generators_continue_their_streams(release, name):
    words, data = PICKLES[release]["generators"][name]
    bits = load(data).bit_generator if name == "Generator" else load(data)
    assert type(bits) is hlmb.Xoshiro256
    assert bits.random_raw(len(words)).tolist() == words


@each_release
def test_a_log_format_reads_its_log(release):
    source, text, data = PICKLES[release]["log format"]
    assert load(data) == replay.build(source)
    log = hlmb.read_log(io.BytesIO(text), format=load(data))
    for attribute, value in PICKLES[release]["results"]["Log"][0].items():
        assert_same(value, getattr(log, attribute), attribute, tolerance=1e-12)


@each_release
@pytest.mark.parametrize("module", ["hlmb", "hlmb.stonesoup"])
def test_functions_and_classes_load_by_reference(release, module):
    if module == "hlmb.stonesoup":
        pytest.importorskip("stonesoup")
    references = PICKLES[release]["references"]
    paths = [path for path in references if path.startswith("hlmb.stonesoup") == (module != "hlmb")]
    assert paths
    assert [path for path in paths if load(references[path]) != pkgutil.resolve_name(path)] == []


def step_stone_soup(tracker, scans):
    from stonesoup.types.detection import Detection

    for time, point in scans:
        tracker.update_tracker(time, {Detection(point, timestamp=time, metadata={"amplitude": 9.0})})
    (track,) = tracker.tracks
    return track


@each_release
@pytest.mark.parametrize("form", ["pickle", "yaml"])
def test_the_stone_soup_tracker_loads_and_tracks(release, form):
    serialise = pytest.importorskip("stonesoup.serialise")
    released = PICKLES[release]["stone soup"]
    if form == "pickle":
        track = step_stone_soup(load(released["pickle"]), released["scans"][-1:])
    else:
        track = step_stone_soup(serialise.YAML().load(release / "stone_soup.yaml"), released["scans"])
    assert len(track) == released["length"]
    assert_same(released["state"], track.state_vector.ravel(), tolerance=1e-9)
