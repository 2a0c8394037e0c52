// One vector register of doubles, for *.lanes.cpp files only.
//
// Everything here lives in a namespace named after the instruction set. Otherwise the linker could keep the
// AVX-512 copy of an inline function and hand it to the baseline path. For the same reason a kernel takes
// plain pointers and uses no standard container.
#pragma once

#include <cstddef>
#include <cstdint>

#include "hlmb/simd/isa.hpp"

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#ifndef HLMB_ISA
#define HLMB_ISA baseline
#endif

// A kernel is quick only as one function, but then a sanitizer takes minutes to compile it. Builds that only
// check results define HLMB_QUICK_BUILD.
#if defined(HLMB_QUICK_BUILD) || defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define HLMB_INLINE inline
#define HLMB_INLINED
#else
#define HLMB_INLINE [[gnu::always_inline]] inline
#define HLMB_INLINED __attribute__((always_inline))  // the same for a lambda
#endif

namespace hlmb::HLMB_ISA {

inline constexpr Isa kIsa = Isa::HLMB_ISA;
inline constexpr int kLanes = kIsa == Isa::avx512 ? 8 : kIsa == Isa::avx2 ? 4 : 2;

// Arithmetic works lane by lane; a comparison gives a Mask, and `mask ? a : b` selects.
using Real [[gnu::vector_size(8 * kLanes)]] = double;
using Bits [[gnu::vector_size(8 * kLanes)]] = std::uint64_t;
using Mask = decltype(Real{} < Real{});

HLMB_INLINE Real splat(double value) { return value - Real{}; }
HLMB_INLINE Bits to_bits(Real x) { return __builtin_bit_cast(Bits, x); }
HLMB_INLINE Real from_bits(Bits x) { return __builtin_bit_cast(Real, x); }
HLMB_INLINE Real min(Real a, Real b) { return a < b ? a : b; }
HLMB_INLINE Real max(Real a, Real b) { return a > b ? a : b; }
HLMB_INLINE Real abs(Real x) { return from_bits(to_bits(x) << 1 >> 1); }

HLMB_INLINE Real clamp(Real x, Real low, Real high) { return min(max(x, low), high); }
HLMB_INLINE Real copysign(Real size, Real sign) {
    return from_bits(to_bits(abs(size)) | to_bits(sign) >> 63 << 63);
}

HLMB_INLINE Real sqrt(Real x) {
    Real root;
    for (int lane = 0; lane < kLanes; ++lane) root[lane] = __builtin_sqrt(x[lane]);
    return root;
}

// A bit for each lane, the first lane's lowest.
template <class Lanes>
HLMB_INLINE unsigned bits_of(Lanes mask) {
#if defined(__x86_64__)
    if constexpr (sizeof mask == 64) return _mm512_movepi64_mask(__builtin_bit_cast(__m512i, mask));
    if constexpr (sizeof mask == 32) return _mm256_movemask_pd(__builtin_bit_cast(__m256d, mask));
    if constexpr (sizeof mask == 16) return _mm_movemask_pd(__builtin_bit_cast(__m128d, mask));
#else
    return (mask[0] & 1) | (mask[1] & 2);
#endif
}

HLMB_INLINE bool any(Mask mask) { return bits_of(mask) != 0; }

// How many lanes the items from `first` up to `count` fill.
HLMB_INLINE int lanes_left(std::size_t first, std::size_t count) {
    return count - first < kLanes ? static_cast<int>(count - first) : kLanes;
}

// Spare lanes repeat the last item, so that they compute something harmless. A short tail thus runs the same
// instructions as a full register, and no result depends on where in a batch its item stood.
HLMB_INLINE Real load(const double* from, int count = kLanes, std::ptrdiff_t stride = 1) {
    Real x;
    if (count == kLanes && stride == 1) {
        __builtin_memcpy(&x, from, sizeof x);
    } else {
        for (int lane = 0; lane < kLanes; ++lane) x[lane] = from[(lane < count ? lane : count - 1) * stride];
    }
    return x;
}

HLMB_INLINE void store(Real x, double* to, int count = kLanes, std::ptrdiff_t stride = 1) {
    if (count == kLanes && stride == 1) {
        __builtin_memcpy(to, &x, sizeof x);
    } else {
        // With `count` as its bound, the loop would become a call of memcpy.
#pragma GCC unroll 8
        for (int lane = 0; lane < kLanes; ++lane) {
            if (lane < count) to[lane * stride] = x[lane];
        }
    }
}

}  // namespace hlmb::HLMB_ISA
