"""Tracks as GeoJSON (RFC 7946): a feature for each label."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hlmb._files.output import Columns, to_columns
from hlmb._support import trajectories
from hlmb._support.atomic import replacing
from hlmb._support.types import Floats, Records

# Each keeps a millimetre.
DECIMALS = {"longitude": 8, "latitude": 8, "height": 3}
USED = ("time", "label", "detection", "speed", "course", "snr_db", *DECIMALS)


def to_geojson(history: Records, *, origin: Sequence[float], axes: int | None = None) -> dict[str, Any]:
    """Return a history as a GeoJSON FeatureCollection, with a feature for each track, for `json.dump`.

    A track is a LineString, a MultiLineString if it is cut at the antimeridian, or a Point if it has only one
    scan. Its properties are `label`, `start_time`, `end_time`, the number of `detections`, the means of
    `speed` and `snr_db`, the last `course`, and the `times` of all its positions in order.

    Args:
        history: What `Tracker.run` returned, or a truth.
        origin: As for `to_columns`, and so is `axes`.

    >>> history = hlmb.paper.tracker("GM-LMB").run([0, 1, 2], [[0, 0], [50, 0], [100, 0]])
    >>> hlmb.to_geojson(history, origin=(50.8, -1.3))["features"][0]["geometry"]["type"]
    'LineString'
    """
    if origin is None:
        raise TypeError("origin is None, but GeoJSON needs the latitude and longitude of x = y = 0.")
    trajectories.finite_column("history", history, "time")
    trajectories.labels("history", history)
    columns = to_columns(history, axes=axes, origin=origin)
    return {"type": "FeatureCollection", "features": list(_features(columns))}


@contextmanager
def geojson_writer(path: Path) -> Iterator[Callable[[Columns], None]]:
    """Yield a function that takes rows. A feature needs its whole track, so they are held until the end."""
    held: list[Columns] = []
    with replacing(path) as file:
        yield lambda columns: held.append({name: np.array(columns[name]) for name in USED if name in columns})
        whole = {name: np.concatenate([part[name] for part in held]) for name in held[0]}
        file.write(b'{"type": "FeatureCollection", "features": [')
        for at, feature in enumerate(_features(whole)):
            file.write(f"{',' * bool(at)}\n{json.dumps(feature, allow_nan=False)}".encode())
        file.write(b"\n]}\n")


def _features(columns: Columns) -> Iterator[dict[str, Any]]:
    order = np.lexsort((columns["time"], columns["label"]))
    for rows in np.split(order, np.flatnonzero(np.diff(columns["label"][order])) + 1) if len(order) else ():
        yield _feature({name: columns[name][rows] for name in USED if name in columns})


def _feature(track: Columns) -> dict[str, Any]:
    # Where sensors scan at one time, the last row has what all of them saw.
    last = np.append(np.diff(track["time"]) > 0, True)
    coordinates = [track[name].round(decimals) for name, decimals in DECIMALS.items() if name in track]
    lines = _cut_at_antimeridian(np.column_stack([*coordinates, track["time"]])[last])
    paths = [line[:, :-1].tolist() for line in lines]
    if len(paths) > 1:
        geometry = {"type": "MultiLineString", "coordinates": paths}
    elif len(paths[0]) > 1:
        geometry = {"type": "LineString", "coordinates": paths[0]}
    else:
        geometry = {"type": "Point", "coordinates": paths[0][0]}
    label, times = int(track["label"][0]), np.concatenate(lines)[:, -1].tolist()
    properties = {
        "label": label,
        "start_time": times[0],
        "end_time": times[-1],
        "detections": int(np.sum(track["detection"] >= 0)) if "detection" in track else None,
        "speed": _mean(track["speed"][last]),
        "course": _mean(track["course"][-1:]),
        "snr_db": _mean(track.get("snr_db", np.empty(0))),
        "times": times,
    }
    return {"type": "Feature", "id": label, "geometry": geometry, "properties": properties}


def _mean(values: Floats) -> float | None:
    """JSON has null in place of NaN."""
    known = values[np.isfinite(values)]
    return round(float(known.mean()), 3) if len(known) else None


def _cut_at_antimeridian(points: Floats) -> list[Floats]:
    """Split rows that start with a longitude where they cross ±180°, with a row on each side of the cut."""
    longitudes = points[:, 0]
    # A point on the antimeridian takes the side from which the track came, so that a touch is no crossing.
    off = np.abs(longitudes) < 180
    sides = longitudes[np.maximum.accumulate(np.where(off, np.arange(len(off)), np.argmax(off)))]
    longitudes[~off] = np.copysign(180, sides[~off])

    lines = np.split(points, np.flatnonzero(np.abs(np.diff(longitudes)) > 180) + 1)
    for at in range(1, len(lines)):
        before, after = lines[at - 1][-1], lines[at][0]
        edge = math.copysign(180, before[0])
        share = (edge - before[0]) / (after[0] + 2 * edge - before[0])
        crossing = (before + share * (after - before))[1:]
        lines[at - 1] = np.vstack([lines[at - 1], [edge, *crossing]])
        lines[at] = np.vstack([[-edge, *crossing], lines[at]])
    return lines
