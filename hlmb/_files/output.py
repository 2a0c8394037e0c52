"""Writing tables of numbers, and a log's own rows with their labels."""

import csv
import io
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from hlmb._files.columnar.parquet import import_pyarrow
from hlmb._files.table.blocks import Block
from hlmb._files.table.numbers import is_number
from hlmb._support import checks, geodesy, trajectories
from hlmb._support.atomic import replacing
from hlmb._support.types import Integers, Records

Columns = Mapping[str, NDArray[Any]]
FORMULA_STARTS = ("=", "+", "-", "@")
# In comma-separated text: a quote, or what may start a formula, unless it is the sign of a number.
NEEDS_CARE = re.compile(
    r'["=@+-](?<![^,\s][+-])(?!(?<=[+-])[0-9.]+(?:[eE][+-]?[0-9]+)?(?:,|$))', re.MULTILINE
)
PARQUET_SUFFIXES = (".parquet", ".pq")
OTHER_FORMATS = tuple(".tsv .xls .xlsx .json .geojson .npy .npz .mat .h5 .gz .zip .png".split())  # noqa: SIM905
ROWS_AT_ONCE = 1 << 14
AXES_OF_SIZE = {2: 1, 3: 1, 4: 2, 5: 2, 9: 3, 10: 3}  # where the built-in motions leave no doubt
# A time keeps every digit, since equal times make a scan. Nine decimals of a degree are 0.1 mm, as are the
# ten digits of any other number at 1,000 km.
CSV_FORMATS = dict.fromkeys(("time", "time_before", "time_after"), "%r") | dict.fromkeys(
    geodesy.BOUNDS, "%.9f"
)


def to_columns(
    table: Records, *, axes: int | None = None, origin: Sequence[float] | None = None
) -> dict[str, NDArray[Any]]:
    """Spread a history, or any other structured array of hlmb's, into flat columns for a data frame.

    `pandas.DataFrame`, `polars.DataFrame` and `pyarrow.table` each take the result. The columns are copies,
    and are named as in the files of `hlmb track`: `state` becomes `x`, `vx`, `y` and so on, and `covariance`
    becomes their standard deviations, such as `x_std`.

    Args:
        table: What `Tracker.run` or `Tracker.step` returned, a truth, or a metric's result.
        axes: How many pairs of position and velocity start the state. Further entries are named
            `state_<index>`, so 0 serves a state in any other order. It is needed where the length of the
            state leaves a doubt: a track's six entries may be three axes, or two with accelerations.
        origin: The latitude and longitude on WGS 84, and perhaps the height, at which x is east, y is north,
            z is up and all are 0, as `Log.origin` has them. It adds `latitude` and `longitude`, `height` if
            there are three axes, `speed` in m/s, and `course` in degrees clockwise from true north.

    >>> history = hlmb.paper.tracker("GM-LMB").run([0, 1, 2], [[0, 0], [50, 0], [100, 0]])
    >>> list(hlmb.to_columns(history))[:8]
    ['time', 'label', 'existence', 'x', 'vx', 'y', 'vy', 'x_std']
    """
    if not isinstance(table, (np.ndarray, np.void)) or table.dtype.names is None:
        raise TypeError("table must be a structured array, like the history that Tracker.run returns.")
    rows, fields = np.ravel(table), table.dtype.names
    if "state" in fields:
        if rows["state"].ndim != 2:
            raise ValueError(f"table['state'] has shape {rows['state'].shape}, but it needs a vector a row.")
        size = rows["state"].shape[1]
        if axes is None:
            # A truth, which has no covariance, holds nothing after its positions and velocities.
            axes = 3 if size == 6 and "covariance" not in fields else AXES_OF_SIZE.get(size)
            if axes is None:
                raise ValueError(
                    f"a state of {size} entries does not show how many axes it has. Give axes=2 if it begins "
                    "[x, vx, y, vy], axes=3 if z and vz follow, or axes=0 to have its entries numbered."
                )
            trajectories.doubt_order("table", rows, rows["state"], axes, "For another order, give axes=0.")
        axes = checks.integer("axes", axes, at_least=0, at_most=min(3, size // 2))
    place = None if origin is None else geodesy.checked_origin(origin)
    if place and ("state" not in fields or (axes or 0) < 2):
        raise ValueError("origin is given, but only a state that begins [x, vx, y, vy] can be placed by it.")
    return {name: np.array(values) for name, values in flat_columns(rows, axes or 0, origin=place).items()}


def flat_columns(
    table: Records, dimensions: int, rows: Integers | None = None, origin: geodesy.Origin | None = None
) -> Columns:
    """Spread a history, or a truth, into columns. `rows` turns `detection` into a row of the file."""
    names = [name for axis in "xyz"[:dimensions] for name in (axis, f"v{axis}")]
    size = table["state"].shape[1] if "state" in (table.dtype.names or ()) else 0
    names = (names + [f"state_{index}" for index in range(len(names), size)])[:size]
    columns: dict[str, NDArray[Any]] = {}
    for field in table.dtype.names or ():
        values = table[field]
        if field == "state":
            columns |= dict(zip(names, values.T, strict=True))
        elif field == "covariance":
            columns |= {f"{name}_std": np.sqrt(values[:, at, at]) for at, name in enumerate(names)}
        elif field == "detection" and rows is not None:
            columns[field] = np.append(rows, -1)[values]
        elif values.ndim == 1:
            columns[field] = values
        elif values.ndim == 2:
            columns |= {f"{field}_{index}": column for index, column in enumerate(values.T)}
    if origin and dimensions >= 2:
        columns |= geodesy.on_earth(origin, table["state"][:, : 2 * dimensions].astype(np.float64))
    return columns


@contextmanager
def table_writer(path: Path) -> Iterator[Callable[[Columns], None]]:
    """Yield a function that appends rows: as Parquet if the name says so, and as CSV otherwise."""
    if path.suffix.lower() in OTHER_FORMATS:
        raise ValueError(f"{path} would not hold what its name says. Name it .csv or .parquet.")
    arrow = import_pyarrow() if path.suffix.lower() in PARQUET_SUFFIXES else None
    with replacing(path) as file, ExitStack() as stack:
        parquet = None
        started = False

        def write(columns: Columns) -> None:
            nonlocal parquet, started
            if arrow:
                table = arrow.table(dict(columns))
                parquet = parquet or stack.enter_context(arrow.parquet.ParquetWriter(file, table.schema))
                parquet.write_table(table)
            else:
                file.write(b"" if started else f"{','.join(columns)}\n".encode())
                file.writelines(_csv_text(columns))
            started = True

        yield write


def _csv_text(columns: Columns) -> Iterator[bytes]:
    formats = (CSV_FORMATS.get(n, "%.10g" if v.dtype.kind == "f" else "%d") for n, v in columns.items())
    row_format = ",".join(formats) + "\n"
    for start in range(0, len(next(iter(columns.values()))), ROWS_AT_ONCE):
        batch = (values[start : start + ROWS_AT_ONCE].tolist() for values in columns.values())
        yield "".join([row_format % row for row in zip(*batch, strict=True)]).replace("nan", "").encode()


def as_text(cell: str) -> str:
    """Keep a spreadsheet from running a copied cell as a formula."""
    if cell.lstrip().startswith(FORMULA_STARTS) and len(cell.strip()) > 1 and not is_number(cell):
        return f"'{cell}"
    return cell


class LabelledWriter:
    """Copies a log's rows to CSV with a `label` column, as soon as their labels are known."""

    def __init__(self, file: IO[bytes], header: Sequence[str]) -> None:
        self._file = file
        self._waiting: deque[tuple[int, Block, Integers]] = deque()  # first row, block and its labels
        self._rows = 0
        names = [as_text(name) or f"column_{at + 1}" for at, name in enumerate(header)]
        self._write_rows([[*(f"input_{n}" if n.lower() == "label" else n for n in names), "label"]])

    def add(self, block: Block) -> None:
        self._waiting.append((self._rows, block, np.full(len(block.lines), -1)))
        self._rows += len(block.lines)

    def label(self, rows: Integers, labels: Integers) -> None:
        order = np.argsort(rows)
        rows, labels = rows[order], labels[order]
        for first, _, known in self._waiting:
            inside = slice(*np.searchsorted(rows, [first, first + len(known)]))
            known[rows[inside] - first] = labels[inside]

    def flush(self, before: int | None = None) -> None:
        """Write the blocks that end before a row, or all of them."""
        while self._waiting:
            first, block, labels = self._waiting[0]
            if before is not None and first + len(labels) > before:
                return
            self._waiting.popleft()
            if block.plain and not NEEDS_CARE.search("\n".join(block.plain)):
                lines = zip(block.plain, labels.tolist(), strict=True)
                self._write("".join([f"{line},{label}\n" for line, label in lines]))
            else:
                rows = zip(block.cells(), labels.tolist(), strict=True)
                self._write_rows([*map(as_text, cells), label] for cells, label in rows)

    def _write_rows(self, rows: Iterable[Sequence[object]]) -> None:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(rows)
        self._write(text.getvalue())

    def _write(self, text: str) -> None:
        self._file.write(text.encode(errors="surrogateescape"))
