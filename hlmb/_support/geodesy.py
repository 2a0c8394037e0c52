"""Between the tracker's frame and WGS 84, through PROJ.

The frame has x east, y north and z up at its origin. A plane is laid on the Earth by the azimuthal
equidistant projection, which keeps every range and azimuth from the origin. Three axes are Cartesian, so the
ground falls away below z = 0. Latitudes, longitudes and courses are in degrees.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from hlmb._support import checks
from hlmb._support.types import Floats

Origin = tuple[float, ...]  # latitude, longitude and perhaps the height above the ellipsoid
BOUNDS = {"latitude": (-90.0, 90.0), "longitude": (-180.0, 360.0)}
MEAN_RADIUS = 6_371_008.8


def import_pyproj() -> Any:
    try:
        import pyproj
    except ImportError:
        raise ImportError("Latitude and longitude need pyproj: pip install 'hlmb[geo]'.") from None
    return pyproj


def checked_origin(origin: object) -> Origin:
    values = origin.tolist() if isinstance(origin, np.ndarray) else origin
    if not isinstance(values, (list, tuple)) or len(values) not in (2, 3):
        raise TypeError(
            f"origin is {origin!r:.80}, but it must be a latitude and a longitude in degrees, "
            "and perhaps a height in metres."
        )
    limits = BOUNDS | {"height": (-1e5, 1e5)}
    return tuple(
        checks.number(f"the {name} of origin", value, at_least=low, at_most=high)
        for value, (name, (low, high)) in zip(values, limits.items(), strict=False)
    )


def origin_near(latitude: float, longitude: float) -> Origin:
    """A round origin, within about a kilometre, for positions that come without one."""
    return round(float(latitude), 2), round(math.remainder(longitude, 360), 2)


def to_plane(origin: Origin, latitudes: Floats, longitudes: Floats) -> tuple[Floats, Floats, Floats]:
    """Return x and y, and the angle from +y to true north at each place, in radians anticlockwise."""
    start = np.full_like(latitudes, origin[1]), np.full_like(latitudes, origin[0])
    azimuths, back, distances = _on_arrays(_ellipsoid().inv, *start, longitudes, latitudes)
    outward = np.radians(azimuths)
    north = np.radians((back - azimuths) % 360 - 180)
    return distances * np.sin(outward), distances * np.cos(outward), north


def to_space(origin: Origin, latitudes: Floats, longitudes: Floats, heights: Floats) -> Floats:
    """Return x, y and z, as three rows."""
    return _on_arrays(_topocentric(*origin).transform, longitudes, latitudes, heights)


def on_earth(origin: Origin, states: Floats) -> dict[str, Floats]:
    """Place rows of [x, vx, y, vy] or [x, vx, y, vy, z, vz].

    Speed and course are those of the velocity that is level at the target, and course runs clockwise from
    true north there. A target at rest has NaN for its course.
    """
    positions, velocities = states[:, ::2].T, states[:, 1::2].T
    place = _from_plane if len(positions) == 2 else _from_space
    columns, east, north = place(origin, positions, velocities)
    speeds = np.hypot(east, north)
    courses = (np.degrees(np.arctan2(east, north)) + 360) % 360
    return columns | {"speed": speeds, "course": np.where(speeds > 0, courses, np.nan)}


def _from_plane(
    origin: Origin, positions: Floats, velocities: Floats
) -> tuple[dict[str, Floats], Floats, Floats]:
    azimuths, distances = np.arctan2(*positions), np.hypot(*positions)
    start = np.full_like(distances, origin[1]), np.full_like(distances, origin[0])
    longitudes, latitudes, back = _on_arrays(_ellipsoid().fwd, *start, np.degrees(azimuths), distances)
    # As north + i·east, a direction is exp(i·azimuth), so this is the velocity outward + i·to the right.
    polar = (velocities[1] + 1j * velocities[0]) * np.exp(-1j * azimuths)
    # The projection stretches the circles about the origin. A sphere gives that to 1e-5 within 500 km.
    polar.imag *= np.sinc(distances / (np.pi * MEAN_RADIUS))
    level = -polar * np.exp(1j * np.radians(back))
    return {"latitude": latitudes, "longitude": longitudes}, level.imag, level.real


def _from_space(
    origin: Origin, positions: Floats, velocities: Floats
) -> tuple[dict[str, Floats], Floats, Floats]:
    longitudes, latitudes, heights = _on_arrays(
        _topocentric(*origin).transform, *positions, direction="INVERSE"
    )
    geocentric = _local_axes(*np.radians(origin[:2])).T @ velocities
    east, north, _ = (_local_axes(np.radians(latitudes), np.radians(longitudes)) * geocentric).sum(axis=1)
    return {"latitude": latitudes, "longitude": longitudes, "height": heights}, east, north


def _local_axes(latitude: Floats, longitude: Floats) -> Floats:
    """East, north and up, each as a row of geocentric components."""
    sin, cos = np.sin(latitude), np.cos(latitude)
    east = [-np.sin(longitude), np.cos(longitude), 0 * sin]
    north = [-sin * np.cos(longitude), -sin * np.sin(longitude), cos]
    return np.array([east, north, [cos * np.cos(longitude), cos * np.sin(longitude), sin]])


def _on_arrays(function: Any, *arrays: Floats, **options: str) -> Floats:
    """pyproj takes an array of one entry for a number, which NumPy deprecates, so that one goes as a list."""
    given: Sequence[Any] = [each.tolist() for each in arrays] if len(arrays[0]) == 1 else arrays
    return np.array(function(*given, **options))


def _ellipsoid() -> Any:
    return import_pyproj().Geod(ellps="WGS84")


@lru_cache(maxsize=16)
def _topocentric(latitude: float, longitude: float, height: float = 0.0) -> Any:
    return import_pyproj().Transformer.from_pipeline(
        "+proj=pipeline +ellps=WGS84 +step +proj=cart "
        f"+step +proj=topocentric +lat_0={latitude!r} +lon_0={longitude!r} +h_0={height!r}"
    )
