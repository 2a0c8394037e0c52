import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

# simd

active_isa: str
available_isas: tuple[str, ...]
compiler: str

def vector_exp(values: _Floats) -> _Floats: ...
def vector_log(values: _Floats) -> _Floats: ...

# assignment

# amplitude

class Ncg:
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
    snr: _Floats, weights: _Floats, swerling: int, threshold: float, ceiling: float, /
) -> tuple[_Floats, _Floats]: ...
def resample_particles(snr: _Floats, weights: _Floats, seed: int, /) -> _Floats: ...

# kinematics

# filter
