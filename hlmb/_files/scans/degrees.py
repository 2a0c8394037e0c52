"""From a log's latitudes and longitudes to metres in the tracker's frame."""

import numpy as np

from hlmb._files.table.blocks import refuse_rows
from hlmb._support import geodesy
from hlmb._support.types import Floats, Integers

FAR = 1e6  # m from the origin, where a plane stretches distances by 0.4%


def refuse_off_the_globe(name: str, degrees: Floats, lines: Integers) -> None:
    low, high = geodesy.BOUNDS[name.removeprefix("platform_")]
    complaint = (
        f"the {name} is {{:.10g}}, but it must be in decimal degrees, from {low:g} to {high:g}. "
        "Correct it or, if it means no value, mark it with missing = [...] under [log]."
    )
    refuse_rows((degrees < low) | (degrees > high), lines, complaint, degrees)


class Projection:
    """Projects the blocks of one log. Without a stated origin, the first position sets it for good."""

    def __init__(self, origin: geodesy.Origin | None) -> None:
        self.origin = origin
        self.first_far: tuple[int, float] | None = None  # the line, and the metres from the origin

    def project(
        self, latitudes: Floats, longitudes: Floats, heights: Floats | None, lines: Integers
    ) -> Floats:
        """Return three rows: x, y and z, or without heights what `to_plane` gives. A gap stays NaN."""
        result = np.full((3, len(lines)), np.nan)
        known = np.flatnonzero(~np.isnan(latitudes + longitudes))
        if not len(known):
            return result
        places = latitudes[known], longitudes[known]
        self.origin = self.origin or geodesy.origin_near(places[0][0], places[1][0])
        if heights is None:
            result[:, known] = geodesy.to_plane(self.origin, *places)
        else:
            # Even x and y depend on the height, so a row without one is placed at the origin's.
            filled = np.nan_to_num(heights[known], nan=(*self.origin, 0.0)[2])
            result[:, known] = geodesy.to_space(self.origin, *places, filled)
        distances = np.linalg.norm(result[: 2 if heights is None else 3], axis=0)
        if self.first_far is None and len(far := np.flatnonzero(distances > FAR)):
            self.first_far = int(lines[far[0]]), float(distances[far[0]])
        return result
