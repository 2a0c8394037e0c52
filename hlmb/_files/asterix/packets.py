"""The IP packets of a pcap or pcapng file, through dpkt."""

import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO, Any, NamedTuple

from hlmb._files.asterix.blocks import cut_short, damaged
from hlmb._files.asterix.records import EXTRA

# pcap in micro- and nanoseconds, each in both orders of bytes, and pcapng.
CAPTURE_MAGIC = tuple(map(bytes.fromhex, ("a1b2c3d4", "d4c3b2a1", "a1b23c4d", "4d3cb2a1", "0a0d0d0a")))
MAX_PACKET_BYTES = 1 << 20
UDP, IPV6_FRAGMENT = 17, 44


class Packet(NamedTuple):
    """A UDP datagram with its header, or a fragment of one."""

    offset: int  # in the file
    time: float  # of its capture
    addresses: bytes  # of the source and the destination
    identification: int  # shared by the fragments of a datagram
    start: int  # within the datagram
    last: bool
    data: bytes


class _Watched:
    """The file as dpkt reads it, which believes any length and does not say if a packet is cut short."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream, self.seek = stream, stream.seek
        self._owed = False  # Reads come in pairs: a packet's header, and then the rest that it promises.
        self.offset = 0  # of the packet being read
        self.cut, self.tail = False, b""

    def start_packet(self) -> None:
        self._owed, self.offset = False, self._stream.tell()

    def read(self, size: int) -> bytes:
        if not 0 <= size <= MAX_PACKET_BYTES:
            raise ValueError(f"a packet claims {size} bytes")
        data = self._stream.read(size)
        if len(data) < size and (data or self._owed):
            self.cut, self.tail = True, self.tail + data
        self._owed = not self._owed
        return data


def udp_packets(stream: IO[bytes], warn: Callable[[str], None]) -> Iterator[Packet]:
    try:
        import dpkt
    except ImportError:
        raise ImportError(f"Packet captures need dpkt: {EXTRA}.") from None
    # Of a pcapng file's interfaces dpkt knows only the first, so the kind of link is found frame by frame.
    links = [dpkt.ethernet.Ethernet, dpkt.sll.SLL, dpkt.sll2.SLL2, dpkt.loopback.Loopback]
    file, addresses = _Watched(stream), b""
    for time, frame in _frames(dpkt, file):
        ip = _ip_packet(dpkt, links, frame)
        if getattr(ip, "p", None) != UDP:
            continue
        if ip.v == 4:
            place = ip.id, 8 * ip.offset, not ip.mf
        elif (fragment := ip.extension_hdrs.get(IPV6_FRAGMENT)) is not None:
            place = fragment.id, 8 * fragment.frag_off, not fragment.m_flag
        else:
            place = 0, 0, True
        addresses = ip.src + ip.dst
        yield Packet(file.offset, time, addresses, *place, bytes(ip.data))
    if addresses and file.tail.count(addresses) > 1:
        raise damaged(file.offset, "a packet's length takes in other packets, and runs past the end")
    if file.cut:
        warn(cut_short(file.offset, "packet"))


def _ip_packet(dpkt: Any, links: list[Any], frame: bytes) -> Any:
    versions = {4: dpkt.ip.IP, 6: dpkt.ip6.IP6}
    for link in (*links, None):
        with suppress(Exception):  # dpkt raises all manner of errors for traffic that is not ours.
            ip = link(frame).data if link else versions[frame[0] >> 4](frame)
            if isinstance(ip, versions[ip.v]):
                return ip
    return None


def _frames(dpkt: Any, file: _Watched) -> Iterator[tuple[float, bytes]]:
    try:
        reader = dpkt.pcap.UniversalReader(file)
        file.start_packet()
        for time, frame in reader:
            if file.cut:
                return
            if not frame:
                raise ValueError("a packet is empty")
            yield float(time), frame
            file.start_packet()
    except (dpkt.Error, struct.error, ValueError):
        if not file.cut:
            raise damaged(
                file.offset, "what starts there is neither a packet nor a capture's header"
            ) from None
