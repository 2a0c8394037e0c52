"""Places on WGS 84 by other routes than the package's: Vincenty's series, and pymap3d's own east-north-up."""

import numpy as np
import pytest

pytest.importorskip("pyproj")
pymap3d = pytest.importorskip("pymap3d")
vincenty = pytest.importorskip("pymap3d.vincenty")

ORIGINS = {
    "Solent": (50.78, -1.3, 30.0),
    "Sydney": (-33.95, 151.18, 0.0),
    "date line": (-16.8, 179.99, 600.0),
    "date line from 0 to 360": (52.0, 180.02, 0.0),
    "equator": (0.0, 0.0, 0.0),
    "near the north pole": (89.9, 40.0, 0.0),
    "near the south pole": (-89.99, -170.0, 2800.0),
}


def destination(latitude, longitude, distance, azimuth):
    """The latitudes and longitudes at these distances and compass azimuths, in degrees."""
    rows = np.broadcast(latitude, longitude, distance, np.mod(azimuth, 360))
    latitudes, longitudes = np.array([vincenty.vreckon(*map(float, row)) for row in rows]).reshape(-1, 2).T
    return latitudes, (longitudes + 180) % 360 - 180


def metres_apart(one, other):
    """Each is latitudes, longitudes and perhaps heights."""
    ends = [np.array(pymap3d.geodetic2ecef(*map(np.asarray, [*place, 0.0][:3]))) for place in (one, other)]
    return np.linalg.norm(ends[0] - ends[1], axis=0)


def degrees_apart(one, other):
    return np.abs((np.subtract(one, other) + 180) % 360 - 180)
