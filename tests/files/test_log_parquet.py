"""Typed columns keep their meaning, and do not pass through the rules for text."""

import csv
import io
from decimal import Decimal

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hlmb

pa, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
PLACES = {"x": [10.0, 20.0, 30.0], "y": [5.0, 6.0, 7.0]}
NOON = 1_700_049_600  # 2023-11-15, in UTC


def read(columns, **options):
    file = io.BytesIO()
    parquet.write_table(pa.table(PLACES | columns), file)
    file.seek(0)
    return hlmb.read_log(file, format=hlmb.LogFormat(**options))


@pytest.mark.parametrize(
    ("heading", "column", "start"),
    [
        ("time_us", pa.array([0, 250_000, 500_000], pa.duration("us")), 0),
        ("time [min]", pa.array([0, 250, 500], pa.duration("ms")), 0),
        ("time", pa.array([60_000, 60_250, 60_500], pa.time32("ms")), 60),
        ("tod", pa.array([3, 250_000_003, 500_000_003], pa.time64("ns")), 3e-9),
        ("time_ns", pa.array(NOON * 10**9 + np.arange(3) * 250_000_000, pa.timestamp("ns", "+05:30")), NOON),
        ("time_ms", pa.array([0, 250, 500], pa.uint16()), 0),
        ("time", pa.array([Decimal("1.000"), Decimal("1.250"), Decimal("1.500")]), 1),
        ("time", pa.array(["0", "0.25", "0.5"]), 0),
        ("time", pa.array(["00:00:02", "00:00:02.25", "00:00:02.5"]).dictionary_encode(), 2),
    ],
)
def test_every_type_of_time(heading, column, start):
    assert_allclose(read({heading: column}).times - start, [0, 0.25, 0.5], atol=1e-12)


def test_a_typed_date_and_time_of_day_add_up():
    days, clock = pa.array([NOON // 86400] * 3, pa.date32()), pa.array([43200, 43201, 43202], pa.time32("s"))
    assert read({"date": days, "time": clock}).times.tolist() == [NOON, NOON + 1, NOON + 2]


def test_a_duration_in_an_archive_takes_no_unit_from_its_name(tmp_path):
    np.savez(tmp_path / "log.npz", time_ms=np.array([0, 500, 1000], "timedelta64[ms]"), **PLACES)
    assert hlmb.read_log(tmp_path / "log.npz").times.tolist() == [0, 0.5, 1]


def test_decimals_ignore_the_decimal_mark_of_text():
    column = pa.array([Decimal("1.234"), Decimal("0.001"), Decimal("-7.100")])
    assert read({"t": [0, 1, 2], "x": column}, decimal=",").measurements[:, 0].tolist() == [
        1.234,
        0.001,
        -7.1,
    ]


@pytest.mark.parametrize(
    "column",
    [
        pa.array([1, -999.9, 3], pa.float32()),
        pa.array([1, None, 3], pa.int64()),
        pa.array([Decimal("1.0"), Decimal("-999.9"), Decimal("3.0")]),
        pa.array([Decimal(1), None, Decimal(3)]),
        pa.array(["1", None, "3"]),
    ],
)
def test_missing_values_of_every_type(column):
    with pytest.warns(UserWarning, match="1 of 3 rows"):
        log = read({"t": [0, 1, 2], "x": column}, missing=[-999.9])
    assert log.measurements[:, 0].tolist() == [1, 3]


def test_long_sensor_numbers_stay_apart_beside_a_null():
    names = [2**60 + 1, 2**60 + 2]
    with pytest.warns(UserWarning, match="1 of 3 rows"):
        assert read(
            {"t": [0, 1, 2], "sensor": [names[1], None, names[0]]}, sensors=names
        ).sensors.tolist() == [1, 0]


def test_unused_columns_are_copied_as_they_are(run):
    copied = {
        "id": (pa.array([2**62 + 1, None, -4]), [str(2**62 + 1), "", "-4"]),
        "price": (pa.array([Decimal("1.50"), None, Decimal("2.00")]), ["1.50", "", "2.00"]),
        "gain": (pa.array([0.1, None, 2], pa.float32()), ["0.1", "", "2.0"]),
        "tick": (pa.array([1, None, 0], pa.time64("ns")), ["00:00:00.000000001", "", "00:00:00.000000000"]),
        "wait": (pa.array([1500, None, 0], pa.duration("ms")), ["1.5", "", "0.0"]),
        "seen": (
            pa.array([NOON * 1000, None, NOON * 1000 + 1], pa.timestamp("ms", "UTC")),
            ["2023-11-15T12:00:00.000+00:00", "", "2023-11-15T12:00:00.001+00:00"],
        ),
        "cells": (pa.array([[1, 2], None, []]), ["[1, 2]", "", "[]"]),
        "raw": (pa.array([b"ok", None, b"\xff"]), ["ok", "", "\ufffd"]),
        "flag": (pa.array([True, None, False]), ["True", "", "False"]),
    }
    columns = {"t": [0, 1, 2], "a": [3, 3, 3], "ticks": pa.array([[1], [2], [3]], pa.list_(pa.time64("ns")))}
    columns |= {name: column for name, (column, _) in copied.items()}
    parquet.write_table(pa.table(PLACES | columns), "log.parquet")
    run("track log.parquet -c radar.toml --labelled out.csv")
    with open("out.csv", newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert {name: [row[name] for row in rows] for name in copied} == {n: c for n, (_, c) in copied.items()}
