"""Opening a log by what it holds, whatever it is called."""

import gzip
import io
import os
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, cast

from hlmb._files.columnar.frame import frame_table
from hlmb._files.columnar.npz import NpzTable
from hlmb._files.columnar.parquet import ParquetTable
from hlmb._files.table.blocks import RowError, Table
from hlmb._files.table.format import LogFormat
from hlmb._files.text.reader import TextTable
from hlmb._support import frames

Source = str | os.PathLike[str] | IO[bytes] | frames.Frame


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
        size = file.seek(0, os.SEEK_END)
        file.seek(0)
        magic = file.read(4)
        file.seek(0)
        table: Table
        with located(source_name(source)):
            if magic == b"PAR1":
                table = ParquetTable(file, log_format)
            elif magic in (b"PK\x03\x04", b"PK\x05\x06"):
                table = NpzTable(file, log_format)
            else:
                packed = magic.startswith(b"\x1f\x8b")
                text = cast(IO[bytes], stack.enter_context(gzip.open(file))) if packed else file
                table = TextTable(text, log_format, lambda: file.tell() / max(size, 1))
        yield table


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
