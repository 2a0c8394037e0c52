from collections.abc import Sequence
from typing import Any, type_check_only

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

@type_check_only
class _Pybind11Type(type): ...

# simd

active_isa: str
available_isas: tuple[str, ...]
compiler: str

def vector_exp(values: _Floats) -> _Floats: ...
def vector_log(values: _Floats) -> _Floats: ...

# assignment

def k_best_dense(
    costs: _Floats, count: int, miss_costs: _Floats | None, /
) -> tuple[_Floats, NDArray[np.int64]]: ...
def k_best_sparse(
    starts: NDArray[np.integer],
    column: NDArray[np.integer],
    value: _Floats,
    columns: int,
    count: int,
    miss_costs: _Floats | None,
    /,
) -> tuple[_Floats, NDArray[np.int64]]: ...
def marginals(
    starts: NDArray[Any], columns: NDArray[Any], costs: _Floats, width: int, association: object, /
) -> tuple[_Floats, bool]: ...

# amplitude

class Ncg(metaclass=_Pybind11Type):
    def __init__(self, delta: float, rho: float, scale: float, /) -> None: ...
    def next_mean(self, mean: _Floats, /) -> _Floats: ...
    def next_variance(self, mean: _Floats, variance: _Floats | float, /) -> _Floats: ...
    def propagate(self, snr: _Floats, seed: int, /) -> _Floats: ...

def metropolis(
    posteriors: _Floats,
    swerling: int,
    threshold: float,
    chains: int,
    samples: int,
    burn_in: int,
    keep_samples: bool,
    seed: int,
    /,
) -> tuple[_Floats, _Floats, _Floats | None]: ...
def rough_log(x: _Floats, places: int, /) -> _Floats: ...
def weigh_particles(
    snr: _Floats, weights: _Floats, amplitudes: _Floats, swerling: int, /
) -> tuple[_Floats, _Floats]: ...
def weigh_missed_particles(
    snr: _Floats, weights: _Floats, swerling: int, threshold: float, pd_max: float, /
) -> tuple[_Floats, _Floats]: ...
def resample_particles(snr: _Floats, weights: _Floats, seed: int, /) -> _Floats: ...

# kalman

def aligned_rows(rows: int, length: int, /) -> _Floats: ...
def kalman_predict(
    means: _Floats,
    covariances: _Floats,
    matrix: _Floats,
    noise: _Floats,
    new_means: _Floats,
    new_covariances: _Floats,
    /,
) -> bool: ...
def kalman_update(
    means: _Floats,
    covariances: _Floats,
    matrix: _Floats,
    noise: _Floats,
    measurements: _Floats,
    motion: tuple[_Floats, ...],
    new_means: _Floats | None,
    new_covariances: _Floats | None,
    log_likelihoods: _Floats,
    /,
) -> bool: ...

# parameters

MAX_STATE: int
MAX_MEASUREMENT: int
MAX_MODES: int
MAX_SENSORS: int
LARGEST_NUMBER: float
LARGEST_TIME: float

def default(key: str, /) -> float: ...
def checked(key: str, value: float, name: str, /) -> float: ...
def check_snr_range(name: str, low_db: float, high_db: float, /) -> None: ...
def check_waypoints(name: str, waypoints: Sequence[Sequence[float]], /) -> None: ...
def check_intervals(name: str, intervals: Sequence[Sequence[float]], /) -> None: ...
def check_extraction(model: object, /) -> None: ...
def check_covariance(name: str, matrix: _Floats, may_be_singular: bool, /) -> None: ...
def check_sensor(model: object, /) -> None: ...

# filter

_Records = NDArray[np.void]
_Dtype = np.dtype[np.void]

class Tracker(metaclass=_Pybind11Type):
    def __init__(self, model: object, /) -> None: ...
    @property
    def state_size(self) -> int: ...
    @property
    def modes(self) -> int: ...
    @property
    def time(self) -> float | None: ...
    @property
    def false_alarms(self) -> list[float]: ...
    def predict(self, dtype: _Dtype, time: float, /) -> _Records: ...
    def step(
        self,
        dtype: _Dtype,
        time: float | None,
        sensor: int,
        pose: Sequence[float] | None,
        arrays: tuple[Any, ...],
        /,
    ) -> _Records: ...
    def run(
        self, dtype: _Dtype, schedule: tuple[Any, ...], arrays: tuple[Any, ...], smooth: bool, /
    ) -> _Records: ...
    def extract_all(self, dtype: _Dtype, sensor: int, /) -> _Records: ...
    def associations(self) -> tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.int64], _Floats]: ...
    def add_track(self, existence: float, mean: _Floats, covariance: _Floats, /) -> int: ...
    def remove_tracks(self, labels: Sequence[int], /) -> None: ...
    def snapshot(self) -> dict[str, Any]: ...
    def restore(self, fields: dict[str, Any], /) -> None: ...
    def time_stages(self) -> None: ...
    def stage_seconds(self) -> dict[str, float]: ...

# capi

c_api: object

def lend(tracker: Tracker, /) -> object: ...
def take_back(lent: object, /) -> None: ...
