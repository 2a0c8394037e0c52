"""Describes the public interface of whichever hlmb is imported, in the plain values of JSON.

The recorder and the tests both run this, so it uses no private name of hlmb.
"""

import argparse
import dataclasses
import importlib
import importlib.util
import inspect
import pkgutil
import tomllib
from pathlib import Path
from unittest import mock

import numpy as np

import hlmb
import hlmb.cli

# These hold results. Their attributes are public, but their constructors are not.
RESULT_CLASSES = {"Chains", "Log", "Scene", "Table"}
PROTOCOLS = {"__iter__", "__len__", "__next__"}


def public_objects():
    """Every public module, name and class member, by its dotted path."""
    found = {}
    children = [each.name for each in pkgutil.iter_modules(hlmb.__path__) if not each.name.startswith("_")]
    for path in ["hlmb", *(f"hlmb.{child}" for child in children)]:
        if path == "hlmb.stonesoup" and not importlib.util.find_spec("stonesoup"):
            continue
        found[path] = module = importlib.import_module(path)
        for name in getattr(module, "__all__", ()):
            found[f"{path}.{name}"] = value = getattr(module, name)
            if inspect.isclass(value):
                found |= {f"{path}.{name}.{member}": getattr(value, member) for member in _members(value)}
    return found


def _members(cls):
    own = {name for base in cls.__mro__ if base.__module__.startswith("hlmb") for name in vars(base)}
    public = {name for name in own if not name.startswith("_") or name in PROTOCOLS}
    return sorted(public - set(inspect.signature(cls).parameters))


def names():
    return {path: _describe(value) for path, value in public_objects().items()}


def _describe(value):
    if inspect.ismodule(value):
        return {"kind": "module", "all": sorted(getattr(value, "__all__", ()))}
    if not callable(value):
        return {"kind": "attribute"}
    if not inspect.isclass(value):
        return {"kind": "function", "parameters": _parameters(value)}
    foreign = [base for base in value.__mro__ if not base.__module__.startswith(("hlmb", "builtins", "abc"))]
    described = {"kind": "class", "bases": sorted(base.__name__ for base in foreign)}
    if dataclasses.is_dataclass(value):
        described["fields"] = [field.name for field in dataclasses.fields(value)]
    if value.__name__ not in RESULT_CLASSES:
        described["parameters"] = _parameters(value)
    return described


def _parameters(function):
    fields = dataclasses.fields(function) if dataclasses.is_dataclass(function) else ()
    made = {field.name: field.default_factory() for field in fields if callable(field.default_factory)}
    described = {}
    for name, parameter in inspect.signature(function).parameters.items():
        described[name] = {"kind": parameter.kind.description}
        if parameter.default is not parameter.empty:
            described[name]["default"] = plain(made.get(name, parameter.default))
    return described


def plain(value):
    """A model becomes a table of its fields, with its class under "type" as in a configuration."""
    if dataclasses.is_dataclass(value):
        fields = {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
        return {"type": type(value).__name__} | fields
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, (list, tuple)):
        return [plain(each) for each in value]
    return value.as_posix() if isinstance(value, Path) else value


def commands():
    """The positional arguments and the flags of `hlmb` and of each subcommand."""
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse:
        parse.side_effect = StopIteration
        try:
            hlmb.cli.main([])
        except StopIteration:
            return dict(_commands("hlmb", parse.call_args.args[0]))
    raise AssertionError("hlmb.cli.main parsed no arguments.")


def _commands(name, parser):
    described = {"positional": [], "flags": {}}
    yield name, described
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for child, subparser in action.choices.items():
                yield from _commands(f"{name} {child}", subparser)
            continue
        argument = {
            "action": type(action).__name__.strip("_"),
            "nargs": action.nargs,
            "type": action.type.__name__ if action.type in (int, float) else "text",
            "choices": action.choices and list(action.choices),
            "default": plain(action.default),
            "required": action.required,
        }
        if action.option_strings:
            described["flags"] |= dict.fromkeys(action.option_strings, argument)
        else:
            described["positional"].append(argument)


def project(checkout):
    """The table [project] of a checkout, with its scripts as one more group of entry points."""
    table = tomllib.loads((checkout / "pyproject.toml").read_text("utf-8"))["project"]
    table["entry-points"]["console_scripts"] = table["scripts"]
    return table


def results():
    """The type and shape of what the functions return: above all, the fields of each structured array."""
    scene = hlmb.simulation.crowd(targets=2, scans=5)
    sensor = hlmb.PositionSensor(noise_std=20.0, region=scene.region)
    motion = hlmb.IMM(modes=[hlmb.ConstantVelocity(accel_std=1.0), hlmb.ConstantVelocity(accel_std=9.0)])
    log = (scene.times, scene.measurements, scene.amplitudes)

    def tracker(motion=motion):
        return hlmb.Tracker(motion=motion, sensor=sensor, amplitude=hlmb.Amplitude(threshold=2.0))

    used = tracker()
    history = used.run(*log)
    identity, means, covariances = np.eye(2), np.zeros((3, 2)), np.tile(np.eye(2), (3, 1, 1))
    found = {
        "Tracker.run": history,
        "Tracker.run, smoothed": tracker().run(*log, smooth=True),
        "Tracker.run, one mode": tracker(motion.modes[0]).run(*log),
        "Tracker.associations": used.associations,
        "Tracker.false_alarms": used.false_alarms,
        "Tracker.time": used.time,
        "Tracker.step": used.step(6.0, [[0.0, 0.0]], [3.0]),
        "Tracker.predict": used.predict(7.0),
        "Tracker.update": used.update([[0.0, 0.0]], [3.0]),
        "Tracker.add_track": used.add_track(np.zeros(4), np.eye(4)),
        "Tracker.table": used.table,
        "simulation.crowd": scene,
        "simulation.crossing": hlmb.simulation.crossing(false_alarms=0),
        "k_best": hlmb.k_best(identity, 2),
        "marginals": hlmb.marginals(identity),
        "kalman.predict": hlmb.kalman.predict(means, covariances, identity, identity),
        "kalman.update": hlmb.kalman.update(means, covariances, identity, identity, means),
        "kalman.predict_update": hlmb.kalman.predict_update(means, covariances, *[identity] * 4, means),
        "kalman.log_likelihood": hlmb.kalman.log_likelihood(means, covariances, identity, identity, means),
        "snr.metropolis": hlmb.snr.metropolis([2.0], 0.1, 5.0, samples=4, keep_samples=True, seed=0),
        "snr.weigh": hlmb.snr.weigh([[1.0, 9.0]], [[0.5, 0.5]], [3.0]),
        "snr.weigh_missed": hlmb.snr.weigh_missed([[1.0, 9.0]], [[0.5, 0.5]], threshold=2.0),
        "snr.resample": hlmb.snr.resample([[1.0, 9.0]], [[0.5, 0.5]], seed=0),
        "NCG.predict": hlmb.NCG().predict([2.0], [0.1]),
        "NCG.stationary": hlmb.NCG().stationary(),
    }
    for name in ("ospa", "labelled_ospa", "gospa", "ospa2", "idf1", "identity_switches", "snr_errors"):
        found[f"metrics.{name}"] = getattr(hlmb.metrics, name)(history, scene.truth)
    return {name: _layout(value) for name, value in found.items()}


def _layout(value):
    if dataclasses.is_dataclass(value):
        return {field.name: _layout(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, tuple):
        return [_layout(each) for each in value]
    if not isinstance(value, np.ndarray):
        return next((kind.__name__ for kind in (int, float) if isinstance(value, kind)), type(value).__name__)
    if value.dtype.names is None:
        return f"{value.dtype.name}, {value.ndim}-D"
    return {name: f"{value.dtype[name].base.name} {value.dtype[name].shape}" for name in value.dtype.names}
