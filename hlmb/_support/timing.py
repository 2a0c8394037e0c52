"""Times rivals side by side. They take turns, so that a busy machine slows them all alike."""

import os
import platform
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hlmb import _core
from hlmb._support.types import Floats

# The CPU clocks of Windows tick only every 16 ms, so there the wall clock stands in for them.
process_clock = time.perf_counter if os.name == "nt" else time.process_time
thread_clock = time.perf_counter if os.name == "nt" else time.thread_time


@dataclass(frozen=True)
class Timings:
    """Each rival's seconds per item, one value a round."""

    seconds: Mapping[str, Floats]

    def median(self, name: str) -> float:
        return float(np.median(self.seconds[name]))

    def spread(self, name: str) -> float:
        """The interquartile range over the median."""
        low, high = np.percentile(self.seconds[name], [25, 75])
        return float(high - low) / self.median(name)

    def ratio(self, name: str, reference: str) -> float:
        """How many times as long `name` takes as `reference`: the median of the rounds' ratios."""
        return float(np.median(self.seconds[name] / self.seconds[reference]))

    def table(self, reference: str | None = None) -> str:
        """A line for each rival, with its ratio to `reference` (by default the first)."""
        reference = reference or next(iter(self.seconds))
        width = max(map(len, self.seconds))
        return "\n".join(
            f"  {name:<{width}}  {duration(self.median(name)):>9}  ±{self.spread(name) / 2:>4.0%}"
            f"  {self.ratio(name, reference):8.2f}×"
            for name in self.seconds
        )


def race(
    rivals: Mapping[str, Callable[[], object]],
    *,
    items: int = 1,
    rounds: int = 11,
    turn: float = 0.02,
    clock: Callable[[], float] = process_clock,
) -> Timings:
    """Time calls that each handle `items` items.

    Each rival is called once to warm up. Then, in every round, it is repeated for about `turn` seconds. The
    clock is CPU time; pass `time.perf_counter` to time threads.
    """

    def seconds_per_call(call: Callable[[], object], repeats: int) -> float:
        start = clock()
        for _ in range(repeats):
            call()
        return (clock() - start) / repeats

    def repeats_per_turn(call: Callable[[], object]) -> int:
        if seconds_per_call(call, 1) > 100 * turn:
            return 1
        repeats = 1
        while (each := seconds_per_call(call, repeats)) * repeats < turn / 4:
            repeats *= 4
        return max(1, round(turn / each))

    repeats = {name: repeats_per_turn(call) for name, call in rivals.items()}
    seconds = {name: np.empty(rounds) for name in rivals}
    for index in range(rounds):
        for name, call in rivals.items():
            seconds[name][index] = seconds_per_call(call, repeats[name]) / items
    return Timings(seconds)


def duration(seconds: float) -> str:
    """`seconds` to three figures, in the unit that suits it."""
    for unit, size in (("ns", 1e-9), ("µs", 1e-6), ("ms", 1e-3)):
        if seconds < 999.5 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds:.3g} s"


def machine() -> str:
    """One line that names the CPU and the instruction set in use."""
    cpu = platform.processor() or platform.machine()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        models = (line for line in cpuinfo.read_text().splitlines() if line.startswith("model name"))
        cpu = next(models, cpu).split(":")[-1].strip()
    return f"{cpu}, {_core.active_isa}, Python {platform.python_version()}, NumPy {np.__version__}"
