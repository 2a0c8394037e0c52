"""The core's random number generator as a NumPy BitGenerator."""

from libc.stdint cimport uint32_t, uint64_t
from numpy.random cimport BitGenerator

import numpy as np

from hlmb._support import checks


cdef extern from "hlmb/random/xoshiro.hpp" namespace "hlmb" nogil:
    cdef cppclass Xoshiro:
        uint64_t state[4]
        uint64_t next()
        void jump()

    double unit_interval(uint64_t bits)


cdef uint64_t next_uint64(void* engine) noexcept nogil:
    return (<Xoshiro*>engine).next()


cdef uint32_t next_uint32(void* engine) noexcept nogil:
    return next_uint64(engine) >> 32


cdef double next_double(void* engine) noexcept nogil:
    return unit_interval(next_uint64(engine))


cdef class Xoshiro256(BitGenerator):
    # CPython takes what stands before the dashes for the signature, which an older NumPy's base class lacks.
    """Xoshiro256(seed=None)\n--\n\nBlackman and Vigna's xoshiro256++, of period 2^256 − 1.

    Use it as `np.random.Generator(hlmb.Xoshiro256(7))`.

    `seed` is whatever `numpy.random.SeedSequence` takes, or such a sequence; None takes fresh entropy. For
    parallel streams use `spawn` or `jumped`. It is not fit for cryptography.
    """

    cdef Xoshiro engine

    def __init__(self, seed=None):
        BitGenerator.__init__(self, seed)
        self._bitgen.state = &self.engine
        self._bitgen.next_raw = next_uint64
        self._bitgen.next_uint64 = next_uint64
        self._bitgen.next_uint32 = next_uint32
        self._bitgen.next_double = next_double
        words = self._seed_seq.generate_state(4, np.uint64)
        self.state = {"bit_generator": "Xoshiro256", "state": {"s": words}}

    def jumped(self, jumps=1):
        """Return a copy that is `jumps` × 2^128 draws ahead. Its cost grows with `jumps`."""
        cdef Py_ssize_t count = checks.integer("jumps", jumps, at_least=0, at_most=2**20)
        cdef Xoshiro256 ahead = type(self)()
        ahead.state = self.state
        with nogil:
            for _ in range(count):
                ahead.engine.jump()
        return ahead

    @property
    def state(self):
        """`{"bit_generator": "Xoshiro256", "state": {"s": four 64-bit words}}`, to read or to set."""
        cdef Xoshiro engine
        with self.lock:
            engine = self.engine
        return {"bit_generator": "Xoshiro256", "state": {"s": [engine.state[i] for i in range(4)]}}

    @state.setter
    def state(self, value):
        try:
            name, words = value["bit_generator"], list(value["state"]["s"])
        except (IndexError, KeyError, TypeError):
            name, words = None, []
        if name != "Xoshiro256" or len(words) != 4:
            raise ValueError(f"state is {value!r}, but it must be the four-word state of an Xoshiro256.")
        cdef Xoshiro engine
        for i, word in enumerate(words):
            engine.state[i] = checks.integer(f"state word {i}", word, at_least=0, at_most=2**64 - 1)
        if not any(words):
            raise ValueError("state is all zeros, from which every draw is 0. Set at least one bit.")
        with self.lock:
            self.engine = engine
