"""What a column heading says: its quantity and its unit."""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

NAMES = {
    "time": "time times t timestamp stamp datetime timeofday tod utc timeutc utctime epoch unixtime",
    "date": "date day",
    "scan": "scan scans scanno scannumber scannum scanid scanindex frame frameno framenumber frameid "
    "frameindex revolution sweep ping",
    "sensor": "sensor sensors sensorid sensorno sensornumber sensornum sensorindex sensorname radar radarid "
    "radarno radarname sonar sonarid sic",
    "x": "x east easting posx xpos positionx xposition",
    "y": "y north northing posy ypos positiony yposition",
    "z": "z up altitude alt height posz zpos positionz zposition",
    "latitude": "latitude lat",
    "longitude": "longitude lon lng long",
    "range": "range rng r rho slantrange distance",
    "bearing": "bearing brg azimuth az azi theta",
    "elevation": "elevation elev el",
    "range_rate": "rangerate rdot radialvelocity radialspeed doppler dopplervelocity vr",
    "amplitude": "amplitude amplitudes amp ampl a magnitude power pwr snr",
    "noise_floor": "noisefloor noiselevel noisepower",
    "platform_x": "platformx platformeast",
    "platform_y": "platformy platformnorth",
    "platform_z": "platformz platformup",
    "platform_latitude": "platformlatitude platformlat",
    "platform_longitude": "platformlongitude platformlon platformlng platformlong",
    "platform_vx": "platformvx",
    "platform_vy": "platformvy",
    "platform_vz": "platformvz",
    "platform_heading": "platformheading",
    "platform_turn_rate": "platformturnrate",
    "platform_pitch": "platformpitch",
    "platform_roll": "platformroll",
    "target_height": "targetheight height altitude alt flightlevel fl",
    "target_depth": "targetdepth depth",
}
Choice = str | int | Sequence[str | int]  # an entry of `columns`
VERTICAL = ("target_height", "target_depth")  # read only on request
# The quantities in degrees, by the axis that each may stand in for.
GEODETIC = {
    "x": "longitude",
    "y": "latitude",
    "platform_x": "platform_longitude",
    "platform_y": "platform_latitude",
}
QUANTITIES = {name for quantity, names in NAMES.items() if quantity not in VERTICAL for name in names.split()}


def _spellings(factors: Mapping[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in factors.items() for name in names.split()}


DURATIONS = _spellings(
    {
        "s sec secs second seconds": 1.0,
        "ms msec millis milliseconds": 1e-3,
        "us μs usec microseconds": 1e-6,
        "ns nanoseconds": 1e-9,
        "min minutes": 60.0,
        "h hours": 3600.0,
        "days": 86400.0,
    }
)
LENGTHS = _spellings(
    {
        "m metre metres meter meters": 1.0,
        "km kilometres kilometers": 1e3,
        "nm nmi nauticalmiles": 1852.0,
        "ft feet": 0.3048,
        "yd yards": 0.9144,
        "cm": 1e-2,
        "mm": 1e-3,
    }
)
# These are read from brackets alone, and yield to a stated unit: a pixel's size is not known, and a log in
# micrometres may be tracked in its own numbers, as "m".
IMAGE_LENGTHS = _spellings({"um μm micron microns": 1e-6, "px pixel pixels": 1.0})
ANGLES = _spellings({"deg degree degrees °": math.pi / 180, "rad radian radians": 1.0, "mrad": 1e-3})
DEGREES = {name: factor / ANGLES["deg"] for name, factor in ANGLES.items()}
SPEEDS = _spellings({"m/s mps": 1.0, "km/h kmh kph": 1 / 3.6, "kn kt kts knots": 1852 / 3600})
TURN_RATES = _spellings(
    {"deg/s °/s dps": math.pi / 180, "deg/min °/min": math.pi / 180 / 60, "rad/s": 1.0, "mrad/s": 1e-3}
)
FLIGHT_LEVEL = 100 * LENGTHS["ft"]
# A linear level's number is the dB in a factor of ten. The others are 0 for dB, or minus the dB in one count.
LEVELS = _spellings({"amplitude": 20.0, "power": 10.0, "db dbm dbw dbfs": 0.0, "0.1db": -0.1})
UNITS = {
    "time": DURATIONS,
    **dict.fromkeys(("x", "y", "z"), LENGTHS | IMAGE_LENGTHS),
    **dict.fromkeys(("range", "platform_x", "platform_y", "platform_z"), LENGTHS),
    **dict.fromkeys(("bearing", "elevation", "platform_heading", "platform_pitch", "platform_roll"), ANGLES),
    **dict.fromkeys(("range_rate", "platform_vx", "platform_vy", "platform_vz"), SPEEDS),
    **dict.fromkeys(GEODETIC.values(), DEGREES),
    "platform_turn_rate": TURN_RATES,
    "target_height": LENGTHS | {"fl": FLIGHT_LEVEL},
    "target_depth": LENGTHS,
    **dict.fromkeys(("amplitude", "noise_floor"), LEVELS),
}
EVERY_UNIT = {*DURATIONS, *LENGTHS, *ANGLES, *SPEEDS, *LEVELS} - {"amplitude", "power"}
NO_UNIT = ("", "-", "1", "utc", "linear", "lin")


class Heading(NamedTuple):
    """`Slant Range [NM]` has the stem `slantrange` and the unit `nm`."""

    stem: str
    unit: str


def unit_name(text: str) -> str:
    # 0xB0 is the degree sign in the Western code pages, and arrives undecoded.
    plain = unicodedata.normalize("NFKC", text.replace("\udcb0", "°").replace("º", "°")).casefold()
    unit = re.sub(r"[\s_()\[\]]", "", plain)
    return "" if unit in NO_UNIT else unit


@lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading:
    text = unicodedata.normalize("NFKC", text[:200].replace("º", "°")).strip()
    if bracketed := re.fullmatch(r"(.+?)[(\[]([^(\[]*)[)\]]", text):
        return Heading(squeezed(bracketed[1]), unit_name(bracketed[2]))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).replace("d B", "dB")
    spaced = re.sub(r"(?i)[ _]m[ _]s$", " m/s", spaced)
    # Without this, the last word of `turn_rate_deg_s` would pass for a unit of time.
    if rate := re.fullmatch(
        r"(?i)(.*turn.?rate)[\s_.,-]*(deg|°|m?rad|dps)(?:[ _/](?:per.)?(s|min))?", spaced
    ):
        return Heading(squeezed(rate[1]), unit_name("/".join(filter(None, rate.groups()[1:]))))
    suffixed = re.fullmatch(r"(?i)(.+?)[\s_./,-]+(?:in[ _])?((?:k?m/)?[^\s_./,-]+)", spaced)
    if suffixed and unit_name(suffixed[2]) in EVERY_UNIT:
        return Heading(squeezed(suffixed[1]), unit_name(suffixed[2]))
    return Heading(squeezed(text), "")


def squeezed(text: str) -> str:
    return re.sub(r"[\W_]", "", text[:200].casefold())


def suggestion(word: str, options: Iterable[str]) -> str:
    """Return " Did you mean ...?" for the option nearest to `word`, or nothing if none is near."""
    folded = {option.casefold(): option for option in options}
    near = difflib.get_close_matches(word[:200].casefold(), folded, n=1)
    return f" Did you mean {folded[near[0]]!r}?" if near else ""


def find_column(header: Sequence[str], quantity: str, stated: Mapping[str, Choice]) -> int | None:
    """Return the index of the column that holds `quantity`, or of its first; None if the log has none."""
    return next(iter(find_columns(header, quantity, stated)), None)


def find_columns(header: Sequence[str], quantity: str, stated: Mapping[str, Choice]) -> list[int]:
    """Return the column that holds `quantity`, if any, or those that `stated` lists for it."""
    choice = stated.get(quantity)
    if isinstance(choice, (list, tuple)):
        return [at for part in choice for at in find_columns(header, quantity, {quantity: part})]
    found = possible_columns(header, quantity, stated)
    if len(found) > 1:
        rivals = " and ".join(f"{index + 1} ({header[index]!r})" for index in found[:5])
        raise ValueError(
            f"columns {rivals} could each be the {quantity}. "
            f"Choose one under [log], as in columns.{quantity} = {found[0] + 1}."
        )
    return found


def possible_columns(header: Sequence[str], quantity: str, stated: Mapping[str, Choice]) -> list[int]:
    choice = stated.get(quantity)
    if choice is False:
        return []
    if isinstance(choice, int):
        if choice > len(header):
            raise ValueError(f"columns.{quantity} is {choice}, but there are only {len(header)} columns.")
        return [choice - 1]
    if isinstance(choice, str):
        if not (found := _named(header, choice)):
            hint = suggestion(choice, header) or f" The columns are {listed(header)}."
            raise ValueError(f"columns.{quantity} is {choice!r}, but no column has that heading.{hint}")
        return found
    if choice is not None:
        return find_columns(header, quantity, stated)
    taken = {at for other in stated for at in find_columns(header, other, stated)}
    usual = NAMES.get(quantity, squeezed(quantity)).split()
    return [
        index
        for index, (stem, unit) in enumerate(map(parse_heading, header))
        # Ping_milliseconds and frame_ms are times.
        if stem in usual and index not in taken and not (quantity == "scan" and unit in DURATIONS)
    ]


def _named(header: Sequence[str], name: str) -> list[int]:
    """The columns headed `name`: exactly, or else but for case and punctuation, or else but for the unit."""
    wanted = parse_heading(name)
    headings = list(enumerate(map(parse_heading, header)))
    return (
        [index for index, heading in enumerate(header) if heading == name]
        or [index for index, heading in headings if wanted.stem and heading == wanted]
        or [index for index, heading in headings if wanted.stem and heading.stem == wanted.stem]
    )


def find_unit(heading: str, quantity: str, stated: Mapping[str, str]) -> float | None:
    """Return the entry of UNITS for a column, or None if neither its heading nor `stated` gives a unit."""
    units = UNITS.get(quantity)
    if units is None:
        return None
    stem, written = parse_heading(heading)
    if (
        quantity == "target_height"
        and not written
        and re.search("^fl$|flightlevel|(alt|altitude|height)fl$", stem)
    ):
        written = "fl"
    if quantity in stated:
        factor = units[unit_name(stated[quantity])]
        yields = written in IMAGE_LENGTHS or (factor == LEVELS["0.1db"] and units.get(written) == 0)
        if units.get(written, factor) != factor and not yields:
            raise ValueError(
                f"units.{quantity} is {stated[quantity]!r}, but the column is headed {heading!r}. "
                "Correct one of them."
            )
        return factor
    if written and written not in units:
        raise ValueError(
            f"{written!r} in the heading {heading!r} is not a known unit of {quantity}. "
            f"State the unit under [log], as in units.{quantity} = {next(iter(units))!r}."
        )
    return units.get(written)


def listed(header: Sequence[str]) -> str:
    return ", ".join(repr(heading[:40]) for heading in header[:20]) + (", ..." if len(header) > 20 else "")
