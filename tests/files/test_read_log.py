"""One small log, written in every form that people save, must read the same or be refused with its cause."""

import gzip
import io
import math
import os
import pickle
import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hlmb

HEADER = ["time", "x", "y", "amplitude"]
ROWS = [
    [scan + 0.5, 1852.25 * (k + 1) + scan, -926.5 * scan + k, 2.25 + k] for scan in range(8) for k in range(3)
]
TIMES, X, Y, AMPLITUDES = np.array(ROWS).T


def text(header=HEADER, rows=ROWS, delimiter=",", end="\n"):
    return "".join(delimiter.join(map(str, row)) + end for row in ([header] if header else []) + list(rows))


def columns(**named):
    return text(list(named), zip(*named.values(), strict=True))


def edited(line, new, content=None):
    lines = (content or text()).split("\n")
    lines[line - 1] = new
    return "\n".join(lines)


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return hlmb.read_log(io.BytesIO(data), format=hlmb.LogFormat(**options))


def assert_clean(log, offset=0.0):
    assert_allclose(log.times - offset, TIMES, rtol=0, atol=1e-6)
    assert_allclose(log.measurements, np.c_[X, Y], atol=1e-9)
    assert_allclose(log.amplitudes, AMPLITUDES)
    assert_array_equal(log.scan_times, np.unique(log.times))
    assert_array_equal(log.rows, np.arange(len(ROWS)))
    assert log.detection_times is None


def noted(note):
    return text([*HEADER, "note"], [[*row, note] for row in ROWS])


CLEAN = text()
BODY = text(None)
FORMS = {
    "plain": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": text(delimiter="\t", end="\r\n").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "code page": noted("Müller").encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "CRLF": text(end="\r\n"),
    "CR": text(end="\r"),
    "no final newline": CLEAN.rstrip(),
    "comma and space, trailing comma": text(delimiter=", ", end=",\n"),
    "trailing comma on rows only": "time,x,y,amplitude\n" + text(None, end=",\n"),
    "trailing comma on the header only": "time,x,y,amplitude,\n" + BODY,
    "decimal commas": text(delimiter=";").replace(".", ","),
    "quoted decimal commas": text(rows=[[f'"{v}"'.replace(".", ",") for v in row] for row in ROWS]),
    "grouped thousands": text(rows=[[f'"{v:,}"' for v in row] for row in ROWS]),
    "sep line": "sep=|\n" + text(delimiter="|"),
    "aligned": "  time   x [m]  y [m]  amplitude\n" + text(None, delimiter=" \t  "),
    "comments": "# x, y and time, 1, 2\n" * 300 + edited(5, "# a note\n" + CLEAN.split("\n")[4]),
    "header in a comment": "# by savetxt\n# time x y amplitude\n" + text(None, delimiter=" "),
    "title rows": 'Trial "7,,,\nSite,41.3,2.1\n\n' + CLEAN,
    "blank rows": text(end="\n,,,\n  \n\n"),
    "joined logs": text(rows=ROWS[:6]) + "\ufeff" + text(rows=ROWS[6:]),
    "other names": text(["Time Stamp", "EASTING", "pos_y", "Amp"]),
    "units in the header": columns(
        **{"t (ms)": TIMES * 1e3, "x [nm]": X / 1852, "yKm": Y / 1e3, "a": AMPLITUDES}
    ),
    "units row": "time,x,y,amplitude\ns,m,m,-\n" + BODY,
    "y before x": columns(amplitude=AMPLITUDES, y=Y, x=X, time=TIMES),
    "blank and repeated headings": text(["", "n", "n", *HEADER], [[7, 8, 9, *row] for row in ROWS]),
    "awkward text": noted('"a, ""b""\n# c"'),
    "inch marks": noted('5" dish'),
    "typographic minus": CLEAN.replace("-", "−"),
    "SNR in dB": columns(time=TIMES, x=X, y=Y, snr_db=10 * np.log10(AMPLITUDES**2 / 2)),
    "noise floor per row": columns(time=TIMES, x=X, y=Y, power=AMPLITUDES**2 / 2 * X, noise_floor=X),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("block", [40, 1 << 20])
def test_every_form_reads_like_the_clean_file(form, block, monkeypatch):
    monkeypatch.setattr("hlmb._files.text.reader.BLOCK_CHARACTERS", block)
    monkeypatch.setattr("hlmb._files.text.reader.SAMPLE_ROWS", 8)
    assert_clean(read(FORMS[form]))


def stamped(pattern):
    return columns(time=[pattern.format(int(t)) for t in TIMES], x=X, y=Y, amplitude=AMPLITUDES)


MAY_25 = (np.datetime64("2024-05-25T13:01") - np.datetime64(0, "s")).item().total_seconds()


@pytest.mark.parametrize(
    ("pattern", "offset"),
    [
        ("2024-05-25T13:01:0{}.5", MAY_25),
        ("2024-05-25 13:01:0{}.500000000Z", MAY_25),
        ("2024-05-25T07:31:0{}.5-05:30", MAY_25),
        ("20240525T13010{}.5Z", MAY_25),
        ("25.05.2024 13:01:0{}.5", MAY_25),
        ("5/25/24 1:01:0{}.5 PM", MAY_25),
        ("25-May-2024 13:01:0{}.5", MAY_25),
        ("00:01:0{}:500", 60),
        ("8:01:0{}.50", 8 * 3600 + 60),
    ],
)
def test_time_stamps(pattern, offset):
    assert_clean(read(stamped(pattern)), offset)
    assert_clean(read(stamped(pattern).replace(",", ";")), offset)


def test_date_and_time_in_separate_columns():
    clock = [f"13:01:0{t}" for t in TIMES]
    log = columns(date=["25.05.2024"] * len(X), time=clock, x=X, y=Y, amplitude=AMPLITUDES)
    assert_clean(read(log), MAY_25)
    assert_clean(read(log.replace(",", ";").replace(".", ",").replace("25,05,", "25.05.")), MAY_25)


def test_date_order_settles_an_ambiguous_date():
    log = stamped("01/02/2024 00:00:0{}.5")
    assert read(log, date_order="dmy").times[0] - read(log, date_order="mdy").times[0] == 30 * 86400


@pytest.mark.parametrize("clock", [False, True])
def test_times_run_on_across_midnight(clock):
    seconds = (TIMES + 86396) % 86400
    times = (
        [f"{s // 3600:02.0f}:{s % 3600 // 60:02.0f}:{s % 60:04.1f}" for s in seconds] if clock else seconds
    )
    assert_clean(read(columns(time=times, x=X, y=Y, amplitude=AMPLITUDES)), 86396)


def test_columns_by_number_and_by_heading():
    assert_clean(read(text(None, delimiter=" "), columns={"time": 1, "x": 2, "y": 3, "amplitude": 4}))
    renamed = text(["when", "y", "x", "echo"])
    assert_clean(read(renamed, columns={"time": "When", "x": "y", "y": "x", "amplitude": "echo"}))
    assert read(CLEAN, columns={"amplitude": False}).amplitudes is None


def test_polar_units_and_conventions():
    log = "time,range [NM],azimuth [°],elevation_mrad,range_rate_kt\n0,2,30,100,3600\n0,1,270,0,0\n"
    compass = read(log.encode("cp1252"), bearings="compass")
    assert compass.quantities == ("range", "bearing", "elevation", "range_rate")
    assert_allclose(compass.measurements[0], [3704, math.radians(60), 0.1, 1852])
    assert_allclose(read(log, bearings="mathematical").measurements[:, 1], np.radians([30, -90]))
    with pytest.warns(UserWarning, match="clockwise from north"):
        assert_array_equal(read(log).measurements, compass.measurements)


def test_the_sign_of_the_range_rate_can_be_flipped():
    log = read("time,range,az_rad,doppler_kmh\n0,9,1,36\n", bearings="mathematical", flip_range_rate=True)
    assert_allclose(log.measurements, [[9, 1, -10]])
    with pytest.raises(TypeError, match="flip_range_rate is 1"):
        hlmb.LogFormat(flip_range_rate=1)


def test_noise_floor():
    log = columns(time=TIMES, x=X, y=Y, power_dBm=10 * np.log10(AMPLITUDES**2 / 2) - 90)
    assert_clean(read(log, noise_floor_db=-90))
    volts = columns(time=TIMES, x=X, y=Y, amplitude=AMPLITUDES / math.sqrt(2) * 10)
    assert_clean(read(volts, noise_floor_db=20))
    with pytest.warns(UserWarning, match="Set noise_floor_db"):
        read(log)


@pytest.mark.parametrize("mark", ["N/A", "", "nan", "-9.9e+37", "-999", "lost"])
def test_a_row_with_a_missing_value_is_left_out_aloud(mark):
    with pytest.warns(UserWarning, match="1 of 24 rows .* line 4"):
        log = read(edited(4, f"0.5,1,{mark},3"), missing=[-999, "lost"])
    assert_array_equal(log.rows, np.delete(np.arange(24), 2))
    assert_array_equal(log.measurements[:, 0], np.delete(X, 2))


REFUSED = {
    "line 3: in column 'y', '12 m' is not": edited(3, "0.5,1,12 m,3"),
    "line 3: in column 'y', 'inf' is not": edited(3, "0.5,1,inf,3"),
    "line 3: in column 'y', '1_0' is not": edited(3, "0.5,1,1_0,3"),
    "line 3: in column 'y', '10²' is not": edited(3, "0.5,1,10²,3"),
    "line 3: in column 'time', '#REF!' is not": edited(3, "#REF!,1,2,3"),
    "line 3: the row has 5 cells": edited(3, "0.5,1,852.25,2,3"),
    "line 25: the row has 2 cells": edited(25, "7.5,55"),
    "line 3: the row cannot be split": edited(3, '0.5,1,2,3,"open', noted("a")),
    "line 3: the amplitude is -3.* dB": edited(3, "0.5,1,2,-3"),
    "line 9: the time goes back from 2.5 s to 1 s": edited(9, "1,1,2,3"),
    "line 1: this row stands above the header": "0,1,2,3\n" + CLEAN,
    "line 2: the mark in '1,234'": "time;x;y\n0;1,234;5\n",
    "line 3: .*the mark in '1.234'": "time;x;y\n0;1,5;5\n0;1.234;5\n",
    "line 2: .* the day or the month": stamped("01/02/2024 00:00:0{}"),
    "line 2: .* not a date in the calendar": stamped("2023-02-29 00:00:0{}"),
    "line 2: '0:0:01:5' is not a date or a time": "time,x,y\n0:0:01:5,1,2\n",
    "line 3: only some .* time zone": "time,x,y\n2024-01-01T00:00Z,1,2\n2024-01-01T00:01,1,2\n",
    "line 2: .* 1617300000: the stamps were rounded": stamped("1.6173e+09"),
    "line 2: .* units.time": stamped("161730000{}500"),
    "line 2: .* spreadsheet's day numbers": columns(time=45414 + TIMES / 86400, x=X, y=Y),
    "line 3: '#12' could start a comment or a row": "id,time,x,y\na,0,1,2\n#12,0,3,4\n",
    "no header .* Number them": text(None, delimiter=" "),
    r"columns 2 \('x'\) and 4 \('X'\) could each be the x": text(["time", "x", "y", "X"]),
    "no column for x and y.* 'foo'": text(["time", "foo", "y", "a"]),
    "'furlong' .* not a known unit": text(["time", "x [furlong]", "y", "a"]),
    "'y' has no unit": text(["time", "x [km]", "y", "a"]),
    "'bearing' has no unit": text(["time", "range", "bearing", "a"]),
    "'snr' has no unit": text(["time", "x", "y", "snr"]),
    "scan numbers but no times": text(["scan", "x", "y", "a"]),
    "no row below it": "time,x,y\n",
    "no table of detections": "",
    "not a text, Parquet, NPZ or ASTERIX": bytes(range(256)) + bytes(100),
    "compressed file is damaged": gzip.compress(CLEAN.encode())[:-20],
    "cannot be read as NPZ": b"PK\x03\x04 and no more",
    "line 2: the line is longer than the limit": "time,x,y\n" + "1" * (1 << 22),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_ambiguous_is_refused_with_its_cause(message):
    with pytest.raises(ValueError, match=message):
        read(REFUSED[message])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"amplitud": "a"}}, "Did you mean 'amplitude'"),
        ({"columns": {"x": "ex"}}, "Did you mean 'x'"),
        ({"columns": {"x": 0}}, "number from 1"),
        ({"columns": {"x": 9}}, "only 4 columns"),
        ({"columns": {"x": 2, "y": 2}}, "column 2 is both"),
        ({"units": {"x": "deg"}}, "units.x is 'deg'"),
        ({"units": {"time": "ms"}}, "headed 'time_s'"),
        ({"encoding": "rot13"}, "text codec"),
        ({"delimiter": ", "}, "one character"),
        ({"period": -1}, "at least 0"),
    ],
)
def test_bad_formats(options, message):
    with pytest.raises(ValueError, match=message):
        read(text(["time_s", "x", "y", "a"]), **options)


def test_npz(tmp_path):
    path = tmp_path / "log.npz"
    np.savez(path, times=TIMES, measurements=np.c_[X, Y], amplitudes=AMPLITUDES, settings=np.arange(3))
    assert_clean(hlmb.read_log(path))
    stamps = np.datetime64("2024-05-25T13:01") + (TIMES * 1000).astype("timedelta64[ms]")
    np.savez(path, log=np.rec.fromarrays([stamps, X, Y, AMPLITUDES], names=HEADER))
    assert_clean(hlmb.read_log(path), MAY_25)
    np.savez(path, time=TIMES, x=X, y=Y[:5])
    with pytest.raises(ValueError, match="'y' has 5 entries"):
        hlmb.read_log(path)
    np.savez(path, time=TIMES.astype(object), x=X, y=Y)
    with pytest.raises(ValueError, match="pickle"):
        hlmb.read_log(path)


def test_parquet(tmp_path):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    stamps = arrow.array(((MAY_25 + TIMES) * 1000).astype(np.int64), arrow.timestamp("ms", "Europe/Madrid"))
    table = arrow.table({"time": stamps, "x": X.astype(str), "y": Y.astype(np.float32), "a": AMPLITUDES})
    parquet.write_table(table, tmp_path / "log")
    assert_clean(hlmb.read_log(tmp_path / "log"), MAY_25)
    with pytest.raises(ValueError, match="Parquet file is damaged"):
        read((tmp_path / "log").read_bytes()[:-9])


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
def test_pipes(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    assert_clean(hlmb.read_log("-"))
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_text, args=[CLEAN], daemon=True).start()
    assert_clean(hlmb.read_log(tmp_path / "pipe"))


def test_a_format_can_be_sent_to_a_worker():
    log_format = hlmb.LogFormat(columns={"x": 2}, missing=[-999])
    assert pickle.loads(pickle.dumps(log_format)) == log_format
