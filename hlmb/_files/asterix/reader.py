"""An ASTERIX file as a table, with a row for each plot."""

import hashlib
import warnings
from dataclasses import replace
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from hlmb._files.asterix.capture import captured_blocks
from hlmb._files.asterix.plots import Columns, plot_columns
from hlmb._files.asterix.raw import raw_blocks
from hlmb._files.columnar.reader import SlicedTable
from hlmb._files.table.format import LogFormat
from hlmb._files.table.headings import VERTICAL

MOST_WITHOUT_AMPLITUDE = 0.01  # the share of a radar's plots that may be lost for the amplitudes of the rest

# The last file's plots and warnings, by its digest. A fit opens its log many times, and decoding is slow.
_last_decoded: dict[bytes, tuple[Columns, list[str]]] = {}


class AsterixTable(SlicedTable):
    """The file is decoded whole, since its columns and its scans depend on all of it."""

    row_word = "plot"

    def __init__(self, stream: IO[bytes], log_format: LogFormat, name: str, *, captured: bool) -> None:
        self._name = name
        self._plots = self._decode(stream, captured)
        super().__init__(log_format, list(self._plots), list(self._plots.values()), len(self._plots["radar"]))

    def _decode(self, stream: IO[bytes], captured: bool) -> Columns:
        digest = hashlib.sha256()
        while data := stream.read(1 << 20):
            digest.update(data)
        stream.seek(0)
        columns, doubts = _last_decoded.get(digest.digest(), ({}, []))
        try:
            if not columns:
                _last_decoded.clear()
                blocks = (captured_blocks if captured else raw_blocks)(stream, doubts.append)
                columns = plot_columns(blocks, doubts.append)
                _last_decoded[digest.digest()] = columns, doubts
        except ValueError as error:  # What was left out may be why nothing is left.
            raise ValueError(" ".join([str(error), *(f"Also, {doubt}" for doubt in doubts)])) from None
        for doubt in doubts:
            self._warn(doubt)
        return columns

    def _warn(self, doubt: str) -> None:
        warnings.warn(f"{self._name}: {doubt}", stacklevel=1)

    def _text(self, column: Any) -> NDArray[np.str_]:
        text = super()._text(column)
        return np.where(np.isnan(column), "", text) if column.dtype.kind == "f" else text

    def implied(self, stated: LogFormat) -> LogFormat:
        columns = dict(stated.columns)
        if "amplitude" not in columns:
            columns["amplitude"] = self._amplitude(asked_for=stated.noise_floor_db is not None)
        if "flight_level" in self.header and not columns.keys() & VERTICAL:
            columns["target_height"] = "flight_level"
        radars = [name.decode() for name in np.unique(self._plots["radar"])]
        return replace(
            stated,
            columns=columns,
            sensors=stated.sensors or (radars if len(radars) > 1 and "sensor" not in columns else None),
            bearings=stated.bearings or "compass",
            optional_range_rate=True,
        )

    def _amplitude(self, *, asked_for: bool) -> str | bool:
        """A combined radar has none for what only its secondary saw, and such plots would be left out."""
        if "power_dbm" not in self.header:
            return False
        lacking, radars = np.isnan(self._plots["power_dbm"]), self._plots["radar"]
        for radar in [] if asked_for else np.unique(radars[~lacking]):
            own = lacking[radars == radar]
            if own.mean() > MOST_WITHOUT_AMPLITUDE:
                self._warn(
                    f"{own.sum():,} of the {len(own):,} plots of radar {radar.decode()} have no primary "
                    "echo, so every plot is read without its amplitude. To read only those that have one, "
                    'set columns.amplitude = "power_dbm" under [log].'
                )
                return False
        return "power_dbm"
