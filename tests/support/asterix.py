"""Writing CAT048 records and packet captures byte by byte from their standards, and reading them back."""

import io
import struct

import hlmb
from hlmb._files.source import open_table

# The items of a record, in order. The standard numbers them; the last two are the SP and RE fields.
ITEMS = [10, 140, 20, 40, 70, 90, 130, 220, 240, 250, 161, 42, 200, 170, 210, 30, 80, 100, 110, 120, 230]
ITEMS += [260, 55, 50, 65, 60, "SP", "RE"]
NOT_VALIDATED, GARBLED = 0x8000, 0x4000
NORTH_MARKER = bytes.fromhex("22 000a e0 1481 01 384000")  # a block of CAT034


def record(time, range_nm=10.0, azimuth=90.0, *, sic=129, power=None, level=None, doppler=None, items=None):
    """`items` holds further items as bytes, or None to leave one out."""
    fields = {
        10: bytes([20, sic]),
        140: round(time % 86400 * 128).to_bytes(3),
        20: b"\x60",
        40: struct.pack(">HH", round(range_nm * 256), round(azimuth / 360 * 65536) % 65536),
        130: None if power is None else struct.pack(">Bb", 0x08, power),
        90: None if level is None else (round(level * 4) % 2**14).to_bytes(2),
        120: None if doppler is None else b"\x80" + (doppler % 2**10).to_bytes(2),
    } | (items or {})
    places = [at for at, item in enumerate(ITEMS) if fields.get(item) is not None]
    fspec = bytearray([1] * (places[-1] // 7) + [0])
    for at in places:
        fspec[at // 7] |= 0x80 >> at % 7
    return bytes(fspec) + b"".join(fields[ITEMS[at]] for at in places)


def block(*records, category=48):
    return struct.pack(">BH", category, 3 + sum(map(len, records))) + b"".join(records)


def steady(scans=6, *, start=1000.0, period=4.0, azimuths=(45.0, 135.0, 270.0), **options):
    """A block for each plot of some targets that fly straight out."""
    return [
        block(record(start + period * (scan + azimuth / 360), 10 + scan / 4, azimuth, **options))
        for scan in range(scans)
        for azimuth in azimuths
    ]


def udp(payload, port=8600):
    return struct.pack(">HHHH", 50000, port, 8 + len(payload), 0) + payload


def ipv4(data, *, host=1, protocol=17, start=0, more=False, identification=7):
    place = more << 13 | start // 8
    header = struct.pack(">BBHHHBBH", 0x45, 0, 20 + len(data), identification, place, 64, protocol, 0)
    return header + bytes([192, 0, 2, host, 192, 0, 2, 200]) + data


def ipv6(data, *, start=0, more=False, identification=7):
    fragment = struct.pack(">BBHI", 17, 0, start | more, identification) if start or more else b""
    header = struct.pack(">IHBB", 6 << 28, len(fragment + data), 44 if fragment else 17, 64)
    return header + (1).to_bytes(16) + (2).to_bytes(16) + fragment + data


def ethernet(packet, *, tags=()):
    kind = b"\x08\x00" if packet[0] >> 4 == 4 else b"\x86\xdd"
    frame = b"\x02" * 12 + b"".join(struct.pack(">HH", tag, 5) for tag in tags) + kind + packet
    return frame.ljust(60, b"\0")


def framed(payloads, **options):
    return [ethernet(ipv4(udp(payload), **options)) for payload in payloads]


def pcap(frames, *, link=1, order="<", magic=0xA1B2C3D4, seconds_apart=0):
    packets = (
        struct.pack(f"{order}IIII", at * seconds_apart, 0, len(frame), len(frame)) + frame
        for at, frame in enumerate(frames)
    )
    return struct.pack(f"{order}IHHiIII", magic, 2, 4, 0, 0, 65535, link) + b"".join(packets)


def pcapng(frames, *, links=(1,)):
    """The frames come from each interface in turn."""

    def section(kind, body):
        body += bytes(-len(body) % 4)
        return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)

    parts = [section(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))]
    parts += [section(1, struct.pack("<HHI", link, 0, 65535)) for link in links]
    for at, frame in enumerate(frames):
        parts.append(section(6, struct.pack("<5I", at % len(links), 0, 0, len(frame), len(frame)) + frame))
    return b"".join(parts)


def read(data, **settings):
    return hlmb.read_log(io.BytesIO(data), format=hlmb.LogFormat(**{"bearings": "compass"} | settings))


def columns(data):
    """The cells of the table, by heading."""
    source = io.BytesIO(data) if isinstance(data, bytes) else data
    with open_table(source, hlmb.LogFormat()) as table:
        rows = [row for each in table.blocks((), (), ()) for row in each.cells()]
        return dict(zip(table.header, map(list, zip(*rows, strict=True)), strict=True))
