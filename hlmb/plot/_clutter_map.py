"""The picture of a clutter map."""

from typing import TYPE_CHECKING, Literal

import numpy as np

from hlmb._models.sensors import Sensor
from hlmb._support.types import Records
from hlmb.plot._axes import given_or_new
from hlmb.plot._cells import grid_of, outline, to_scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def clutter_map(
    cells: Records,
    *,
    field: Literal["density", "level_db", "tail"] = "density",
    sensor: Sensor | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw one field of what `Tracker.clutter_map` returns. The density has a logarithmic scale.

    `sensor` is the model that owns the map, and tells what its coordinates are. Range and bearing are drawn
    from above, in the sensor's frame. Without it, they are recognised only if the second coordinate spans a
    full turn. Over any coordinates beyond two, the density is summed, and the other fields are averaged over
    the false alarms.

    >>> radar = hlmb.RangeBearingSensor(
    ...     range_std=10, bearing_std=0.01, region=[(0, 3e3), (-1, 1)],
    ...     clutter_map=hlmb.ClutterMap(false_alarms=[[40], [2], [0.1]]),
    ... )
    >>> tracker = hlmb.Tracker(motion=hlmb.ConstantVelocity(accel_std=1), sensor=radar)
    >>> hlmb.plot.clutter_map(tracker.clutter_map(), sensor=radar).figure.savefig("clutter.png")
    """
    grid = grid_of(cells, field, sensor)
    low, high = grid.limits
    scale: Literal["log", "linear"] = "log" if grid.logarithmic else "linear"
    ax = given_or_new(ax)
    ax.set(title=grid.title, xlabel=grid.names[0])
    if len(grid.edges) == 1:
        ax.stairs(grid.values.clip(low), grid.edges[0], baseline=None, color="0.2")
        ax.set(ylabel=grid.label, yscale=scale)
        ax.set_ylim((low / 1.2, high * 1.2) if grid.logarithmic else (low, high + 0.05 * (high - low)))
        return ax
    x, y = outline(grid)
    values = np.repeat(grid.values, (x.shape[1] - 1) // grid.values.shape[1], axis=1)
    mesh = ax.pcolormesh(x, y, values, norm=scale, vmin=low, vmax=high, cmap="viridis", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=grid.label, extend="min" if values.min() < low else "neither")
    ax.set(ylabel=grid.names[1], aspect="equal" if to_scale(grid) else "auto")
    return ax
