import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.goodness_of_fit import assert_uniform

from hlmb import Xoshiro256


def at_state(words):
    bits = Xoshiro256(0)
    bits.state = {"bit_generator": "Xoshiro256", "state": {"s": words}}
    return bits


def state_bits(generator):
    return np.unpackbits(np.array(generator.state["state"]["s"], "<u8").view(np.uint8), bitorder="little")


def test_known_outputs():
    assert at_state([1, 2, 3, 4]).random_raw(10).tolist() == [
        41943041,
        58720359,
        3588806011781223,
        3591011842654386,
        9228616714210784205,
        9973669472204895162,
        14011001112246962877,
        12406186145184390807,
        15849039046786891736,
        10450023813501588000,
    ]


def test_a_jump_is_the_step_matrix_squared_128_times():
    columns = []
    for bit in range(256):
        unit = at_state([1 << bit % 64 if word == bit // 64 else 0 for word in range(4)])
        unit.random_raw()
        columns.append(state_bits(unit))
    matrix = np.array(columns, np.float32).T
    for _ in range(128):
        matrix = ((matrix @ matrix).astype(np.int32) & 1).astype(np.float32)
    start = Xoshiro256(1)
    once = matrix @ state_bits(start) % 2
    assert_array_equal(state_bits(start.jumped()), once)
    assert_array_equal(state_bits(start.jumped(2)), matrix @ once % 2)
    assert start.state == Xoshiro256(1).state


def test_numpy_draws_uniformly_from_it():
    generator = np.random.Generator(Xoshiro256(2))
    assert_uniform(generator.random(200_000))
    assert_uniform(generator.integers(2**32, size=200_000, dtype=np.uint32) / 2**32)


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_continues_the_stream_and_the_spawning(clone):
    original = Xoshiro256(3)
    original.random_raw(5)
    twin = clone(original)
    assert_array_equal(twin.random_raw(5), original.random_raw(5))
    assert twin.seed_seq.state == original.seed_seq.state


def test_a_pickled_generator_continues():
    generator = np.random.Generator(Xoshiro256(4))
    generator.random(3, dtype=np.float32)
    assert_array_equal(pickle.loads(pickle.dumps(generator)).normal(size=9), generator.normal(size=9))


def test_spawned_streams_are_distinct_and_repeatable():
    first, again = ([child.random_raw(100) for child in Xoshiro256(5).spawn(4)] for _ in range(2))
    assert_array_equal(first, again)
    assert np.unique([*first, Xoshiro256(5).random_raw(100)]).size == 500


@pytest.mark.parametrize("words", [[0, 0, 0, 0], [1, 2, 3], [1, 2, 3, -4], [1, 2, 3, 2**64], None])
def test_a_bad_state_is_refused_and_changes_nothing(words):
    bits = Xoshiro256(6)
    with pytest.raises(ValueError, match="state"):
        bits.state = {"bit_generator": "Xoshiro256", "state": {"s": words}}
    assert bits.state == Xoshiro256(6).state
