"""All of a tracker's arguments, checked against one another."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from hlmb._core import MAX_SENSORS
from hlmb._models import fields
from hlmb._models.amplitude import Amplitude
from hlmb._models.birth import Birth
from hlmb._models.motion import Motion
from hlmb._models.recursion import Association, Extraction, Pruning
from hlmb._models.sensors import FunctionSensor, Sensor
from hlmb._support import checks


@dataclass(frozen=True)
class Settings:
    motion: Motion
    sensor: Sensor | Sequence[Sensor]
    amplitude: Amplitude | Sequence[Amplitude | None] | None
    birth: Birth
    survival: float
    gate: float
    pruning: Pruning
    association: Association
    extraction: Extraction
    seed: int
    threads: int
    # The defaults serve pickles that lack these.
    max_delay: float = 0.0
    reassociation_lag: float = 0.0

    def __post_init__(self) -> None:
        fields.instance("motion", self.motion, Motion)
        for name in ("sensor", "amplitude"):
            if isinstance(getattr(self, name), list):
                fields.store(self, name, tuple(getattr(self, name)))
        sensors, amplitudes = self.sensors, self.amplitudes
        count = len(sensors)
        if not 1 <= count <= MAX_SENSORS:
            raise ValueError(f"sensor lists {count} sensors, but it must list 1 to {MAX_SENSORS}.")
        if len(amplitudes) != count:
            raise ValueError(
                f"amplitude lists {len(amplitudes)} models for {count} sensors. "
                "Give one for each, with None for a sensor that has no amplitudes."
            )
        for sensor, amplitude in zip(sensors, amplitudes, strict=True):
            fields.instance("sensor", sensor, Sensor)
            if amplitude is not None:
                fields.instance("amplitude", amplitude, Amplitude)
        fields.instance("birth", self.birth, Birth)
        fields.numbers(self, "Tracker", "survival", "gate", "max_delay", "reassociation_lag")
        fields.instance("pruning", self.pruning, Pruning)
        fields.instance("association", self.association, Association)
        fields.instance("extraction", self.extraction, Extraction)
        fields.store(self, "seed", checks.seed(self.seed))
        fields.integers(self, "Tracker", "threads")

    def summary(self) -> str:
        """Name the kinds of model, as in "IMM, 2 x RangeBearingSensor, Amplitude"."""
        models = (self.motion, *self.sensors, *filter(None, self.amplitudes))
        kinds = Counter(type(each).__name__ for each in models)
        return ", ".join(kind if count == 1 else f"{count} x {kind}" for kind, count in kinds.items())

    @property
    def sensors(self) -> tuple[Sensor, ...]:
        return self.sensor if isinstance(self.sensor, tuple) else (self.sensor,)

    @property
    def function_sensors(self) -> tuple[FunctionSensor, ...]:
        return tuple(each for each in self.sensors if isinstance(each, FunctionSensor))

    @property
    def amplitudes(self) -> tuple[Amplitude | None, ...]:
        if isinstance(self.amplitude, tuple):
            return self.amplitude
        return (self.amplitude,) * len(self.sensors)  # type: ignore[return-value]
