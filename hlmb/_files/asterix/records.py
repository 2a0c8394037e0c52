"""The records of CAT048, through pyasteryx."""

import io
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from hlmb._files.asterix.blocks import CAT048, DataBlock, damaged, split
from hlmb._files.table.times import DAY

if TYPE_CHECKING:
    from pyasteryx import Decoder

EXTRA = "pip install 'hlmb[asterix]'"
# What a plot lacks is NaN or empty. These names are the table's headings.
MEASURED = (
    "range_nm",
    "azimuth_deg",
    "doppler_mps",
    "power_dbm",
    "reply_dbm",
    "flight_level",
    "height_3d_ft",
)
IDENTITIES = {"mode_3a": "S4", "address": "S6", "callsign": "S8", "track_number": "S4"}
PLOT = np.dtype(
    [
        ("offset", np.int64),
        ("test", np.bool_),  # a simulated or a test target
        ("time_s", np.float64),
        ("radar", "S7"),
        *((name, np.float64) for name in MEASURED),
        *IDENTITIES.items(),
    ]
)
ITEMS_READ = {f"I048/{item:03}" for item in (10, 20, 40, 70, 90, 110, 120, 130, 140, 161, 220, 240)}
NO_DETECTION = 0  # the type of a report that only extrapolates the radar's own track
RESERVED_EXPANSION = 27  # its place among a record's items


@cache
def _decoder() -> "Decoder":
    try:
        from pyasteryx import Decoder
        from pyasteryx.spec import ExtentSpec, ItemSpec, SpecRegistry
    except ImportError:
        raise ImportError(f"ASTERIX files need pyasteryx: {EXTRA}.") from None
    spec = SpecRegistry.with_bundled().get(CAT048, "1.21")
    # An item without fields is only stepped over, which is quicker.
    items = {
        name: item if name in ITEMS_READ else replace(item, fields=()) for name, item in spec.items.items()
    }
    # Later editions lengthen the descriptor, and the library would read each further byte as the second.
    descriptor = items["I048/020"]
    items["I048/020"] = replace(descriptor, parts=(*descriptor.parts, ExtentSpec(1, ())))
    # The library lacks the Reserved Expansion Field, and would refuse every record that has one.
    items["I048/RE"] = ItemSpec("I048/RE", "Reserved Expansion Field", "explicit")
    uap = (*spec.uap[:RESERVED_EXPANSION], "I048/RE")
    return Decoder(SpecRegistry([replace(spec, uap=uap, items=items)]))


def plots_in(block: DataBlock) -> list[tuple[Any, ...]]:
    """Return a PLOT for each record of a CAT048 block that holds a detection."""
    return [
        (block.offset, *_plot(items))
        for items in _records(block)
        if "I048/040" in items and items.get("I048/020", {}).get("TYP") != NO_DETECTION
    ]


def hides_plots(block: DataBlock) -> bool:
    """Whether a sound CAT048 block lies inside this one, as it does if a wrong length has swallowed it."""
    for start in np.flatnonzero(np.frombuffer(block.data, np.uint8)[1:] == CAT048) + 1:
        inner = next(split(io.BytesIO(block.data[start:])))
        if inner.whole and inner.looks_like_plots:
            try:
                return bool(_records(inner))
            except ValueError:
                continue
    return False


def _records(block: DataBlock) -> list[Mapping[str, Any]]:
    decoder = _decoder()
    from pyasteryx.exceptions import DecodeError

    try:
        records: list[Mapping[str, Any]] = [message.items for message in decoder.iter_messages(block.data)]
    except DecodeError as error:
        raise damaged(block.offset, f"a CAT048 block cannot be decoded ({error})") from None
    # ASTERIX has no checksum, and nearly any bytes decode as something.
    for items in records:
        if "I048/010" not in items:
            raise damaged(block.offset, "a CAT048 record does not name its radar, as every one must")
        if (time := items.get("I048/140", {}).get("ToD", 0)) > DAY + 1:
            raise damaged(block.offset, f"a CAT048 record has {time:.0f} s for its time of day")
    return records


def _plot(items: Mapping[str, Any]) -> tuple[Any, ...]:
    def value(item: str, field: str, absent: object = math.nan) -> Any:
        return _trusted(items.get(item), field, absent)

    source, position, echo = items["I048/010"], items["I048/040"], items.get("I048/130", {})
    return (
        value("I048/020", "SIM", 0) or value("I048/020", "TST", 0),
        value("I048/140", "ToD"),
        f"{source['SAC']}/{source['SIC']}",
        position["RHO"],
        position["THETA"],
        _trusted(items.get("I048/120", {}).get("CAL"), "CAL"),
        _trusted(echo.get("PAMP"), "PAM"),
        _trusted(echo.get("SAMP"), "SAM"),
        value("I048/090", "FL"),
        value("I048/110", "3D_Height"),
        value("I048/070", "Mode3A", ""),
        value("I048/220", "ACAddr", ""),
        value("I048/240", "TId", ""),
        str(value("I048/161", "Tn", "")),
    )


def _trusted(fields: Mapping[str, Any] | None, name: str, absent: object = math.nan) -> Any:
    """A field, unless the radar marks it as not validated (V), garbled (G) or doubtful (D)."""
    if fields is None or fields.get("V") or fields.get("G") or fields.get("D"):
        return absent
    return fields.get(name, absent)
