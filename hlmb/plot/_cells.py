"""One field of a clutter map, as a grid with the axes and the scale that every picture of it uses."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hlmb._models import fields
from hlmb._models.amplitude import Amplitude, LearntClutter
from hlmb._models.sensors import BearingSensor, PositionSensor, RangeBearingSensor, Sensor
from hlmb._support import checks
from hlmb._support.types import Floats, Records
from hlmb.plot._axes import length_unit

Field = Literal["density", "level_db", "tail"]
_TITLES = {"density": "Density of clutter", "level_db": "Level of clutter", "tail": "Tail of clutter"}


@dataclass(frozen=True, kw_only=True, eq=False)
class Grid:
    """The cells along one or two coordinates.

    Attributes:
        edges: Those of the cells along each coordinate, in the units of the axes.
        values: One for each cell.
        polar: Whether the coordinates are range and bearing, to be drawn from above.
        lengths: Whether both axes are lengths.
        names: The names of the axes.
        title: What the map shows.
        label: The name of the scale of `values`.
        limits: The ends of that scale.
        logarithmic: Whether it is.
    """

    edges: list[Floats]
    values: Floats
    polar: bool
    lengths: bool
    names: list[str]
    title: str
    label: str
    limits: tuple[float, float]
    logarithmic: bool


def grid_of(cells: Records, field: Field, sensor: Sensor | None) -> Grid:
    checks.choice("field", field, tuple(_TITLES))
    edges, values = _flattened(cells, field)
    frame = _frame(edges, sensor)
    base = "rad" if frame == "angles" else "m"
    units = {"polar": "m·rad", "unknown": "unit"}.get(frame, f"{base}²" if len(edges) > 1 else base)
    labels = {
        "density": f"false alarms a scan per {units}",
        "level_db": "mean power (dB)",
        "tail": "tail (0 for Rayleigh)",
    }
    lengths = {"unknown": 0, "angles": 0, "polar": 1}.get(frame, len(edges))
    unit, metres = length_unit(np.concatenate(edges[:lengths])) if lengths else ("", 1.0)
    where = " from the sensor" if frame in ("polar", "sensor") else ""
    names = [f"{name}{where} ({unit})" if unit else f"coordinate {at}" for at, name in enumerate("xy")]
    return Grid(
        edges=[each / metres for each in edges[:lengths]] + edges[lengths:],
        values=values,
        polar=frame == "polar",
        lengths=lengths > 0,
        names=["bearing (rad)", "elevation (rad)"] if frame == "angles" else names,
        title=_TITLES[field],
        label=labels[field],
        limits=_limits(values, field),
        logarithmic=field == "density",
    )


def fields_to_draw(
    sensors: Sequence[Sensor], amplitudes: Sequence[Amplitude | None]
) -> list[tuple[int, Field]]:
    """Each sensor's density. A lone map leaves room for the level and the tail, if those are learnt."""
    mapped = [at for at, sensor in enumerate(sensors) if sensor.clutter_map]
    amplitude = amplitudes[mapped[0]] if len(mapped) == 1 else None
    if amplitude and isinstance(amplitude.clutter, LearntClutter):
        return [(mapped[0], "density"), (mapped[0], "level_db"), (mapped[0], "tail")]
    return [(at, "density") for at in mapped]


def whose(names: Sequence[str | int] | None, at: int) -> str:
    """The end of a title, if there are several sensors."""
    return f", sensor {names[at]}" if names and len(names) > 1 else ""


def outline(grid: Grid) -> tuple[Floats, Floats]:
    """x and y of the cells' corners. Polar cells are cut into slices of at most 2°, to look round."""
    if not grid.polar:
        x, y = np.meshgrid(*grid.edges, indexing="ij")
        return x, y
    ranges, bearings = grid.edges
    slices = int(np.ceil(np.degrees(bearings[1] - bearings[0]) / 2))
    fine = np.linspace(bearings[0], bearings[-1], slices * (len(bearings) - 1) + 1)
    return np.outer(ranges.clip(0), np.cos(fine)), np.outer(ranges.clip(0), np.sin(fine))


def to_scale(grid: Grid) -> bool:
    """Whether x and y share a scale, which would leave a long and narrow map unreadable."""
    x, y = outline(grid)
    return bool(grid.lengths and 0.2 < np.ptp(x) / np.ptp(y) < 5)


def _flattened(cells: Records, field: str) -> tuple[list[Floats], Floats]:
    """The edges of the cells along the first two coordinates, or the only one, and their values."""
    names = cells.dtype.names if isinstance(cells, np.ndarray) else None
    if not {"low", "high", "false_alarms", field} <= set(names or ()) or not cells.size:
        raise TypeError("cells must be the array that Tracker.clutter_map returns, or a slice of it.")
    if cells.ndim != cells["low"].shape[-1]:
        raise ValueError("cells has lost an axis. To draw one layer, slice it, as in cells[:, :, 2:3].")
    if np.isnan(cells[field]).any():
        raise ValueError(f"the map has no {field}. It is learnt only under hlmb.LearntClutter().")
    edges = [
        np.append(np.unique(cells["low"][..., axis]), cells["high"][..., axis].max())
        for axis in range(min(cells.ndim, 2))
    ]
    rest, false_alarms = tuple(range(2, cells.ndim)), cells["false_alarms"]
    if field != "density":
        return edges, np.average(cells[field], axis=rest, weights=false_alarms) if rest else cells[field]
    areas = np.prod((cells["high"] - cells["low"])[..., :2], axis=-1)
    return edges, (false_alarms / areas).sum(axis=rest)


def _frame(edges: list[Floats], sensor: Sensor | None) -> str:
    """Whether the cells are "polar", "angles", x and y of the "sensor" or on the "ground", or "unknown"."""
    if sensor is None:
        full_turn = len(edges) == 2 and edges[0][0] >= 0 and abs(np.ptp(edges[1]) - 2 * np.pi) < 0.01
        return "polar" if full_turn else "unknown"
    fields.instance("sensor", sensor, Sensor)
    if sensor.clutter_map and sensor.clutter_map.frame == "ground":
        return "ground"
    if isinstance(sensor, RangeBearingSensor) and len(edges) == 2:
        return "polar"
    if isinstance(sensor, BearingSensor):
        return "angles"
    return "sensor" if isinstance(sensor, PositionSensor) else "unknown"


def _limits(values: Floats, field: str) -> tuple[float, float]:
    """A scale is never so narrow that an even map looks patchy, nor stretched by cells that are empty."""
    low, high = float(values.min()), float(values.max())
    if field == "density":
        return float(np.clip(low, high / 1e6, high / 10)), high
    return (0.0, max(high, 1.0)) if field == "tail" else (min(low, high - 3), high)
