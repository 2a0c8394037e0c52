"""What the records of CAT048 become: columns, scans and radars."""

import csv
import gzip
import io
import math
import sys

import numpy as np
import pytest
from support.asterix import GARBLED, NORTH_MARKER, NOT_VALIDATED, block, columns, read, record, steady
from support.paths import recording

import hlmb
from hlmb._files.asterix import records
from hlmb._files.asterix.rotation import revolutions
from hlmb._files.source import open_table


def implied(blocks, **settings):
    stated = hlmb.LogFormat(**settings)
    with open_table(io.BytesIO(b"".join(blocks)), stated) as table:
        return table.implied(stated)


def test_a_plot_comes_in_the_trackers_units():
    data = block(record(3600.5, 100.25, 22.5, power=-70, level=350.25, doppler=-120))
    log = read(data, noise_floor_db=-90, columns={"target_height": "flight_level"})
    assert log.times.tolist() == [3600.5]
    assert log.quantities == ("range", "bearing", "range_rate")
    assert log.measurements[0] == pytest.approx([100.25 * 1852, math.radians(67.5), -120])
    assert log.amplitudes == pytest.approx([math.sqrt(200)])
    assert log.heights == pytest.approx([35025 * 0.3048])


def test_records_of_the_latest_edition_as_another_library_writes_them():
    from asterix.generated import Cat_048_1_32 as Cat048

    def written(time, test):
        return Cat048.cv_record.create(
            {
                "010": (("SAC", 7), ("SIC", 9)),
                "140": (time, "s"),
                # Its third byte has the bit set that, in the second, would mark a test target.
                "020": (0b111_0000, test << 6, 0b110_0000),
                "040": (("RHO", (12.5, "NM")), ("THETA", (180.0, "°"))),
                "070": (0, 0, 0, 0, ("MODE3A", "0417")),
                "090": (0, 0, ("FL", (-2.5, "FL"))),
                "130": {"SAM": (-61.0, "dBm"), "PAM": (-83.0, "dBm")},
                "220": 0x00A1B2,
                "240": "ABC123",
                "161": (0, 4095),
                "030": [3, 12],
                "110": (0, (2500.0, "ft")),
                "120": {"CAL": (0, 0, (-33.0, "m/s")), "RDS": [(1, 2, 3)]},
                "SP": b"\x01\x02",
                "RE": b"\x00",
            }
        )

    data = Cat048.create([written(10.0, 0), written(14.0, 1), written(18.0, 0)]).unparse().to_bytes()
    with pytest.warns(UserWarning, match="1 of 3 plots are of simulated or test targets"):
        table = columns(data)
    assert {name: cells[1] for name, cells in table.items() if name != "scan"} == {
        "time_s": "18.0",
        "radar": "7/9",
        "range_nm": "12.5",
        "azimuth_deg": "180.0",
        "doppler_mps": "-33.0",
        "power_dbm": "-83.0",
        "reply_dbm": "-61.0",
        "flight_level": "-2.5",
        "height_3d_ft": "2500.0",
        "mode_3a": "0417",
        "address": "00A1B2",
        "callsign": "ABC123",
        "track_number": "4095",
    }


def test_only_the_items_that_some_plot_has_are_columns():
    assert list(columns(b"".join(steady()))) == ["time_s", "scan", "radar", "range_nm", "azimuth_deg"]


def test_what_the_radar_doubts_has_no_value():
    flags = [0, NOT_VALIDATED, GARBLED]
    items = [
        {
            70: (flag | 0o7000).to_bytes(2),
            90: (flag | 400).to_bytes(2),
            120: b"\x80" + (doubt | 5).to_bytes(2),
        }
        for flag, doubt in zip(flags, [0, 0x8000, 0x8000], strict=True)
    ]
    table = columns(block(*(record(4.0 * at, items=each) for at, each in enumerate(items))))
    assert table["mode_3a"] == ["7000", "", ""]
    assert table["flight_level"] == ["100.0", "", ""]
    assert table["doppler_mps"] == ["5.0", "", ""]


def test_other_categories_and_reports_without_a_detection_are_skipped():
    blocks = steady()
    coasting = block(record(1001, items={20: b"\x00"}), record(1001, items={40: None}))
    video = block(bytes(range(256)) * 200, category=240)
    mixed = [video, NORTH_MARKER, blocks[0], coasting, *(each + NORTH_MARKER for each in blocks[1:])]
    assert columns(b"".join(mixed)) == columns(b"".join(blocks))


@pytest.mark.parametrize(
    ("items", "why"),
    [
        ({20: b"\x70"}, "are of simulated"),
        ({20: b"\x61\x80"}, "are of simulated"),
        ({140: None}, "have no time"),
    ],
)
def test_plots_that_cannot_be_tracked_are_left_out_with_a_warning(items, why):
    data = b"".join(steady())
    with pytest.warns(UserWarning, match=f"1 of 19 plots {why}.* at byte {len(data)}"):
        table = columns(data + block(record(1023.9, 50, 351, items=items)))
    assert table == columns(data)


def test_a_file_of_simulated_targets_alone_is_read():
    assert columns(b"".join(steady(items={20: b"\x70"}))) == columns(b"".join(steady()))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (NORTH_MARKER * 40, "ASTERIX with CAT034, but only CAT048"),
        (block(bytes(5), category=62) + NORTH_MARKER, "ASTERIX with CAT062, CAT034"),
        (block(record(1, items={40: None})), "no CAT048 record holds a detection"),
        (block(record(1, items={140: None})), "no CAT048 plot has a time"),
    ],
)
def test_a_file_without_plots_says_what_it_has(data, message):
    with pytest.raises(ValueError, match=message):
        read(data)


def test_time_runs_on_past_midnight():
    log = read(b"".join(steady(start=86392)))
    assert log.scan_times.tolist() == [86395 + 4 * scan for scan in range(6)]


def test_the_second_plot_may_be_from_before_midnight():
    first, second, *rest = steady(start=86399, azimuths=(45.0, 135.0))
    assert read(b"".join([second, first, *rest])).scan_times.tolist() == [86400.5 + 4 * n for n in range(6)]


def test_a_plot_sent_after_the_next_revolutions_first_keeps_its_scan():
    blocks = steady(azimuths=(2.8125, 180.0, 357.1875))
    swapped = [*blocks[:2], blocks[3], blocks[2], *blocks[4:]]
    assert columns(b"".join(swapped)) == columns(b"".join(blocks))


def test_revolutions_without_plots_are_restored():
    blocks = steady(12, azimuths=(90.0,))
    log = read(b"".join(blocks[:4] + blocks[7:]))
    assert len(log.times) == 9
    assert log.scan_times.tolist() == [1001 + 4 * scan for scan in range(12)]


@pytest.mark.parametrize("period", [0.9, 2.5, 4.8, 12.0, 24.0])
@pytest.mark.parametrize("targets", [1, 2, 30, 2000])
def test_revolutions_are_found_though_the_antenna_wanders_and_plots_are_missed(period, targets):
    rng = np.random.default_rng(targets)
    scans = np.arange(40)[:, None]
    turns = scans + (rng.uniform(size=targets) + rng.normal(0, 0.002, targets) * scans) % 1
    turns = np.sort(turns[rng.uniform(size=turns.shape) < 0.8])
    turns = turns[np.argsort(turns + rng.normal(0, 0.03, len(turns)))]
    times = period * (turns + 0.1 * np.sin(turns / 5))
    assert revolutions(times, turns % 1 * 360).tolist() == (turns // 1 - turns.min() // 1).tolist()


def test_without_a_turning_antenna_the_time_stamps_make_the_scans():
    data = b"".join(block(*(record(2.0 * scan, 9, az) for az in (0, 100, 200, 300))) for scan in range(8))
    assert "scan" not in columns(data)
    assert read(data).times.tolist() == np.repeat(2.0 * np.arange(8), 4).tolist()


def two_radars():
    quick, slow = steady(10, sic=2), steady(4, sic=1, period=10.0, azimuths=(90.0, 180.0), power=-60)
    return sorted(quick + slow, key=lambda each: each[6:9])


def test_each_radar_has_its_own_revolutions():
    log = read(b"".join(two_radars()), sensors=["20/1", "20/2"], noise_floor_db=-80)
    assert log.scan_times[log.scan_sensors == 0].tolist() == [1005 + 10 * scan for scan in range(4)]
    assert log.scan_times[log.scan_sensors == 1].tolist() == [1003 + 4 * scan for scan in range(10)]
    assert np.isnan(log.amplitudes).tolist() == (log.sensors == 1).tolist()


def test_one_radar_is_read_from_several():
    with pytest.warns(UserWarning, match="8 of 38 rows"):
        log = read(b"".join(two_radars()), sensors=["20/2"], missing=["20/1"], columns={"amplitude": False})
    assert log.measurements.tolist() == read(b"".join(steady(10))).measurements.tolist()


def test_the_standard_implies_a_format_but_yields_to_a_stated_one():
    assert implied(two_radars()) == hlmb.LogFormat(
        columns={"amplitude": "power_dbm"},
        sensors=["20/1", "20/2"],
        bearings="compass",
        optional_range_rate=True,
    )
    assert implied(two_radars(), sensors=["20/2", "20/1"]).sensors == ("20/2", "20/1")
    assert implied(two_radars(), columns={"sensor": False}).sensors is None
    assert implied(steady(level=100)).columns == {"amplitude": False, "target_height": "flight_level"}
    assert implied(steady(level=100), columns={"target_height": False}).columns["target_height"] is False


def test_a_combined_radars_amplitudes_are_read_only_on_request():
    blocks = [each for pair in zip(steady(power=-70), steady(start=1000.125), strict=True) for each in pair]
    with pytest.warns(UserWarning, match="18 of the 36 plots of radar 20/129 have no primary echo"):
        assert implied(blocks).columns["amplitude"] is False
    assert implied(blocks, noise_floor_db=-90).columns["amplitude"] == "power_dbm"
    assert implied(blocks, columns={"amplitude": "power_dbm"}).columns["amplitude"] == "power_dbm"


def test_a_file_may_be_gzipped():
    data = b"".join(steady())
    assert columns(gzip.compress(data)) == columns(data)


@pytest.mark.parametrize(("module", "program"), [("bz2", "bzip2"), ("lzma", "xz")])
def test_another_compression_is_named(module, program):
    with pytest.raises(ValueError, match=f"compressed with {program}"):
        read(pytest.importorskip(module).compress(b"".join(steady())))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("text", ["0,1,2\n1,2,3\n", "0,1,2,é\n" * 3000, "\n\r\r\n0,1,2\n1,2,3\n"])
def test_text_is_not_taken_for_asterix(text, encoding):
    log = read(text.encode(encoding), columns={"time": 1, "x": 2, "y": 3})
    assert log.measurements[0].tolist() == [1, 2]


def test_a_missing_library_is_named(monkeypatch):
    records._decoder.cache_clear()
    monkeypatch.setitem(sys.modules, "pyasteryx", None)
    with pytest.raises(ImportError, match=r"pyasteryx: pip install 'hlmb\[asterix\]'"):
        read(block(record(77)))


def numbers(cells):
    return np.array([cell or "nan" for cell in cells], float)


def decoded(name):
    with recording(name).open(newline="") as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, map(numbers, zip(*rows, strict=True)), strict=True))


def assert_same_identities(ours, theirs):
    pairs = {(one, other) for one, other in zip(ours, theirs, strict=True) if one}
    assert len(pairs) == len(dict(pairs)) == len({other for _, other in pairs}) > 10


def test_barcelonas_primary_plots_are_those_of_its_decoded_table():
    table, wanted = columns(recording("recordings/barcelona_start.ast")), decoded("barcelona_plots.csv")
    times, power = numbers(table["time_s"]), numbers(table["power_dbm"])
    assert len(times) == 3271
    rows = np.flatnonzero(~np.isnan(power))
    rows = rows[np.lexsort((numbers(table["range_nm"])[rows], times[rows]))]
    # The file ends within a revolution, some of whose plots were sent later.
    rows = rows[times[rows] < 29088]
    order = np.lexsort((wanted["range_m"], wanted["time_s"]))[: len(rows)]
    wanted = {name: values[order] for name, values in wanted.items()}
    assert len(rows) > 1740
    assert times[rows] == pytest.approx(wanted["time_s"], abs=5.1e-4)
    assert numbers(table["range_nm"])[rows] * 1852 == pytest.approx(wanted["range_m"], abs=0.051)
    assert numbers(table["azimuth_deg"])[rows] == pytest.approx(wanted["azimuth_deg"], abs=5.1e-5)
    assert power[rows].tolist() == wanted["power_db"].tolist()
    assert numbers(table["scan"])[rows].tolist() == wanted["scan"].tolist()
    assert_same_identities(np.array(table["address"])[rows], wanted["aircraft"])


def test_the_captured_plots_are_those_of_their_decoded_table():
    table, wanted = columns(recording("recordings/secondary_b.pcap")), decoded("recordings/secondary_b.csv")
    assert numbers(table["time_s"]) == pytest.approx(wanted["time_s"], abs=5.1e-4)
    assert numbers(table["range_nm"]) == pytest.approx(wanted["rho_nm"], abs=5.1e-5)
    assert numbers(table["azimuth_deg"]) == pytest.approx(wanted["theta_deg"], abs=5.1e-5)
    # That table keeps the 55 flight levels that the radar marked as garbled or not validated.
    levels = numbers(table["flight_level"])
    assert np.isnan(levels).sum() == np.isnan(wanted["flight_level"]).sum() + 55
    assert levels[~np.isnan(levels)].tolist() == wanted["flight_level"][~np.isnan(levels)].tolist()
    assert_same_identities(table["mode_3a"], wanted["identity"])
    assert table["scan"][-1] == "180"  # as many as its north markers
