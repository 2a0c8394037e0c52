// Operations that combine or move the lanes of one register, for *.lanes.cpp files only.
#pragma once

#include "hlmb/simd/sizes.hpp"

namespace hlmb::HLMB_ISA {

template <class Lanes>
HLMB_INLINE Lanes lane_numbers() {
    return []<int... lane>(std::integer_sequence<int, lane...>)
               HLMB_INLINED { return Lanes{lane...}; }(kEachLane);
}

template <int apart, int... lane>
HLMB_INLINE Real exchange(Real x, std::integer_sequence<int, lane...>) {
    return __builtin_shufflevector(x, x, (lane ^ apart)...);
}

// The largest lane, in every lane.
template <int apart = kLanes / 2>
HLMB_INLINE Real largest(Real x) {
    if constexpr (apart == 0) {
        return x;
    } else {
        return largest<apart / 2>(max(x, exchange<apart>(x, kEachLane)));
    }
}

// For each choice among four lanes, the order of their halves that puts the chosen ones first.
struct CompressionTable {
    alignas(32) std::uint32_t halves[16][8] = {};

    consteval CompressionTable() {
        for (unsigned bits = 0; bits < 16; ++bits) {
            for (unsigned half = 0, to = 0; half < 8; ++half) {
                if (bits >> half / 2 & 1) halves[bits][to++] = half;
            }
        }
    }
};

// Moves the lanes whose bits are set to the front, in order. The rest hold anything.
template <class Lanes>
HLMB_INLINE Lanes compress(Lanes x, unsigned bits) {
#if defined(__x86_64__)
    if constexpr (sizeof x == 64) {
        return __builtin_bit_cast(Lanes, _mm512_maskz_compress_pd(bits, __builtin_bit_cast(__m512d, x)));
    }
    if constexpr (sizeof x == 32) {
        static constexpr CompressionTable kTable;
        const __m256i order = _mm256_load_si256(reinterpret_cast<const __m256i*>(kTable.halves[bits]));
        return __builtin_bit_cast(Lanes, _mm256_permutevar8x32_ps(__builtin_bit_cast(__m256, x), order));
    }
#endif
    x[0] = x[~bits & 1];
    return x;
}

HLMB_INLINE int count_bits(unsigned bits) {
    return kLanes == 2 ? static_cast<int>((bits + 1) / 2) : __builtin_popcount(bits);
}

}  // namespace hlmb::HLMB_ISA
