"""Whatever a release offered by name is still there, and takes the same arguments. Additions are free."""

import json
import pkgutil
from pathlib import Path

import pytest

import hlmb.cli

from . import RELEASES, interface
from .compare import differences

CHECKOUT = Path(__file__).parents[2]
VARIADIC = ("variadic positional", "variadic keyword")


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def released(request):
    return json.loads((request.param / "interface.json").read_text())


def test_the_first_release_is_among_those_guarded():
    assert "a8495fc" in [release.name for release in RELEASES]


def keeps_order(released, current):
    return [name for name in current if name in released] == list(released)


def signature_faults(released, current):
    yield from differences(released, current)
    if not keeps_order(released, current):
        yield f"the parameters were {list(released)}, and are {list(current)}"
    positional = [name for name, parameter in released.items() if parameter["kind"].startswith("positional")]
    if list(current)[: len(positional)] != positional:
        yield f"the positional parameters no longer start with {positional}"
    for name, parameter in current.items():
        if name not in released and "default" not in parameter and parameter["kind"] not in VARIADIC:
            yield f"the new parameter {name} has no default"


def name_faults(released, current):
    if current is None or current["kind"] != released["kind"]:
        yield f"the {released['kind']} is gone"
        return
    for key in ("all", "bases", "fields"):
        if not keeps_order(released.get(key, ()), current.get(key, ())):
            yield f"{key} held {released[key]}, and now holds {current.get(key)}"
    if "parameters" in released:
        yield from signature_faults(released["parameters"], current["parameters"])


@pytest.mark.parametrize("stone_soup", [False, True], ids=["hlmb", "stonesoup"])
def test_names_and_signatures(released, stone_soup):
    if stone_soup:
        pytest.importorskip("stonesoup")
    current = interface.names()
    paths = [path for path in released["names"] if path.startswith("hlmb.stonesoup") == stone_soup]
    faults = [f"{p}: {fault}" for p in paths for fault in name_faults(released["names"][p], current.get(p))]
    assert paths
    assert not faults, "\n".join(faults)


def test_results_keep_their_fields(released):
    faults = differences(released["results"], interface.results())
    assert not faults, "\n".join(faults)


def argument_faults(released, current):
    if current is None:
        yield "it is gone"
        return
    for key in ("action", "nargs", "type", "default"):
        yield from differences(released[key], current[key], key)
    if current["required"] and not released["required"]:
        yield "it is now required"
    if current["choices"] and not (
        released["choices"] and set(released["choices"]) <= set(current["choices"])
    ):
        yield f"the choices were {released['choices']}, and are {current['choices']}"


def test_commands_and_flags(released):
    def arguments(command):
        return dict(enumerate(command["positional"])) | command["flags"]

    commands, faults = interface.commands(), []
    assert set(released["commands"]) <= set(commands)
    for name, command in released["commands"].items():
        old, new = arguments(command), arguments(commands[name])
        faults += [
            f"{name} {key}: {fault}" for key in old for fault in argument_faults(old[key], new.get(key))
        ]
        faults += [
            f"{name} {key}: it is new and required" for key in new.keys() - old if new[key]["required"]
        ]
    assert not faults, "\n".join(faults)


def test_extras(released):
    assert set(released["extras"]["all"]) <= set(interface.project(CHECKOUT)["optional-dependencies"])


def test_entry_points(released):
    points = interface.project(CHECKOUT)["entry-points"]
    assert pkgutil.resolve_name(points["console_scripts"]["hlmb"]) is hlmb.cli.main
    for group, names in released["entry points"].items():
        assert set(names) <= set(points[group])
    pytest.importorskip("stonesoup")
    assert hasattr(pkgutil.resolve_name(points["stonesoup.plugins"]["hlmb"]), "LMBTracker")
    assert callable(pkgutil.resolve_name(points["stonesoup.serialise.yaml"]["hlmb"]))
