"""Settings as the plain values of JSON, and back. A model is an object whose "class" names it."""

import dataclasses
from collections.abc import Sequence
from typing import Any, get_args

from hlmb._amplitude.ncg import NCG
from hlmb._models.amplitude import Amplitude, Clutter
from hlmb._models.birth import Birth
from hlmb._models.clutter import ClutterMap, SideLobes
from hlmb._models.estimators import Estimator
from hlmb._models.motion import Motion
from hlmb._models.recursion import Association, Extraction, Pruning
from hlmb._models.sensors import Fading, FunctionSensor, Pose, Sensor
from hlmb._models.settings import Settings

# Nothing else can be built from a file.
_ALTERNATIVES = Motion | Sensor | Clutter | Estimator | Birth
_OTHERS = Fading | Pose | ClutterMap | SideLobes | Amplitude | NCG | Association | Extraction | Pruning
MODELS: dict[str, Any] = {model.__name__: model for model in get_args(_ALTERNATIVES | _OTHERS)}


def spell_out(settings: Settings) -> dict[str, Any]:
    """Return every argument, defaults included, so that a later change of default alters no saved tracker."""
    return _fields_of(settings, Settings)


def rebuild(arguments: object, sensors: Sequence[FunctionSensor] = ()) -> dict[str, Any]:
    """Return the keyword arguments of `Tracker`. Each model checks its own fields as it is built.

    A file holds no code, so `sensors` take the places of the sensors that have functions.
    """
    if not isinstance(arguments, dict):
        raise ValueError("the settings are not a table of arguments.")
    saved = arguments.get("sensor")
    listed: list[Any] = list(saved) if isinstance(saved, list) else [saved]
    places = [
        i for i, each in enumerate(listed) if isinstance(each, dict) and each.get("class") == "FunctionSensor"
    ]
    if len(places) != len(sensors):
        raise ValueError(
            f"it has {len(places)} of the class FunctionSensor, but sensors= lists {len(sensors)}. "
            "A file holds no code, so give each again, in the tracker's order."
        )
    for place, sensor in zip(places, sensors, strict=True):
        if differing := [name for name, value in _plain(sensor).items() if listed[place].get(name) != value]:
            raise ValueError(f"its sensor {place} was saved with another {differing[0]} than the one given.")
        listed[place] = sensor
    if places:
        arguments = arguments | {"sensor": listed if isinstance(saved, list) else listed[0]}
    return _arguments_of(Settings, arguments)


def _fields_of(value: object, model: Any) -> dict[str, Any]:
    return {field.name: _plain(getattr(value, field.name)) for field in dataclasses.fields(model)}


def _plain(value: object) -> Any:
    if isinstance(value, tuple):
        return [_plain(each) for each in value]
    if value is None or isinstance(value, (float, int, str)):
        return value
    if callable(value) and not isinstance(value, tuple(MODELS.values())):
        return True
    name = next(name for name, model in MODELS.items() if isinstance(value, model))
    return {"class": name} | _fields_of(value, MODELS[name])


def _arguments_of(model: Any, given: dict[str, Any]) -> dict[str, Any]:
    unknown = given.keys() - {field.name for field in dataclasses.fields(model)}
    if unknown:
        raise ValueError(f"this release of hlmb knows no {min(unknown)!r:.80} in {model.__name__}.")
    return {name: _built(value) for name, value in given.items()}


def _built(value: object) -> Any:
    if isinstance(value, list):
        return [_built(each) for each in value]
    if not isinstance(value, dict):
        return value
    arguments = dict(value)
    name = arguments.pop("class", None)
    if not isinstance(name, str) or name not in MODELS:
        raise ValueError(f"this release of hlmb has no model called {name!r:.80}.")
    return MODELS[name](**_arguments_of(MODELS[name], arguments))
