"""The replay, as a user works it in a browser."""

import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.browser import Page, chromium
from support.sample_log import save

import hlmb
from hlmb import plot

pytest.importorskip("plotly")

FIELDS = [("time", "f8"), ("label", "i8"), ("state", "f8", (4,)), ("snr_db", "f8"), ("detection", "i8")]
TIMES = np.arange(11.0)
# Track 7 moves at 50 m/s, and coasts at times 4 and 5. Track 12 stands still from time 6.
MOVING = [(t, 7, (30 * t, 30, 40 * t, 40), 10 + t, -1 if t in (4, 5) else 0) for t in TIMES]
HISTORY = np.array(sorted(MOVING + [(t, 12, (300, 0, 100, 0), np.nan, 0) for t in TIMES[6:]]), FIELDS)
WEAK, STRONG = (50, 300), (250, 50)
CLEAR = [0, 0, 0, 0]


@pytest.fixture(scope="module")
def browser():
    with chromium() as driver:
        yield driver


@pytest.fixture
def replay(browser, tmp_path):
    def open_page(history, **options):
        plot.replay(history, tmp_path / "run.html", **options)
        return Page(browser, tmp_path / "run.html")

    return open_page


def test_the_slider_the_trail_and_hovering(replay):
    page = replay(HISTORY, times=[8, 2], positions=[STRONG, WEAK], amplitudes=hlmb.from_db([30, 10]))
    assert page.text("#status") == "time (s): 10.0 · 2 tracks"
    assert not page.find("#note").is_displayed()
    assert page.hover(300, 400) == ["track 7", "speed 50 m/s", "SNR 20.0 dB", "time (s): 10.0"]
    assert page.hover(300, 100) == ["track 12", "speed 0 m/s", "time (s): 10.0"]
    assert page.hover(60, 80) == ["track 7", "speed 50 m/s", "SNR 12.0 dB", "time (s): 2.0"]
    assert 0 < page.painted(*STRONG)[0] < 100 < page.painted(*WEAK)[0]

    def inked(start, end):
        return np.mean([page.painted(30 * t, 40 * t)[3] > 50 for t in np.linspace(start, end, 12)])

    assert 0 < inked(3.5, 5.5) < 0.8 < inked(0.5, 2.5)
    page.choose("#trail", "3 s")
    assert (page.painted(*WEAK), page.painted(*STRONG)[3], inked(0.5, 2.5)) == (CLEAR, 255, 0)

    page.go_to(4)
    assert page.text("#status") == "time (s): 4.0 · 1 track, 1 coasting"
    assert page.hover(120, 160)[0] == "track 7, coasting"
    assert page.find(".point").value_of_css_property("fill") == "rgb(255, 255, 255)"
    assert (page.painted(*STRONG), page.painted(*WEAK)[3]) == (CLEAR, 255)
    page.assert_quiet()


def test_zooming_panning_and_playing(replay):
    page = replay(HISTORY, times=[2], positions=[WEAK])
    whole = page.axes()
    page.zoom(*WEAK, notches=3)
    zoomed = page.axes()
    assert (np.diff(zoomed) < 0.9 * np.diff(whole)).all()
    page.drag((500, 300), (600, 350))
    panned = page.axes()
    assert_allclose(np.diff(panned), np.diff(zoomed))
    assert panned[0, 0] < zoomed[0, 0]
    page.until(lambda: page.painted(*WEAK)[3] == 255)

    page.driver.execute_script(
        "const status = arguments[0]; window.seen = [];"
        "new MutationObserver(() => seen.push(status.textContent)).observe(status, { childList: true })",
        page.find("#status"),
    )
    page.choose("#rate", "3×")
    page.find("#play").click()
    page.until(lambda: page.text("#play") == "Play")
    seen = [float(text.split()[2]) for text in page.driver.execute_script("return seen")]
    assert (seen[0], seen[-1], sorted(set(seen))) == (0, 10, seen)
    assert len(seen) > 3
    assert_allclose(page.axes(), panned)

    # No button may send the run anywhere.
    buttons = page.driver.find_elements("css selector", ".modebar-btn")
    titles = [button.get_attribute("data-title") for button in buttons]
    assert titles == ["Pan", "Zoom", "Zoom in", "Zoom out", "Reset axes"]
    buttons[-1].click()
    page.until(lambda: np.allclose(page.axes(), whole))
    page.assert_quiet()


HOSTILE = "</script><img src=x onerror=alert(1)><!--<a href='y'>&amp;</a> $run %{x}"


def test_text_from_the_log_stays_text(browser, command_line):
    name, heading = "<img src=x onerror=alert(2)>&lt;.csv", f"<b>{HOSTILE}"
    times = np.arange(40) / 2
    save(
        {"time": times, "sensor": [HOSTILE, "b"] * 20, heading: 10 + times, "amplitude": 9 + 0 * times}, name
    )
    Path("radar.toml").write_text(
        "motion.accel_std = 0.01\nbirth.speed_std = 2\namplitude.threshold = 2\n"
        f'log = {{ sensors = ["{HOSTILE}", "b"], measurement = ["{heading}"] }}\n'
        + "[[sensor]]\nnoise_std = 0.1\nregion = [[0, 50]]\nclutter_map = {}\n"
        * 2
    )
    command_line(f"track '{Path(name).resolve()}' -c radar.toml --smooth --plot run.html")
    page = Page(browser, Path("run.html"))
    assert page.text("h1") == browser.title == name
    assert page.texts("h2") == [f"Density of clutter at the end, sensor {each}" for each in (HOSTILE, "b")]
    assert page.text("main > .panel .ytitle") == heading
    _, speed, snr, _ = page.hover(19.5, 29.5)
    assert (speed, snr.partition(" dB")[2]) == ("speed 1 a second", f", sensor {HOSTILE}")
    assert page.texts("img, a[href], a[*|href]") == []
    page.assert_quiet()

    # A zoomed axis of time follows the slider.
    page.zoom(19, 29, notches=2)
    assert page.axes()[0, 0] > 0
    page.go_to(0)
    page.until(lambda: page.axes()[0, 0] < 0)


def test_a_polar_map_is_drawn_from_above(replay):
    given = hlmb.ClutterMap(false_alarms=np.array([[1, 2], [3, 4]]) * 50 * np.pi / 2)
    radar = hlmb.RangeBearingSensor(
        range_std=1, bearing_std=0.01, region=[(0, 100), (np.pi / 2, 3 * np.pi / 2)], clutter_map=given
    )
    page = replay(HISTORY[:0], tracker=hlmb.Tracker(motion=hlmb.ConstantVelocity(accel_std=1), sensor=radar))
    script = "const [{ x, y, z }] = arguments[0].data; return [[...x], [...y], z]"
    x, y, z = page.driver.execute_script(script, page.find("aside .js-plotly-plot"))
    places = [(-20, 20), (-20, -20), (-50, 50), (-50, -50), (-90, 90)]
    drawn = np.array([z[np.searchsorted(y, up)][np.searchsorted(x, along)] for along, up in places], float)
    assert_allclose(10**drawn, [1, 2, 3, 4, np.nan])
    assert (page.text("#status"), page.find("#play").is_enabled()) == ("The run has no scans.", False)
    page.assert_quiet()


def test_a_large_run_is_thinned_with_a_note(replay, monkeypatch):
    for name, most in {"_replay.MOST_AT_ONCE": 1, "_replay.MOST_ROWS": 4, "_view.MOST_DETECTIONS": 5}.items():
        monkeypatch.setattr(f"hlmb.plot.{name}", most)
    reordered = HISTORY.copy()
    reordered["state"] = HISTORY["state"][:, [0, 2, 1, 3]] * [1, 1, 0, 0]
    page = replay(reordered, times=TIMES[1:], positions=[WEAK] * 10, mapping=(0, 1))
    assert page.find("#note").text == (
        "This run is large, so the page shows only 1 of the 2 tracks, chosen longest first; "
        "the tracks of 1 scan in 3; 1 detection in 2."
    )
    assert page.text("#status") == "time (s): 10.0 · 2 tracks"
    assert page.texts(".textpoint") == ["7"]
    page.go_to(1)
    assert page.hover(120, 160) == ["track 7, coasting", "speed 50 m/s", "SNR 14.0 dB", "time (s): 4.0"]


def test_a_refusal_leaves_the_file_as_it_was(tmp_path, monkeypatch):
    path = tmp_path / "run.html"
    path.write_text("before")
    with pytest.raises(ValueError, match="Give times="):
        plot.replay(HISTORY, path, positions=[WEAK])
    with pytest.raises(TypeError, match="tracker is 'radar'"):
        plot.replay(HISTORY, path, tracker="radar")
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    with pytest.raises(ImportError, match=r"needs plotly: pip install 'hlmb\[plot\]'"):
        plot.replay(HISTORY, path)
    assert path.read_text() == "before"
