"""The data blocks among the UDP traffic of a capture."""

import io
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import IO, NamedTuple

from hlmb._files.asterix.blocks import DataBlock, damaged, split
from hlmb._files.asterix.packets import Packet, udp_packets

UDP_HEADER_BYTES = 8
REASSEMBLY_SECONDS = 30.0  # after this, an identification may belong to another datagram
NO_PORT = b""  # only a datagram's first fragment has it
Flow = tuple[bytes, bytes]  # the addresses, and the port of the destination


class _Datagram(NamedTuple):
    offset: int
    flow: Flow
    payload: bytes | None  # None if the capture lacks some of it


def captured_blocks(stream: IO[bytes], warn: Callable[[str], None]) -> Iterator[DataBlock]:
    """Yield the blocks of each datagram that is ASTERIX from end to end.

    Any other datagram is foreign traffic, unless its flow carries plots before or after it.
    """
    feeds: set[Flow] = set()
    foreign: dict[Flow, int] = {}  # the offset of the first such datagram
    partial: list[_Datagram] = []
    for datagram in _datagrams(udp_packets(stream, warn)):
        offset, flow, payload = datagram
        if payload is None:
            partial.append(datagram)
            continue
        blocks = [block._replace(offset=offset) for block in split(io.BytesIO(payload))]
        if not all(block.whole for block in blocks):
            foreign.setdefault(flow, offset)
        elif flow in feeds or any(block.looks_like_plots for block in blocks):
            feeds.add(flow)
            yield from blocks
        if flow in feeds and flow in foreign:
            raise damaged(foreign[flow], "a datagram of the radar's feed is not made of whole ASTERIX blocks")
    feeds |= {(addresses, NO_PORT) for addresses, _ in feeds}
    if lost := [each.offset for each in partial if each.flow in feeds or not feeds]:
        warn(
            f"{len(lost):,} of the datagrams lack a fragment or were captured only in part, and were left "
            f"out, starting with the one at byte {min(lost)}."
        )


def _datagrams(packets: Iterable[Packet]) -> Iterator[_Datagram]:
    waiting: dict[tuple[bytes, int], _Fragments] = {}
    for packet in packets:
        if packet.last and not packet.start:
            yield _datagram(packet, packet.data)
            continue
        while waiting and abs(packet.time - waiting[oldest := next(iter(waiting))].time) > REASSEMBLY_SECONDS:
            yield from waiting.pop(oldest).give_up()
        key = packet.addresses, packet.identification
        if key in waiting and waiting[key].contradicts(packet):
            yield from waiting.pop(key).give_up()
        yield from waiting.setdefault(key, _Fragments(packet.time)).add(packet)
    for fragments in waiting.values():
        yield from fragments.give_up()


def _datagram(first: Packet, data: bytes) -> _Datagram:
    port, length = data[2:4], int.from_bytes(data[4:6])
    whole = len(data) >= max(length, UDP_HEADER_BYTES)
    return _Datagram(first.offset, (first.addresses, port), data[UDP_HEADER_BYTES:length] if whole else None)


@dataclass
class _Fragments:
    """Those of one datagram. They are kept once it is whole, so that a late copy is known for one."""

    time: float
    packets: dict[int, Packet] = field(default_factory=dict)
    whole: bool = False

    def contradicts(self, packet: Packet) -> bool:
        return self.packets.get(packet.start, packet).data != packet.data

    def add(self, packet: Packet) -> Iterator[_Datagram]:
        self.packets.setdefault(packet.start, packet)
        data = b""
        while not self.whole and (fragment := self.packets.get(len(data))) and fragment.data:
            data += fragment.data
            if fragment.last:
                self.whole = True
                yield _datagram(self.packets[0], data)

    def give_up(self) -> Iterator[_Datagram]:
        if not self.whole:
            first = self.packets[min(self.packets)]
            port = NO_PORT if first.start else first.data[2:4]
            yield _Datagram(first.offset, (first.addresses, port), None)
