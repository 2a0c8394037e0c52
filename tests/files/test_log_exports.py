"""Logs as other programs write them are read as saved."""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hlmb

MARCH_9 = 1_646_784_000  # 2022
TIMES = np.array([58.5, 58.75, 59.0, 59.25, 60.0])


def read(header, row, **options):
    """`row` is a pattern, filled in for each of TIMES, which count from 07:00."""
    rows = [
        row.format(k=k, t=t, m=int(t // 60), s=t % 60, whole=int(t % 60), ms=round(t % 1 * 1000), sec=int(t))
        for k, t in enumerate(TIMES, 1)
    ]
    return hlmb.read_log(io.BytesIO("\n".join([header, *rows]).encode()), format=hlmb.LogFormat(**options))


@pytest.mark.parametrize(
    ("header", "row", "options", "origin"),
    [
        ("y,m,d,h,m,s", "2022,3,9,7,{m},{s}", {}, MARCH_9 + 25200),
        ("dd,MM,yy,hh,mm,ss,ms", "9,3,22,7,{m},{whole},{ms}", {}, MARCH_9 + 25200),
        ("Hour,Minute,Second,Day,Month,Year", "7,{m},{s},9,3,2022", {}, MARCH_9 + 25200),
        ("year,month,day,time", "2022,3,9,07:0{m}:{s:05.2f}", {}, MARCH_9 + 25200),
        ("date,hour,min,sec", "2022-03-09,7,{m},{s}", {}, MARCH_9 + 25200),
        ("date,hour,min,sec", "2022-03-09T07:0{m}:{s:05.2f},7,{m},{whole}", {}, MARCH_9 + 25200),
        ("header.stamp.sec,header.stamp.nanosec", "{sec},{ms}000000", {}, 0),
        ("time_s,time_ms", "{sec},{ms}", {}, 0),
        ("time_ms,note,time_s", "{ms},a,{sec}", {}, 0),
        ("millis,second,minute,hour", "{ms},{whole},{m},7", {}, 25200),
        ("time_h,time_min,time_s", "7,{m},{s}", {}, 25200),
        ("time,ms", "07:0{m}:{whole:02},{ms}", {}, 25200),
        ("time,ms", "07:0{m}:{whole:02},{ms}", {"columns": {"time": "time"}}, 25200),
        ("time,ms", "{t},17", {}, 0),
        ("p,q,u", "7,{m},{s}", {"columns": {"time": ["p", "q", 5]}}, 25200),
        ("frame_ms,time", "{ms},{t}", {}, 0),
        ("time_s,stamp", "{sec},07:0{m}:{s:05.2f}", {}, 25200),
        ("utc,t [ms]", "2022-03-09 07:0{m}:{whole:02},{sec}{ms:03}", {}, 0),
        ("time_s,time_ms", "{t},{sec}{ms:03}", {}, 0),
    ],
)
def test_a_time_in_several_columns(header, row, options, origin):
    log = read(f"X,Y,{header}", "{k},5," + row, **options)
    assert_allclose(log.times - origin, TIMES, rtol=0, atol=1e-6)
    assert log.measurements.tolist() == [[k, 5] for k in range(1, 6)]


@pytest.mark.parametrize("heading", ["exposure_time_ms", "ms"])
def test_another_duration_is_no_fraction_of_the_time(heading):
    assert read(f"x,y,time,{heading}", "1,2,{k},{ms}").times.tolist() == [1, 2, 3, 4, 5]


def test_a_list_of_one_ignores_the_fraction():
    assert read("x,y,t,ms", "1,2,{sec},{ms}", columns={"time": ["t"]}).times.tolist() == [58, 58, 59, 59, 60]


@pytest.mark.parametrize(
    ("header", "row", "options", "message"),
    [
        ("time,stamp", "{t},{k}0", {}, "could each be the time"),
        (
            "year,month,day,t",
            "2022,2,30,{t}",
            {},
            "line 2: year 2022, month 2, day 30 is not in the calendar",
        ),
        ("year,month,day,scan", "2022,2,3,{k}", {}, "no column for the time of day"),
        ("h,m,s", "7,{m},{s}", {"units": {"time": "s"}}, "units.time cannot serve a list"),
        ("t,u", "{t},1", {"columns": {"date": ["t", "u"]}}, "the year, the month and the day"),
        ("t,u", "{t},1", {"columns": {"x": ["t", "u"]}}, "must be a heading"),
    ],
)
def test_times_that_make_no_sense_are_refused(header, row, options, message):
    with pytest.raises(ValueError, match=message):
        read(f"X,Y,{header}", "1,2," + row, **options)


@pytest.mark.parametrize(
    ("header", "row", "first"),
    [
        ("Target_northing,Target_easting,Target_true_depth", "3,4,31", [4, 3, 31]),
        (
            "Target_northing,Target_easting,Distance_minor_axis,Distance_major_axis",
            "9.9e+37,9.9e+37,1,2",
            [2, 1, 30],
        ),
        ("Angle_minor_axis,Angle_major_axis", "-1.8,3.6", [30, np.pi / 50, -np.pi / 100]),
    ],
)
def test_echoview(header, row, first):
    log = read(
        f"Ping_number,Ping_date,Ping_time,Ping_milliseconds,Target_range,TS_uncomp,TS_comp,{header}",
        "{k},2022-03-09,07:0{m}:{whole:02},{ms:.1f},30,-47,-40," + row,
        noise_floor_db=-60,
    )
    assert_allclose(log.scan_times - MARCH_9 - 25200, TIMES, rtol=0, atol=1e-6)
    assert_allclose(log.measurements[0], first)
    assert_allclose(log.amplitudes**2 / 2, 100)


@pytest.mark.parametrize(
    ("header", "options", "first"),
    [
        ("x [µm],y (micron),u,v", {}, [1e-6, 2e-6]),
        ("x_px,y_px,x_um,y_um", {}, [3e-6, 4e-6]),
        ("x (px),y (pixels),u,v", {}, [1, 2]),
        ("X_px,Y_px,width_px,height_px", {}, [1, 2]),
        ("x_px,y_px,x_m,y_m", {}, [3, 4]),
        ("x [µm],y [µm],u,v", {"units": {"x": "m", "y": "m"}}, [1, 2]),
        ("x_um,y_um,u,v", {"columns": {"x": "x_um", "y": "y_um"}}, [1, 2]),
    ],
)
def test_positions_in_an_image(header, options, first):
    assert_allclose(read(f"t,{header}", "{t},1,2,3,4", **options).measurements[0], first)


def test_tenths_of_a_db():
    for heading in ("snr", "snr_db", "snr [0.1 dB]"):
        log = read(f"t,x,y,{heading}", "{t},1,2,200", units={"amplitude": "0.1dB"})
        assert_allclose(log.amplitudes**2 / 2, 100)


def test_longitude_is_not_taken_for_metres_in_silence():
    with pytest.warns(UserWarning, match="'Lat' is read as metres"):
        read("t,Lon,Lat", "{t},2.1,41.3", columns={"x": "Lon", "y": "Lat"})
