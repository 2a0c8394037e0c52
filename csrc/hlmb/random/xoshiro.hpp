// Blackman and Vigna's xoshiro256++ generator, of period 2^256 − 1.
#pragma once

#include <cstdint>

#include "hlmb/random/stream_key.hpp"

namespace hlmb {

// Word is std::uint64_t for one stream, or a register of them for a stream in each lane.
template <class Word>
struct BasicXoshiro {
    Word state[4];  // never all zero

    [[gnu::always_inline]] static BasicXoshiro from_key(Word key) {
        return {{split_mix(key), split_mix(key), split_mix(key), split_mix(key)}};
    }

    [[gnu::always_inline]] Word next() {
        const Word result = rotate_left(state[0] + state[3], 23) + state[0];
        const Word shifted = state[1] << 17;
        state[2] ^= state[0];
        state[3] ^= state[1];
        state[1] ^= state[2];
        state[0] ^= state[3];
        state[2] ^= shifted;
        state[3] = rotate_left(state[3], 45);
        return result;
    }

    // Skips 2^128 draws. The step T is linear over GF(2), so T^(2^128) is a polynomial in T of degree below
    // 256; these are its coefficients.
    void jump() {
        constexpr std::uint64_t kPolynomial[] = {0x180ec6d33cfd0aba, 0xd5a61266f0c9392c, 0xa9582618e03fc9aa,
                                                 0x39abdc4529b1661c};
        BasicXoshiro sum{};
        for (int degree = 0; degree < 256; ++degree, next()) {
            if ((kPolynomial[degree / 64] >> (degree % 64) & 1) == 0) continue;
            for (int word = 0; word < 4; ++word) sum.state[word] ^= state[word];
        }
        *this = sum;
    }

  private:
    [[gnu::always_inline]] static Word rotate_left(Word x, int bits) { return x << bits | x >> (64 - bits); }
};

using Xoshiro = BasicXoshiro<std::uint64_t>;

// The top 53 bits as a number in [0, 1).
constexpr double unit_interval(std::uint64_t bits) { return static_cast<double>(bits >> 11) * 0x1p-53; }

}  // namespace hlmb
