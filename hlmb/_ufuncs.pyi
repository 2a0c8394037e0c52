from collections.abc import Callable

from hlmb._support.types import Floats

# Ufuncs have no names for their arguments; _ufuncs.pyx has.
detection_probability: Callable[[Floats, Floats, int], Floats]
density: Callable[[Floats, Floats, Floats, int], Floats]
draw: Callable[[Floats, Floats, Floats, Floats, int], Floats]
