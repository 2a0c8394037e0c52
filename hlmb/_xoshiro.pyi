from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from typing_extensions import disjoint_base

@disjoint_base
class Xoshiro256(np.random.BitGenerator):
    def __init__(self, seed: int | Sequence[int] | np.random.SeedSequence | None = None) -> None: ...
    def jumped(self, jumps: int = 1) -> Self: ...
    @property
    def state(self) -> Mapping[str, Any]: ...
    @state.setter
    def state(self, value: Mapping[str, Any]) -> None: ...
