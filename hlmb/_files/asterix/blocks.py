"""ASTERIX's data blocks: a byte of category, two bytes of length, and then the records.

Nothing here needs a library, so that a file is recognised even where it cannot be decoded.
"""

import io
from collections.abc import Iterator
from itertools import islice
from typing import IO, NamedTuple

CAT048 = 48
HEADER_BYTES = 3
BLOCKS_JUDGED = 16


class DataBlock(NamedTuple):
    offset: int  # in the file; in a capture, that of its packet
    data: bytes  # with the header

    @property
    def category(self) -> int:
        return self.data[0]

    @property
    def length(self) -> int:
        """As the header states it."""
        return int.from_bytes(self.data[1:HEADER_BYTES])

    @property
    def whole(self) -> bool:
        return len(self.data) == self.length >= HEADER_BYTES

    @property
    def looks_like_plots(self) -> bool:
        """Whether it is CAT048, and its first record claims a data source and a time or a descriptor."""
        return self.category == CAT048 and self.data[HEADER_BYTES : HEADER_BYTES + 1] >= b"\xa0"


def damaged(offset: int, fault: str) -> ValueError:
    return ValueError(f"the file is damaged at byte {offset}: {fault}.")


def cut_short(offset: int, what: str) -> str:
    return f"the file ends within the {what} that starts at byte {offset}, so it is read only that far."


def split(stream: IO[bytes]) -> Iterator[DataBlock]:
    """Yield the blocks up to the first that is not whole, since no later one can be found."""
    offset = 0
    while header := stream.read(HEADER_BYTES):
        block = DataBlock(offset, header + stream.read(max(int.from_bytes(header[1:]) - HEADER_BYTES, 0)))
        yield block
        if not block.whole:
            return
        offset += block.length


def is_raw_asterix(opening: bytes) -> bool:
    """ASTERIX has no signature, so the test is that the lengths lead from block to block."""
    start = opening[:4096]
    # Text that starts with "0" also starts with category 48, but it has next to no bytes below the tab.
    if 100 * sum(byte < ord("\t") for byte in start) <= len(start):
        return False
    blocks = list(islice(split(io.BytesIO(opening)), BLOCKS_JUDGED))
    categories = [block.category for block in blocks if block.whole and block.length > HEADER_BYTES]
    return (
        any(block.looks_like_plots for block in blocks)
        or len(categories) > 2 * len(set(categories))
        or len(categories) == len(blocks) < BLOCKS_JUDGED
    )
