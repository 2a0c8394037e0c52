"""The TOML configuration. It follows the constructors' own signatures, so it knows no model's fields."""

import dataclasses
import functools
import inspect
import io
import math
import re
import tomllib
import types
import typing
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from hlmb._files.table.format import LogFormat
from hlmb._files.table.headings import suggestion
from hlmb._files.text.reader import find_encoding
from hlmb._models.amplitude import Amplitude
from hlmb._models.birth import FixedBirth
from hlmb._models.sensors import BearingSensor, FunctionSensor, Sensor
from hlmb._models.serialise import MODELS
from hlmb._support import checks
from hlmb._support.types import Floats
from hlmb._tracking.tracker import Tracker

MAX_CONFIG_BYTES = 1 << 24
CONFIGURABLE = sorted({*MODELS.values(), LogFormat} - {FunctionSensor}, key=lambda model: model.__name__)
USUAL_TYPES = ("ConstantVelocity", "PositionSensor")
RUN_KEYS = ("smooth", "reassociate", "min_detections")  # the arguments of Tracker.run that a file may set


@dataclasses.dataclass(frozen=True)
class Config:
    tracker: Tracker
    sensors: Sequence[Sensor]
    amplitudes: Sequence[Amplitude | None]  # one for each sensor
    log: LogFormat
    smooth: bool
    reassociate: bool
    min_detections: int
    reassociation_lag: float
    bearings_unchecked: bool = False  # the file still marks them as a guess of `hlmb init`

    @property
    def makes_joins(self) -> bool:
        """A run that smooths takes no notice of `reassociation_lag`."""
        return self.reassociate or (self.reassociation_lag > 0 and not self.smooth)


def load_config(path: Path) -> Config:
    settings, text = _read_toml(path)
    marked = re.search(r"^\s*bearings\s*=.*#\s*CHECK", text, re.MULTILINE)
    return dataclasses.replace(config_of(settings, path), bearings_unchecked=bool(marked))


def config_of(settings: dict[str, Any], path: Path | str) -> Config:
    try:
        log = build(LogFormat, settings.pop("log", {}), "log")
        smooth, reassociate = _pop_flag(settings, "smooth"), _pop_flag(settings, "reassociate")
        least = checks.integer(
            "min_detections", settings.pop("min_detections", 1), at_least=1, at_most=2**31 - 1
        )
        arguments = tracker_arguments(settings)
        sensor, amplitude = arguments["sensor"], arguments.get("amplitude")
        sensors = sensor if isinstance(sensor, tuple) else (sensor,)
        amplitudes = amplitude if isinstance(amplitude, tuple) else (amplitude,) * len(sensors)
        if len(amplitudes) != len(sensors):
            raise ValueError(
                f"there are {len(amplitudes)} [[amplitude]] for {len(sensors)} [[sensor]]. Write one "
                '[amplitude] for all, or one [[amplitude]] for each, with type = "none" if it has none.'
            )
        bearings_alone = sensors and all(isinstance(each, BearingSensor) for each in sensors)
        if bearings_alone and not isinstance(arguments.get("birth"), FixedBirth):
            raise ValueError(
                "every sensor is a BearingSensor, and a bearing starts no track. Add a [[sensor]] that "
                'measures a position, or say where targets appear with type = "FixedBirth" under [birth].'
            )
        lag = arguments.get("reassociation_lag", 0.0)
        return Config(Tracker(**arguments), sensors, amplitudes, log, smooth, reassociate, least, lag)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{path}: {error}") from None


def tracker_arguments(settings: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `Tracker` that a configuration's tables describe."""
    return _arguments(Tracker, settings, "")


def _pop_flag(settings: dict[str, Any], key: str) -> bool:
    value = settings.pop(key, False)
    if not isinstance(value, bool):
        raise TypeError(f"{key} is {value!r}, but it must be true or false.")
    return value


def _read_toml(path: Path) -> tuple[dict[str, Any], str]:
    with open(path, "rb") as file:
        data = file.read(MAX_CONFIG_BYTES + 1)
    if len(data) > MAX_CONFIG_BYTES:
        raise ValueError(f"{path} is larger than {MAX_CONFIG_BYTES >> 20} MiB. Is it a configuration?")
    text = ""
    try:
        text = io.TextIOWrapper(io.BytesIO(data), find_encoding(data[:4096]), "surrogateescape").read()
        return tomllib.loads(text.lstrip("\ufeff")), text
    except (ValueError, RecursionError) as error:
        hint = ' Use straight quotes (").' if "\u201c" in text or "\u2018" in text else ""
        hint += " Replace the no-break spaces with plain ones." if "\xa0" in text else ""
        hint += " Remove the lines that start with ```." if re.search("^```", text, re.MULTILINE) else ""
        if re.search(r"\('(sensor|amplitude)',\) twice", str(error)):
            hint += " For several, write each heading in double brackets, as in [[sensor]]."
        raise ValueError(f"{path} is not valid TOML: {error}.{hint}") from None


def build(model: type, table: object, place: str) -> Any:
    """Construct `model` from the table at the dotted key `place`."""
    if not isinstance(table, dict):
        raise TypeError(f"{place} is {table!r}, but it must be a table: [{place}].")
    arguments = _arguments(model, table, place)
    try:
        return model(**arguments)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"in [{place}], {error}") from None


def _arguments(model: type, table: dict[str, Any], place: str) -> dict[str, Any]:
    parameters = _parameters(model)
    hints, keys = _hints(model), _keys(model)
    arguments: dict[str, Any] = {}
    for key, value in table.items():
        if key not in keys:
            raise ValueError(_unknown_key(key, model, place))
        name, inner = keys[key], f"{place}.{key}".lstrip(".")
        if name in arguments:
            raise ValueError(f"[{place}] has both {name} and {name}_deg. Keep one of them.")
        if name != key:
            value = _radians(value, inner)
        arguments[name] = _value(value, hints.get(name), parameters[name].default, inner)
    for name, parameter in parameters.items():
        if name not in arguments and parameter.default is inspect.Parameter.empty:
            raise ValueError(f"[{place}] needs {name}." if place else f"there is no [{name}] table.")
    return arguments


@functools.cache
def _parameters(model: type) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(model).parameters


@functools.cache
def _hints(model: type) -> dict[str, Any]:
    return typing.get_type_hints(model if dataclasses.is_dataclass(model) else vars(model)["__init__"])


def _tables(model: type, place: str) -> Iterator[tuple[str, type]]:
    """The heading of each table that may stand within a model's, with each model that it may describe."""
    for name, hint in _hints(model).items():
        for inner in _models(hint).values():
            yield (heading := f"{place}.{name}".lstrip(".")), inner
            yield from _tables(inner, heading)


def _keys(model: type) -> dict[str, str]:
    """Map each key that a model's table may hold to the argument that it sets."""
    keys = {name: name for name in _parameters(model)}
    fields = dataclasses.fields(model) if dataclasses.is_dataclass(model) else ()
    return keys | {f"{field.name}_deg": field.name for field in fields if field.metadata.get("angle")}


def _unknown_key(key: str, model: type, place: str) -> str:
    where = f"[{place}] ({model.__name__})" if place else "the top level"
    known = [*_keys(model), *(["type"] if place else ["log", *RUN_KEYS])]
    if place and key in {*_keys(Tracker), *RUN_KEYS}:
        hint = " It belongs at the top of the file, above every table."
    elif owners := _owners(key):
        hint = f" It is a setting of {'; and of '.join(owners)}.{suggestion(key, known)}"
    else:
        hint = suggestion(key, known) or f" Its keys are {', '.join(known)}."
    return f"{where} has no key {key!r}.{hint}"


def _owners(key: str) -> list[str]:
    names: dict[str, list[str]] = {}
    for heading, model in dict.fromkeys(_tables(Tracker, "")):
        if key in _keys(model):
            names.setdefault(heading, []).append(model.__name__)
    owners = [f"{' or '.join(models)}, under [{heading}]" for heading, models in names.items()]
    return owners + ["[log]"] * (key in _keys(LogFormat))


def _radians(value: object, place: str) -> object:
    if isinstance(value, list):
        return [_radians(item, place) for item in value]
    if isinstance(value, bool) or not isinstance(value, (int, float)):
        raise TypeError(f"{place} is {value!r}, but it must be a number of degrees.")
    return math.radians(value)


def _value(value: object, hint: object, default: object, place: str) -> object:
    options = _options(hint)
    if _is_none(value, options):
        return None
    if isinstance(value, list):
        # ArrayLike is a union of many sequences; only a sequence of models needs a look inside.
        items = [item for option in options for item in _item_hints(option) if _models(item)]
        if items:
            return tuple(_value(v, items[0], None, f"{place}[{at}]") for at, v in enumerate(value))
    models = _models(hint)
    named = isinstance(value, str) and (len(models) > 1 or value in models)
    if models and (named or isinstance(value, dict)):
        table = dict(value) if isinstance(value, dict) else {"type": value}
        name = table.pop("type", None)
        # An array of tables has no other way to hold a None.
        if not table and _is_none(name, options):
            return None
        return build(_choose(models, name, default, place), table, place)
    if models and not isinstance(value, tuple(MODELS.values())):
        raise TypeError(f"{place} is {value!r}, but it must be a table: [{_heading(place)}].")
    if isinstance(value, (str, int, float)) and _needs_list(options):
        raise TypeError(f"{place} is {value!r}, but it must be a list, in square brackets.")
    return value


def _needs_list(options: list[object]) -> bool:
    return all(option in (Floats, type(None)) or _item_hints(option) for option in options)


def _heading(place: str) -> str:
    """A TOML heading names no place in an array of tables: it belongs to the last one above it."""
    return re.sub(r"\[\d+\]", "", place)


def _is_none(value: object, options: list[object]) -> bool:
    return isinstance(value, str) and value.lower() == "none" and type(None) in options


def _options(hint: object) -> list[object]:
    if typing.get_origin(hint) in (typing.Union, types.UnionType):
        return list(typing.get_args(hint))
    return [hint]


def _item_hints(hint: object) -> tuple[object, ...]:
    origin = typing.get_origin(hint)
    return typing.get_args(hint)[:1] if origin in (Sequence, tuple, list) else ()


@functools.cache
def _models(hint: object) -> Mapping[str, type]:
    """The models that a type hint allows, by name."""
    options = _options(hint)
    return {model.__name__: model for model in CONFIGURABLE if model in options}


def _choose(models: Mapping[str, type], name: object, default: object, place: str) -> type:
    if name is None:
        evident = [*models] if len(models) == 1 else [type(default).__name__, *USUAL_TYPES]
        for usual in evident:
            if usual in models:
                return models[usual]
        raise ValueError(f"[{place}] needs a type: one of {', '.join(models)}.")
    if name == "FunctionSensor":
        raise ValueError(
            f"{place}.type is 'FunctionSensor', but a configuration cannot hold a function. Build the "
            "tracker in Python, and give it what hlmb.read_log returns."
        )
    if not isinstance(name, str) or name not in models:
        hint = suggestion(str(name), models) or f" It must be one of {', '.join(models)}."
        raise ValueError(f"{place}.type is {name!r}, which is not a model for [{place}].{hint}")
    return models[name]
