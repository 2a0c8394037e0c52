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
SCANS_TO_RETURN, ENDS_JUDGED = 20, 200


def may_have_many_tracks(history: Records) -> bool:
    """This takes a microsecond, and spares a small run the rest."""
    return len(set(history["label"][:: len(history) // 48 + 1].tolist())) >= FEWEST_TRACKS - 2


def innovation_misfits(innovations: Floats, sensors: Sequence[Sensor]) -> Iterator[str]:
    """Each row has a sensor's number, and then an innovation in standard deviations."""
    for number, sensor in enumerate(sensors):
        own = np.abs(innovations[innovations[:, 0] == number, 1:])
        for name, sizes in zip(_noise_names(sensor), own.T, strict=False):
            sizes = np.sort(sizes[~np.isnan(sizes)])
            if len(sizes) < FEWEST_INNOVATIONS:
                continue
            median, centile = sizes[len(sizes) // 2], sizes[int(0.95 * len(sizes))]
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
    counts = np.bincount(labels[fed])
    going_on = labels[history["time"] == history["time"][-1]]
    ended = np.setdiff1d(np.flatnonzero(counts), going_on, assume_unique=True)
    if len(ended) < max(FEWEST_TRACKS, len(going_on)):
        return
    first, last = np.zeros_like(counts), np.zeros_like(counts)
    last[labels[fed]], first[labels[fed[::-1]]] = fed, fed[::-1]
    # A scan without tracks leaves no row, so each step counts for as many scans as it is long.
    steps = np.diff(history["time"], prepend=history["time"][0])
    usual = np.median(steps[steps > 0])
    scans = np.cumsum(np.clip(np.round(steps / usual), steps > 0, SCANS_TO_RETURN), dtype=np.int64)
    ends, starts = last[ended[:: len(ended) // ENDS_JUDGED + 1]], np.sort(first[counts > 0])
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
    times, start_scans = history["time"][starts], scans[starts]
    places = history["state"][starts, : 2 * axes : 2]
    followers, by_chance = [], []
    for end in ends:
        low, high = np.searchsorted(start_scans, [scans[end] + 1, scans[end] + SCANS_TO_RETURN])
        if low == high:
            continue
        state = history["state"][end, : 2 * axes]
        ahead = state[::2] + np.outer(times[low:high] - history["time"][end], state[1::2])
        # The velocity of a track that broke may be worthless, so the place where it ended counts too.
        expected = np.stack([ahead, np.broadcast_to(state[::2], ahead.shape)])
        distances = np.linalg.norm(places[low:high] - expected, axis=2).min(axis=0)
        unrelated = places[(np.arange(low, high) + len(starts) // 2) % len(starts)]
        followers.append((distances.min(), start_scans[low + distances.argmin()] - scans[end]))
        by_chance.append(np.linalg.norm(unrelated - expected, axis=2).min())
    near = np.quantile(by_chance, 0.2) if by_chance else 0
    return [gap for distance, gap in followers if distance < near]
