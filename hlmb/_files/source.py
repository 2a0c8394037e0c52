"""Opening a log by what it holds, whatever it is called."""

import gzip
import io
import os
import re
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, cast

from hlmb._files.asterix.blocks import is_raw_asterix
from hlmb._files.asterix.packets import CAPTURE_MAGIC
from hlmb._files.asterix.reader import AsterixTable
from hlmb._files.columnar.frame import frame_table
from hlmb._files.columnar.npz import NpzTable
from hlmb._files.columnar.parquet import ParquetTable
from hlmb._files.table.blocks import RowError, Table
from hlmb._files.table.format import LogFormat
from hlmb._files.text.reader import TextTable, find_encoding
from hlmb._support import frames

Source = str | os.PathLike[str] | IO[bytes] | frames.Frame
OPENING_BYTES = 1 << 19  # several of ASTERIX's largest blocks
OTHER_COMPRESSIONS = {"bzip2": rb"BZh\d1AY&SY", "xz": rb"\xfd7zXZ\x00", "zstd": rb"\x28\xb5\x2f\xfd"}


def source_name(source: Source) -> str:
    if isinstance(source, (str, os.PathLike)):
        return "standard input" if source == "-" else os.fspath(source)
    if frames.named_columns(source) is not None:
        return "the data frame"
    return str(getattr(source, "name", "the log"))


@contextmanager
def located(name: str, row_word: str = "line") -> Iterator[None]:
    """Put the file's name, and the line if there is one, in front of any complaint about it."""
    try:
        yield
    except RowError as error:
        raise ValueError(f"{name}, {row_word} {error.line}: {error}") from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise ValueError(f"{name}: the compressed file is damaged: {error}.") from None


@contextmanager
def open_table(source: Source, log_format: LogFormat) -> Iterator[Table]:
    if frames.named_columns(source) is not None:
        with located(source_name(source)):
            in_memory = frame_table(source, log_format)
        yield in_memory
        return
    with ExitStack() as stack:
        file = _seekable(source, stack)
        with located(name := source_name(source)):
            table = _table_in(file, log_format, name, stack)
        yield table


def _table_in(file: IO[bytes], log_format: LogFormat, name: str, stack: ExitStack) -> Table:
    size = file.seek(0, os.SEEK_END)
    magic = _opening(file, 10)
    if magic.startswith(b"PAR1"):
        return ParquetTable(file, log_format)
    if magic.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return NpzTable(file, log_format)
    for program, signature in OTHER_COMPRESSIONS.items():
        if re.match(signature, magic):
            raise ValueError(f"it is compressed with {program}, but only gzip is read. Unpack it first.")
    packed = magic.startswith(b"\x1f\x8b")
    stream = cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=file, mode="rb"))) if packed else file
    opening = _opening(stream, OPENING_BYTES)
    if opening.startswith(CAPTURE_MAGIC) and b"\0" in opening[:24]:  # Text may start with the same line ends.
        return AsterixTable(stream, log_format, name, captured=True)
    # Wide characters and odd delimiters are the only ways for text to look binary.
    text = log_format.encoding or log_format.delimiter or find_encoding(opening[:4096]) != "utf-8"
    if not text and is_raw_asterix(opening):
        return AsterixTable(stream, log_format, name, captured=False)
    return TextTable(stream, log_format, lambda: file.tell() / max(size, 1))


def _opening(file: IO[bytes], size: int) -> bytes:
    file.seek(0)
    opening = file.read(size)
    file.seek(0)
    return opening


def _seekable(source: Source, stack: ExitStack) -> IO[bytes]:
    """Open a file of our own. A pipe, or the caller's file, is copied to disk rather than into memory."""
    file: IO[bytes]
    if isinstance(source, (str, os.PathLike)):
        file = sys.stdin.buffer if source == "-" else stack.enter_context(open(source, "rb"))  # noqa: SIM115
        if source != "-" and file.seekable():
            return file
    elif isinstance(source, io.TextIOBase) or not hasattr(source, "read"):
        raise TypeError(
            f"source is {source!r:.200}, but it must be a path, '-', a data frame or a file opened "
            "in binary mode."
        )
    else:
        file = source
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(file, copy)
    return copy
