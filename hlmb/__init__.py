"""Multi-target tracking from radar and sonar detections, with echo amplitude.

Start with `Tracker`. It takes a motion model such as `ConstantVelocity`, a `PositionSensor` or a
`RangeBearingSensor`, and optionally an `Amplitude`. `Tracker.step` takes one scan, and `Tracker.run` a whole
log, which `read_log` reads from a file. `fit` estimates the settings from a log. `plot` draws the result,
`metrics` scores it, and `simulation` makes scenes to try.

Units are metres, seconds and radians, with bearings anticlockwise from +x. Amplitudes are linear: `from_db`
converts from dB over the noise floor. Only latitude, longitude and course are in degrees.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from hlmb import kalman, snr, swerling
from hlmb._amplitude.decibels import from_db, to_db
from hlmb._amplitude.ncg import NCG
from hlmb._assignment.k_best import k_best
from hlmb._assignment.marginals import marginals
from hlmb._files.geojson import to_geojson
from hlmb._files.log import Log, read_log, stream_log
from hlmb._files.output import to_columns
from hlmb._files.table.format import LogFormat
from hlmb._fit.fit import Fit, fit
from hlmb._models.amplitude import (
    Amplitude,
    KClutter,
    LearntClutter,
    RayleighClutter,
    Swerling3Clutter,
    WeibullClutter,
)
from hlmb._models.birth import FixedBirth, MeasurementBirth
from hlmb._models.clutter import ClutterMap, SideLobes
from hlmb._models.estimators import Conjugate, GammaMetropolis, KnownSnr, Marginalised, Particles
from hlmb._models.motion import IMM, ConstantAcceleration, ConstantVelocity, CoordinatedTurn, LinearMotion
from hlmb._models.recursion import Association, Extraction, Pruning
from hlmb._models.sensors import (
    BearingSensor,
    Fading,
    FunctionSensor,
    LinearSensor,
    Pose,
    PositionSensor,
    RangeBearingSensor,
)
from hlmb._support import former_modules as _former_modules
from hlmb._support.build_info import get_include, show_config
from hlmb._tracking.table import Table
from hlmb._tracking.tracker import Tracker
from hlmb._xoshiro import Xoshiro256

_former_modules.register()

if TYPE_CHECKING:
    from hlmb import metrics, paper, plot, simulation, studies
else:

    def __getattr__(name: str) -> ModuleType:
        """Load the remaining public modules on first use, since some of them load SciPy."""
        if name not in __all__:
            raise AttributeError(f"module 'hlmb' has no attribute {name!r}")
        return importlib.import_module(f"hlmb.{name}")

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "IMM",
    "NCG",
    "Amplitude",
    "Association",
    "BearingSensor",
    "ClutterMap",
    "Conjugate",
    "ConstantAcceleration",
    "ConstantVelocity",
    "CoordinatedTurn",
    "Extraction",
    "Fading",
    "Fit",
    "FixedBirth",
    "FunctionSensor",
    "GammaMetropolis",
    "KClutter",
    "KnownSnr",
    "LearntClutter",
    "LinearMotion",
    "LinearSensor",
    "Log",
    "LogFormat",
    "Marginalised",
    "MeasurementBirth",
    "Particles",
    "Pose",
    "PositionSensor",
    "Pruning",
    "RangeBearingSensor",
    "RayleighClutter",
    "SideLobes",
    "Swerling3Clutter",
    "Table",
    "Tracker",
    "WeibullClutter",
    "Xoshiro256",
    "fit",
    "from_db",
    "get_include",
    "k_best",
    "kalman",
    "marginals",
    "metrics",
    "paper",
    "plot",
    "read_log",
    "show_config",
    "simulation",
    "snr",
    "stream_log",
    "studies",
    "swerling",
    "to_columns",
    "to_db",
    "to_geojson",
]
