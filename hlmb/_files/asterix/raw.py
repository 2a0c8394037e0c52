"""A raw recording, which is one data block after another."""

from collections.abc import Callable, Iterator
from typing import IO

from hlmb._files.asterix.blocks import CAT048, HEADER_BYTES, DataBlock, cut_short, damaged, split
from hlmb._files.asterix.records import hides_plots

MAX_BLOCK_BYTES = 0xFFFF


def raw_blocks(stream: IO[bytes], warn: Callable[[str], None]) -> Iterator[DataBlock]:
    """Yield the whole blocks of every category.

    After a damaged header, the lengths lead through the file at random. That must pass neither for blocks
    of other categories, nor for a last block that was cut short.
    """
    longest = {CAT048: MAX_BLOCK_BYTES}  # by category; damage within CAT048 shows when it is decoded
    suspect: int | None = None  # where the present run of blocks unlike any before began
    for block in split(stream):
        if block.whole and block.length <= longest.get(block.category, 0):
            suspect = None
        else:
            suspect = block.offset if suspect is None else suspect
            impossible = len(block.data) == HEADER_BYTES > block.length
            if impossible or not (block.whole or block.category in longest) or hides_plots(block):
                raise damaged(suspect, "from there on, the lengths do not lead from one block to the next")
            longest[block.category] = block.length
        if block.whole:
            yield block
        else:
            warn(cut_short(block.offset, "block"))
