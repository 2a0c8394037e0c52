"""Restating the reader's advice as flags, for a user who has no configuration file yet."""

import re
import shlex
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields

from hlmb._files.table.format import LogFormat

_KEYS = "|".join(field.name for field in fields(LogFormat) if field.name not in ("columns", "units"))
_KEY = rf"(?:columns|units)\.\w+|{_KEYS}"
_VALUE = r"""\"[^"]*"|'[^']*'|\[[^]]*\]|[\w-]+"""


def as_flags(message: str) -> str:
    """`Set units.x = "km" under [log].` becomes `Add --unit x=km.`"""
    message = re.sub(
        r"columns = \{ (.*?) \}",
        lambda table: " ".join(
            _flag(f"columns.{name}", value) for name, value in re.findall(r"(\w[^,=]*) = ([^,]+)", table[1])
        ),
        message,
    )
    message = re.sub(rf"\b({_KEY}) = ({_VALUE})", lambda setting: _flag(*setting.groups()), message)
    message = re.sub(
        rf"(?<!-)\b([Ss]et|or) ({_KEY})\b", lambda bare: f"{bare[1]} {_flag(bare[2], '...')}", message
    )
    message = re.sub(r"(?<!-)\b([Ss])et (?=--)", lambda verb: "Add " if verb[1] == "S" else "add ", message)
    message = re.sub(r",? under \[log\](, as in|:)", " with", message)
    return re.sub(r",? under \[log\]", "" if " --" in message else " with --column or --set", message)


def _flag(key: str, value: str) -> str:
    if key == "origin":
        return "--origin LAT,LON"
    table, _, name = key.rpartition(".")
    flag = {"columns": "--column", "units": "--unit", "": "--set"}[table]
    value = value[1:-1] if value[0] in "\"'" else value
    return f"{flag} {shlex.quote(f'{name}={value}')}"


@contextmanager
def advising_flags() -> Iterator[None]:
    """Restate the errors and the warnings that arise within."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield
    except ValueError as error:
        raise ValueError(as_flags(str(error))).with_traceback(error.__traceback__) from None
    finally:
        for message, category in dict.fromkeys((str(each.message), each.category) for each in caught):
            warnings.warn(as_flags(message), category, stacklevel=1)
