"""A tracker as bytes: preamble, JSON header, arrays and checksum. See docs/reference/saved-state.md."""

import hashlib
import json
import os
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hlmb._models import serialise
from hlmb._models.sensors import FunctionSensor
from hlmb._models.settings import Settings
from hlmb._support import checks
from hlmb._support.atomic import replacing

Snapshot = dict[str, Any]
PathLike = str | os.PathLike[str]

VERSION = 1
MAGIC = b"\x89HLMB\r\n\x1a"  # a transfer in text mode would not leave it whole

_PREAMBLE = struct.Struct("<8sQQQ")  # the magic, the version, and the lengths of the header and of the arrays
_CHECKSUM_SIZE = hashlib.sha256().digest_size
_WORD = 8

# The largest value that the core's type holds.
_COUNTERS = {"steps": 2**64 - 1, "sensor": 2**31 - 1, "next_label": 2**63 - 1}
# In the order of the file.
_ARRAYS = {
    "sensors": "<f8",
    "labels": "<i8",
    "detections": "<i8",
    "confirmed": "<i8",
    "counts": "<i8",
    "existences": "<f8",
    "signatures": "<f8",
    "components": "<f8",
    "journal": "<f8",
    "echoes": "<f8",
}
_LEFT_OUT_WHEN_EMPTY = ("journal", "echoes")


def encode(settings: Settings, snapshot: Snapshot) -> bytes:
    header = {name: snapshot[name] for name in ("time", *_COUNTERS)}
    lengths = {name: len(snapshot[name]) for name in _ARRAYS}
    header["lengths"] = {name: n for name, n in lengths.items() if n or name not in _LEFT_OUT_WHEN_EMPTY}
    header["settings"] = serialise.spell_out(settings)
    text = json.dumps(header, allow_nan=False).encode()
    text += b" " * (-len(text) % _WORD)
    arrays = [snapshot[name].astype(dtype, copy=False) for name, dtype in _ARRAYS.items()]
    parts = [_PREAMBLE.pack(MAGIC, VERSION, len(text), sum(array.nbytes for array in arrays)), text, *arrays]
    checksum = hashlib.sha256()
    for part in parts:
        checksum.update(part)
    return b"".join([*parts, checksum.digest()])


def decode(data: bytes, sensors: Sequence[FunctionSensor] = ()) -> tuple[dict[str, Any], Snapshot]:
    """Return the arguments of `Tracker`, and a snapshot whose values the core has still to check."""
    text, body = _unwrap(memoryview(data))
    try:
        header = json.loads(str(text, "utf-8"))
    except ValueError as error:
        raise ValueError(f"its header is not JSON ({error}).") from None
    _require_keys("its header", header, "time", *_COUNTERS, "lengths", "settings")
    snapshot: Snapshot = {"time": None if header["time"] is None else checks.number("time", header["time"])}
    for name, largest in _COUNTERS.items():
        snapshot[name] = checks.integer(name, header[name], at_least=0, at_most=largest)
    return serialise.rebuild(header["settings"], sensors), snapshot | _split(body, header["lengths"])


def write(path: PathLike, data: bytes) -> None:
    # Absolute, so that "-" is a file's name like any other.
    with replacing(_as_path(path).absolute()) as file:
        file.write(data)


def read(path: PathLike) -> bytes:
    """Return the file's bytes, or only the first few if it is foreign, since it may be of any size."""
    with _as_path(path).open("rb") as file:
        start = file.read(len(MAGIC))
        return start + file.read() if start == MAGIC else start


@contextmanager
def refusing(source: str) -> Iterator[None]:
    """Report whatever is wrong with saved bytes as one kind of error, which names where they came from."""
    try:
        yield
    except RecursionError:
        raise ValueError(f"Cannot load {source}: its header is nested too deeply.") from None
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"Cannot load {source}: {error}") from None


def _as_path(path: PathLike) -> Path:
    if not isinstance(path, (str, os.PathLike)):
        raise TypeError(f"path is {path!r:.80}, but it must name a file. For bytes in memory, use pickle.")
    return Path(path)


def _unwrap(data: memoryview) -> tuple[memoryview, memoryview]:
    """Return the header and the arrays, once the preamble and the checksum vouch for them."""
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise ValueError("it is not a saved hlmb tracker. Give a file that Tracker.save wrote.")
    if len(data) < _PREAMBLE.size:
        raise ValueError(f"it is truncated, to {len(data)} bytes.")
    _, version, header_size, body_size = _PREAMBLE.unpack_from(data)
    if version > VERSION:
        raise ValueError(
            f"its format, version {version}, is newer than this release's version {VERSION}. Upgrade hlmb."
        )
    body = _PREAMBLE.size + header_size
    end = body + body_size
    size = end + _CHECKSUM_SIZE
    if len(data) != size:
        fault = "is truncated" if len(data) < size else "runs on past its end"
        raise ValueError(f"it {fault}: it claims {size} bytes and has {len(data)}.")
    if hashlib.sha256(data[:end]).digest() != data[end:]:
        raise ValueError("it is damaged: its checksum does not match its contents.")
    if version == 0:
        raise ValueError("it claims format version 0, which no release has written.")
    return data[_PREAMBLE.size : body], data[body:end]


def _require_keys(name: str, table: object, *keys: str) -> None:
    if not isinstance(table, dict) or table.keys() != set(keys):
        raise ValueError(f"{name} must hold exactly {', '.join(keys)}.")


def _split(body: memoryview, lengths: Any) -> Snapshot:
    """Return views of `body`, so no claimed length decides how much memory is taken."""
    lengths = dict.fromkeys(_LEFT_OUT_WHEN_EMPTY, 0) | lengths if isinstance(lengths, dict) else lengths
    _require_keys("lengths", lengths, *_ARRAYS)
    arrays = {}
    for name, dtype in _ARRAYS.items():
        count = checks.integer(f"the length of {name}", lengths[name], at_least=0, at_most=len(body) // _WORD)
        arrays[name], body = np.frombuffer(body[: count * _WORD], dtype), body[count * _WORD :]
    if len(body):
        raise ValueError(f"{len(body)} of its bytes belong to no array.")
    return arrays
