// Names for random streams. A track's draws depend on (seed, label, scan) alone, never on which thread made
// them or in what order.
#pragma once

#include <cstdint>

namespace hlmb {

// One step of Vigna's SplitMix64, on one 64-bit word or on a register of them.
template <class Word>
[[gnu::always_inline]] constexpr Word split_mix(Word& state) {
    Word z = state += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
}

// The key of the stream numbered `index` below the stream `parent`.
constexpr std::uint64_t stream_key(std::uint64_t parent, std::uint64_t index) {
    std::uint64_t state = split_mix(parent) ^ index;
    return split_mix(state);
}

}  // namespace hlmb
