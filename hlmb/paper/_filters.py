"""The paper's five filters, and one with the `Conjugate` estimator, set up for the paper's scenario."""

from typing import Literal

from hlmb._models.amplitude import RayleighClutter, Swerling3Clutter
from hlmb._models.birth import MeasurementBirth
from hlmb._models.estimators import Conjugate, Estimator, GammaMetropolis, KnownSnr, Marginalised, Particles
from hlmb._models.recursion import Association
from hlmb._support import checks
from hlmb._tracking import paper_scene
from hlmb._tracking.tracker import Tracker

# The three targets' first SNRs, and their paths as (time, x, y).
_TRUE_SNR = KnownSnr(
    snr_db=(12.0, 25.0, 17.0),
    waypoints=(
        ((0, 2000, 1000), (50, 4000, 6000), (100, 4000, 11000)),
        ((0, 4000, 1000), (50, 4000, 6000), (100, 6000, 11000)),
        ((0, 6000, 1000), (50, 4000, 6000), (100, 2000, 11000)),
    ),
)

_ESTIMATORS: dict[str, Estimator | None] = {
    "GM-LMB": None,
    "GM-LMB-K": _TRUE_SNR,
    "GM-LMB-M": Marginalised(),
    "GM/SMC-HLMB": Particles(),
    "GM/G-HLMB": GammaMetropolis(),
}
NAMES = tuple(_ESTIMATORS)

# The paper gives a newborn five Gaussians, and leaves their places open.
_BIRTH = MeasurementBirth(speed_std=60.0, velocities=((0, 0), (100, 0), (0, 100), (-100, 0), (0, -100)))


def tracker(name: str, swerling: Literal[1, 3] = 1, seed: int = 0) -> Tracker:
    """Build one of the paper's filters for its scenario.

    Args:
        name: "GM-LMB", "GM-LMB-K", "GM-LMB-M", "GM/SMC-HLMB" or "GM/G-HLMB".
        swerling: The targets' fluctuation model, 1 or 3.
        seed: For the two filters that draw random numbers.

    >>> scene = hlmb.simulation.crossing(swerling=3)
    >>> history = hlmb.paper.tracker("GM/G-HLMB", 3).run(scene.times, scene.measurements, scene.amplitudes)
    """
    estimator = _ESTIMATORS[checks.choice("name", name, NAMES)]
    clutter = Swerling3Clutter() if checks.choice("swerling", swerling, (1, 3)) == 3 else RayleighClutter()
    amplitude = None
    if estimator is not None:
        amplitude = paper_scene.amplitude(
            swerling=swerling, estimator=estimator, clutter=clutter, snr_range_db=(10.0, 40.0)
        )
    return paper_scene.tracker(
        sensor=paper_scene.sensor(detection_probability=1.0 if amplitude else 0.95),
        amplitude=amplitude,
        birth=_BIRTH,
        survival=0.98,
        association=Association(method="murty"),
        seed=seed,
    )


def conjugate_tracker(swerling: Literal[1, 3], false_alarms: float, seed: int = 0) -> Tracker:
    """Build a tracker for the scenario, with SNRs that drift by 0.1 dB/√s, which is below the default."""
    amplitude = paper_scene.amplitude(swerling=swerling, estimator=Conjugate(drift_db=0.1))
    sensor = paper_scene.sensor(false_alarms=false_alarms)
    return paper_scene.tracker(sensor=sensor, amplitude=amplitude, seed=seed)
