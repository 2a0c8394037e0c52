"""The signs that a tracker's settings plainly do not fit its log. Each names the likely setting."""

from collections.abc import Iterator, Sequence

import numpy as np

from hlmb._models.sensors import BearingSensor, PositionSensor, RangeBearingSensor, Sensor
from hlmb._support.types import Floats, Integers, Records

PREFIX = "the settings do not fit the log: "
FEWEST_TRACKS, FEWEST_INNOVATIONS = 12, 24
SHORT = 5  # detections
# An innovation's size has the median 0.67 and the 95th centile 1.96 if the model is right. Too much noise
# does less harm, and is judged by the centile, since most innovations of coarsely rounded values are tiny.
TOO_LARGE, TOO_SMALL = 1.5, 0.15
NOISELESS = 1e-6  # below this, the detections were computed and not measured
SCANS_TO_RETURN, ENDS_JUDGED, MOST_PAIRS = 20, 200, 1_000_000


def may_have_many_tracks(history: Records) -> bool:
    """This takes a microsecond, and spares a small run the rest."""
    return len(set(history["label"][:: len(history) // 48 + 1].tolist())) >= FEWEST_TRACKS - 2


def innovation_misfits(innovations: Floats, sensors: Sequence[Sensor]) -> Iterator[str]:
    """Each row has a sensor's number, and then an innovation in standard deviations."""
    for number, sensor in enumerate(sensors):
        own = np.sort(np.abs(innovations[innovations[:, 0] == number, 1:]).T)  # NaN comes last
        for name, sizes in zip(_noise_names(sensor), own, strict=False):
            count = sizes.searchsorted(np.nan)
            if count < FEWEST_INNOVATIONS:
                continue
            median, centile = sizes[count // 2], sizes[int(0.95 * count)]
            if not (median > TOO_LARGE or (median > NOISELESS and centile < TOO_SMALL)):
                continue
            setting = name if len(sensors) == 1 else f"{name} of sensor {number}"
            cause = (
                "too low, or else accel_std is" if median > TOO_LARGE else "far too high, or in another unit"
            )
            yield (
                f"{PREFIX}the innovations are about {median / 0.6745:.2g} times as large as their covariance "
                f"says. Most likely {setting} is {cause}."
            )
            break


def _noise_names(sensor: Sensor) -> list[str]:
    if isinstance(sensor, (RangeBearingSensor, BearingSensor)):
        names = ("range_std", "bearing_std", "elevation_std", "range_rate_std")
        return [name for name in names if getattr(sensor, name, None) is not None]
    return ["noise_std" if isinstance(sensor, PositionSensor) else "noise"] * len(sensor.region)


def track_misfits(history: Records, axes: int) -> Iterator[str]:
    """`axes` is how many pairs of position and velocity start the state."""
    if len(history) < FEWEST_TRACKS:
        return
    labels = history["label"] - history["label"].min()
    fed = np.flatnonzero(history["detection"] >= 0)
    counts = np.bincount(labels[fed], minlength=labels.max() + 1)
    going_on = labels[history["time"] == history["time"][-1]]
    has_ended = counts > 0
    has_ended[going_on] = False
    ended = np.flatnonzero(has_ended)
    if len(ended) < max(FEWEST_TRACKS, len(going_on)):
        return
    first, last = np.zeros_like(counts), np.zeros_like(counts)
    last[labels[fed]], first[labels[fed[::-1]]] = fed, fed[::-1]
    # A scan without tracks leaves no row, so each step counts for as many scans as it is long.
    steps = np.diff(history["time"], prepend=history["time"][0])
    usual = np.median(steps[steps > 0])
    scans = np.cumsum(np.clip(np.round(steps / usual), steps > 0, SCANS_TO_RETURN), dtype=np.int64)
    starts = np.sort(first[counts > 0])
    followers = SCANS_TO_RETURN * np.bincount(scans[starts]).max()  # of one end, at most
    ends = last[ended[:: len(ended) // min(MOST_PAIRS // followers + FEWEST_TRACKS, ENDS_JUDGED) + 1]]
    gaps = _gaps_of_breaks(history, scans, ends, starts, axes) if axes else []
    short = counts[ended][counts[ended] <= SHORT]
    if len(gaps) > len(ends) / 2:
        cure = (
            "Targets seem to vanish for a while: give the sensor a fading, or a lower detection_probability."
            if np.median(gaps) > 8 and len(short) < len(ended) / 2
            else "Most likely accel_std or the sensor's noise (noise_std, range_std, bearing_std) is too low."
        )
        yield (
            f"{PREFIX}tracks keep breaking. Of the {len(ended):,} that end, {len(gaps) / len(ends):.0%} go "
            f"on under a new label. {cure}"
        )
    elif len(short) > max(2 * FEWEST_TRACKS, 0.6 * len(ended)) and short.sum() > 0.15 * len(fed):
        yield (
            f"{PREFIX}there is a flood of short tracks, {len(short):,} with at most {SHORT} detections. "
            "Most likely false_alarms is too low or the birth rate too high. If the clutter is uneven or "
            "spiky, add a clutter_map or LearntClutter."
        )


def _gaps_of_breaks(
    history: Records, scans: Integers, ends: Integers, starts: Integers, axes: int
) -> list[int]:
    """The scans from an end to the start that follows it, where that is far nearer than by chance."""
    low, high = np.searchsorted(scans[starts], [scans[ends] + 1, scans[ends] + SCANS_TO_RETURN])
    ends, low, counts = ends[high > low], low[high > low], (high - low)[high > low]
    if not len(ends):
        return []
    # Each end is paired with a run of the starts.
    firsts, end = np.cumsum(counts) - counts, np.repeat(ends, counts)
    place = np.arange(len(end)) + np.repeat(low - firsts, counts)
    start, unrelated = starts[place], starts[(place + len(starts) // 2) % len(starts)]
    positions, velocities = history["state"][:, : 2 * axes : 2], history["state"][:, 1 : 2 * axes : 2]
    ahead = positions[end] + (history["time"][start] - history["time"][end])[:, None] * velocities[end]
    # The velocity of a track that broke may be worthless, so the place where it ended counts too.
    expected = np.stack([ahead, positions[end]])
    distances, by_chance = (
        np.linalg.norm(positions[each] - expected, axis=2).min(axis=0) for each in (start, unrelated)
    )
    near = np.sort(np.minimum.reduceat(by_chance, firsts))[len(ends) // 5]
    nearest = np.lexsort((distances, np.repeat(firsts, counts)))[firsts]
    gaps: list[int] = (scans[start] - scans[end])[nearest[distances[nearest] < near]].tolist()
    return gaps
