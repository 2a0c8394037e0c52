"""Guessing the scale of the amplitudes. No scale is refused, since learnt clutter can do without it."""

import math

from hlmb._files.table.headings import LEVELS
from hlmb._fit.format.guesses import Survey
from hlmb._support.types import Floats

USUAL_THRESHOLD_DB = 3.0
LOUDEST_DB = 200.0  # above this, a narrow span is more likely to be the counts of a saturated receiver
LOUDEST_SNR_DB = 100.0
WIDEST_DB = 1000.0  # the bound on noise_floor_db


def guess_level(found: Survey, values: dict[str, Floats], units: dict[str, str], stem: str) -> None:
    levels, unit = values["amplitude"], units["amplitude"]
    if not unit and (guessed := _bare_unit(levels, stem)):
        found.guess("units.amplitude", *guessed)
        unit = guessed[0].lower()
    scale = LEVELS.get(unit, LEVELS["power" if stem in ("power", "pwr") else "amplitude"])
    least, most = float(levels.min()), float(levels.max())
    if scale > 0 > least or (
        scale <= 0 and max(most, -least) * (-scale or 1) > WIDEST_DB - USUAL_THRESHOLD_DB
    ):
        reason = f"it runs from {least:g} to {most:g}, which cannot be in {unit}, so it is left out"
        found.guess("columns.amplitude", False, reason)
        return
    if scale == 0 and stem == "snr" and most > LOUDEST_SNR_DB:
        reason = f'no SNR reaches {most:g} dB; if these are tenths of a dB, set units.amplitude = "0.1dB"'
        found.guesses["units.amplitude"] = reason
    if "noise_floor" in values:
        if scale > 0 and not units["noise_floor"] and values["noise_floor"].min() < 0:
            found.guess("units.noise_floor", "dB", "it is negative in places")
    elif "noise_floor_db" not in found.settings and stem != "snr":
        _guess_floor(found, least, scale, bare=not unit)


def _bare_unit(levels: Floats, stem: str) -> tuple[str, str] | None:
    """The unit of a column that has none, with the reason; None if it is the reader's default."""
    least, most = float(levels.min()), float(levels.max())
    size = max(most, -least)
    whole = not (levels % 1).any()
    if least < 0:
        if whole and LOUDEST_DB < size < 10 * LOUDEST_DB:
            return (
                "0.1dB",
                f"it is negative in places and reaches {size:g}, so it is taken for tenths of a dB",
            )
        return "dB", "it is negative in places"
    if stem == "snr":
        if most <= LOUDEST_SNR_DB:
            return "dB", 'as SNR usually is; if it is a ratio of powers, set units.amplitude = "power"'
        # As powers, these would have a threshold of 15 dB or more, and no echo 12 dB above it.
        if whole and most < 10 * LOUDEST_SNR_DB and least >= 30 and most < 16 * least:
            return "0.1dB", (
                f"whole numbers from {least:g} to {most:g} are taken for tenths of a dB, as TI writes; "
                'if they are ratios of powers, set units.amplitude = "power"'
            )
        return "power", f"it reaches {most:g}, which is too much for dB"
    # Echoes fluctuate: on a linear scale, a hundred of them span far more than a factor of two.
    if len(levels) >= 100 and 6 < least < most < min(2 * least, LOUDEST_DB):
        return "dB", "it varies too little to be linear"
    return None


def _guess_floor(found: Survey, least: float, scale: float, *, bare: bool) -> None:
    if scale == LEVELS["amplitude"] and 1 <= least <= 6:
        return
    least_db = scale * math.log10(max(least, 1e-30)) if scale > 0 else least * (-scale or 1)
    if scale != LEVELS["amplitude"] and 0 <= least_db <= 13:
        found.guess("noise_floor_db", 0.0, "the levels look relative to the noise already")
    elif least > 0 or scale <= 0:
        reason = f"{USUAL_THRESHOLD_DB:g} dB below the weakest detection"
        reason += '; if the column is in dB, set units.amplitude = "dB"' * bare
        found.guess("noise_floor_db", round(least_db - USUAL_THRESHOLD_DB, 1), reason)
