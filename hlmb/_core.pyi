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

# kinematics

# filter
