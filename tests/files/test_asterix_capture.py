"""ASTERIX in packet captures, among the other things that networks carry."""

import gzip
import struct
import sys

import pytest
from support.asterix import NORTH_MARKER, columns, ethernet, framed, ipv4, ipv6, pcap, pcapng, steady, udp

BLOCKS = steady()
PACKETS = [ipv4(udp(each)) for each in BLOCKS]
FRAMES = framed(BLOCKS)


def cooked(packet):
    return struct.pack(">HHH8sH", 0, 1, 6, b"\x02" * 6, 0x0800) + packet


def fragments(payload, version=ipv4, size=64, **options):
    data = udp(payload)
    starts = range(0, len(data), size)
    return [
        ethernet(version(data[at : at + size], start=at, more=at != starts[-1], **options)) for at in starts
    ]


FIRST, SECOND = b"".join(BLOCKS[:9]), b"".join(BLOCKS[9:])
FOREIGN = [
    b"\xff" * 12 + b"\x08\x06" + bytes(46),  # ARP
    ethernet(ipv4(bytes(40), protocol=6)),
    ethernet(ipv4(udp(b"\x30\x26\x02\x01\x01\x04\x06public", port=161))),  # SNMP starts as CAT048 does.
    fragments(bytes(200), host=9)[0],
    b"\x01",
]
CAPTURES = {
    "pcap": pcap(FRAMES),
    "big-endian": pcap(FRAMES, order=">"),
    "nanoseconds": pcap(FRAMES, magic=0xA1B23C4D),
    "pcapng": pcapng(FRAMES),
    "gzipped": gzip.compress(pcapng(FRAMES)),
    "VLAN": pcap(ethernet(each, tags=[0x8100]) for each in PACKETS),
    "two VLAN tags": pcap(ethernet(each, tags=[0x88A8, 0x8100]) for each in PACKETS),
    "IPv6": pcap(ethernet(ipv6(udp(each))) for each in BLOCKS),
    "Linux cooked": pcap(map(cooked, PACKETS), link=113),
    "Linux cooked 2": pcap(
        (struct.pack(">HHIHBB8x", 0x800, 0, 1, 1, 0, 6) + each for each in PACKETS), link=276
    ),
    "loopback": pcap((b"\x02\0\0\0" + each for each in PACKETS), link=0),
    "bare IP": pcap(PACKETS, link=101),
    "two kinds of link": pcapng(
        [(cooked if at % 2 else ethernet)(each) for at, each in enumerate(PACKETS)], links=(1, 113)
    ),
    "several blocks a datagram": pcap(framed([NORTH_MARKER, NORTH_MARKER + FIRST, b"", SECOND])),
    "other traffic": pcap([*FOREIGN, *FRAMES[:5], *FOREIGN, *FRAMES[5:]]),
    "a redundant feed": pcap([*FRAMES[:4], *framed(BLOCKS[:9], host=2), *FRAMES[4:]]),
    "fragments": pcap(fragments(FIRST) + fragments(SECOND)),
    "fragments of IPv6": pcap(fragments(FIRST, ipv6) + fragments(SECOND, ipv6, identification=8)),
    "fragments backwards and twice": pcap(
        each for each in fragments(FIRST)[::-1] + fragments(SECOND, identification=8) for _ in range(2)
    ),
}


@pytest.mark.parametrize("kind", CAPTURES)
def test_a_capture_gives_the_plots_of_the_raw_file(kind):
    assert columns(CAPTURES[kind]) == columns(b"".join(BLOCKS))


@pytest.mark.parametrize("lost", [0, 1, 2])
def test_a_datagram_that_lacks_a_fragment_is_left_out_with_a_warning(lost):
    parts = fragments(FIRST, size=48)
    del parts[lost]
    with pytest.warns(UserWarning, match="1 of the datagrams lack a fragment.* byte 24"):
        assert columns(pcap(parts + FRAMES[9:])) == columns(SECOND)


def test_an_old_fragment_does_not_join_a_later_datagram_of_the_same_identification():
    stale = fragments(FIRST, size=72)[1]
    with pytest.warns(UserWarning, match="lack a fragment"):
        table = columns(pcap([stale, *FOREIGN[:2], *fragments(SECOND, size=72)], seconds_apart=20))
    assert table == columns(SECOND)


def test_packets_captured_only_in_part_are_named_as_the_cause():
    with pytest.raises(ValueError, match=r"no whole block.*18 of the datagrams .* only in part"):
        columns(pcap(each[:50] for each in FRAMES))


def test_a_capture_of_other_traffic_is_refused():
    with pytest.raises(ValueError, match=r"no whole block of ASTERIX CAT048.*UDP"):
        columns(pcap(FOREIGN[:3]))


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "dpkt", None)
    with pytest.raises(ImportError, match=r"dpkt: pip install 'hlmb\[asterix\]'"):
        columns(pcap(FRAMES[:2]))
