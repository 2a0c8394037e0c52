import pytest

from hlmb import _core
from hlmb._support.timing import duration, machine, race


def test_rivals_take_turns_and_are_timed_per_item():
    now, calls = [0.0], []

    def rival(name, seconds):
        def call():
            now[0] += seconds
            calls.append(name)

        return call

    timings = race({"a": rival("a", 0.01), "b": rival("b", 0.02)}, items=10, rounds=3, clock=lambda: now[0])
    assert "".join(calls).endswith("aab" * 3)
    assert timings.median("a") == pytest.approx(1e-3)
    assert timings.ratio("b", "a") == pytest.approx(2)
    assert timings.spread("b") == pytest.approx(0, abs=1e-9)
    assert timings.table().splitlines()[1].split() == ["b", "2", "ms", "±", "0%", "2.00×"]


def test_durations_and_machine_read_well():
    assert [duration(x) for x in (3.14159e-9, 999.7e-9, 0.25, 12)] == ["3.14 ns", "1 µs", "250 ms", "12 s"]
    assert _core.active_isa in machine()
