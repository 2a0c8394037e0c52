"""A file that is cut short gives the plots before the cut, and a damaged one is refused at its byte."""

import random
import warnings

import numpy as np
import pytest
from support.asterix import NORTH_MARKER, block, columns, framed, pcap, pcapng, read, record, steady

BLOCKS = steady(20)
WRITERS = {
    "raw": b"".join,
    "pcap": lambda blocks: pcap(framed(blocks)),
    "pcapng": lambda blocks: pcapng(framed(blocks)),
}
each_kind = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)


@each_kind
def test_a_cut_anywhere_in_the_last_block_loses_only_that_block(write):
    whole, before = write(BLOCKS[:7]), write(BLOCKS[:6])
    wanted = columns(before)
    for size in range(len(before) + 1, len(whole)):
        with pytest.warns(UserWarning, match=f"the log: the file ends within .* at byte {len(before)},"):
            assert columns(whole[:size]) == wanted


def test_a_file_warns_each_time_that_it_is_read():
    for _ in range(2):
        with pytest.warns(UserWarning, match="ends within"):
            read(b"".join(BLOCKS)[:-1])


def test_a_file_that_has_changed_is_decoded_anew(tmp_path):
    path = tmp_path / "plots.ast"
    for start in (1000, 2000):
        path.write_bytes(b"".join(steady(start=start)))
        assert columns(path)["time_s"][0] == f"{start}.5"


GOOD = BLOCKS[30]
FAULTS = {
    "a length of zero": b"\x30\0\0" + GOOD[3:],
    "a length of two": b"\x30\0\2" + GOOD[3:],
    "a length too short": b"\x30\0\x0a" + GOOD[3:],
    "a length that takes in the next block": b"\x30\0" + bytes([2 * len(GOOD)]) + GOOD[3:],
    "a length beyond the end": b"\x30\xff\xff" + GOOD[3:],
    "another category beyond the end": b"\x99\xff\xff" + GOOD[3:],
    "another category that takes in the next block": b"\x99\0" + bytes([2 * len(GOOD)]) + GOOD[3:],
    "zeros": bytes(len(GOOD)),
    "items without end": block(b"\xff" * 50),
    "no radar": block(record(1040, items={10: None})),
    "a time beyond the day": block(record(0, items={140: b"\xff\xff\xff"})),
}


@each_kind
@pytest.mark.parametrize("fault", FAULTS)
def test_a_damaged_block_is_refused_with_its_offset(write, fault):
    with pytest.raises(ValueError, match=f"the log: the file is damaged at byte {len(write(BLOCKS[:30]))}: "):
        read(write([*BLOCKS[:30], FAULTS[fault], *BLOCKS[31:]]))


def test_a_north_marker_whose_length_takes_in_a_plot_is_refused():
    swollen = NORTH_MARKER[:2] + bytes([len(NORTH_MARKER) + len(GOOD)]) + NORTH_MARKER[3:]
    before = b"".join([NORTH_MARKER, *BLOCKS[:30]])
    with pytest.raises(ValueError, match=f"damaged at byte {len(before)}: "):
        read(b"".join([before, swollen, *BLOCKS[30:]]))


def test_a_feeds_first_datagram_is_not_taken_for_other_traffic():
    with pytest.raises(ValueError, match="damaged at byte 24: "):
        read(pcap(framed([GOOD[:-1], *BLOCKS])))


@pytest.mark.parametrize(("kind", "place"), [("pcap", 8), ("pcapng", 4)])
@pytest.mark.parametrize("length", [0, 5, 60000, 2**32 - 1])
def test_a_damaged_length_of_a_packet_is_refused(kind, place, length):
    data, offset = bytearray(WRITERS[kind](BLOCKS)), len(WRITERS[kind](BLOCKS[:30]))
    data[offset + place : offset + place + 4] = length.to_bytes(4, "little")
    with pytest.raises(ValueError, match="damaged at byte") as refusal:
        read(bytes(data))
    assert offset <= int(str(refusal.value).split("byte ")[1].split(":")[0]) <= offset + 21


@pytest.mark.parametrize("time", [20.0, 5000.0])
def test_a_time_far_from_its_neighbours_is_refused(time):
    with pytest.raises(ValueError, match=f"radar 20/129 goes back .*{time:.2f} s at byte {30 * len(GOOD)}"):
        read(b"".join([*BLOCKS[:30], block(record(time)), *BLOCKS[31:]]))


@each_kind
def test_random_damage_is_read_or_refused_and_nothing_else(write):
    refusals = []
    for seed in range(100):
        rng, data = random.Random(seed), bytearray(write(BLOCKS[:12]))
        at, size = rng.randrange(len(data)), rng.choice([1, 1, 4, 40])
        data[at : at + rng.choice([0, size, size])] = rng.randbytes(size)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            try:
                log = read(bytes(data))
            except ValueError as error:
                refusals.append(str(error))
            else:
                assert np.isfinite(log.measurements).all()
    assert 20 < len(refusals) < 100
    assert all(each.startswith("the log") and each.endswith(".") for each in refusals)
