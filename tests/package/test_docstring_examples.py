"""Every example in a docstring runs and prints what it shows, and every main entry point has one."""

import doctest
import importlib
import importlib.util
import inspect
import io
import pkgutil
import re

import numpy as np
import pytest

import hlmb

# Each entry point, as its name follows `hlmb.`, and the docstring whose example uses it, if not its own.
ENTRY_POINTS = {
    "Tracker": None,
    "Tracker.step": None,
    "Tracker.run": None,
    "Tracker.predict": "Tracker.update",
    "Tracker.update": None,
    "Tracker.save": None,
    "Tracker.load": "Tracker.save",
    "ConstantVelocity": None,
    "CoordinatedTurn": "IMM",
    "IMM": None,
    "PositionSensor": None,
    "RangeBearingSensor": None,
    "Amplitude": None,
    "KClutter": "Amplitude",
    "NCG": None,
    "from_db": None,
    "k_best": None,
    "marginals": None,
    "read_log": None,
    "stream_log": None,
    "kalman": None,
    "metrics": None,
    "paper.tracker": None,
    "plot": None,
    "simulation": None,
    "snr": None,
    "studies": None,
    "swerling": None,
}
# The modules that cannot be imported without an extra.
EXTRAS = {"hlmb.stonesoup": "stonesoup", "hlmb.paper._figures": "matplotlib"}


def modules(package):
    yield package
    for found in pkgutil.iter_modules(getattr(package, "__path__", []), f"{package.__name__}."):
        absent = found.name in EXTRAS and importlib.util.find_spec(EXTRAS[found.name]) is None
        if not absent and found.name != "hlmb.__main__":
            yield from modules(importlib.import_module(found.name))


# The examples take these three modules as imported, and nothing else.
DOCSTRINGS = {
    docstring.name: docstring
    for module in modules(hlmb)
    for docstring in doctest.DocTestFinder().find(module, globs={"hlmb": hlmb, "io": io, "np": np})
    if docstring.examples
}


@pytest.mark.parametrize("name", DOCSTRINGS)
def test_an_example_prints_what_it_shows(name, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    if name.startswith("hlmb.plot"):
        pyplot = pytest.importorskip("matplotlib.pyplot")
        pyplot.switch_backend("agg")
        request.addfinalizer(pyplot.close)
    report = []
    result = doctest.DocTestRunner(verbose=False).run(DOCSTRINGS[name], out=report.append)
    assert result.failed == 0, "".join(report)


@pytest.mark.parametrize("name", ENTRY_POINTS)
def test_a_main_entry_point_has_an_example_that_runs(name):
    holder = pkgutil.resolve_name(f"hlmb:{ENTRY_POINTS[name] or name}")
    place = holder.__name__ if inspect.ismodule(holder) else f"{holder.__module__}.{holder.__qualname__}"
    assert place in DOCSTRINGS
    code = "".join(example.source for example in DOCSTRINGS[place].examples)
    assert re.search(rf"\.{name.rpartition('.')[2]}[.(]", code)
