// exp and log across lanes, for *.lanes.cpp files only. Each is within 2 ulp of the true value.
#pragma once

#include "hlmb/simd/lanes.hpp"

namespace hlmb::HLMB_ISA {

inline constexpr double kInf = __builtin_inf();

// ln 2 in two parts. The first ends in enough zero bits that its product with any exponent is exact.
inline constexpr double kLn2High = 0x1.62e42feep-1, kLn2Low = 0x1.a39ef35793c76p-33;

// Adding this rounds a small number to an integer and leaves that integer in the low bits.
inline constexpr double kRounder = 0x1.8p52;

// c0 + c1 x + c2 x² + ...
template <class... Rest>
HLMB_INLINE Real polynomial(Real x, double first, Rest... rest) {
    if constexpr (sizeof...(rest) == 0) {
        return splat(first);
    } else {
        return first + x * polynomial(x, rest...);
    }
}

HLMB_INLINE Real exp(Real x) {
    x = x < -746.0 ? splat(-746.0) : x > 710.0 ? splat(710.0) : x;
    const Real n = (x * 1.4426950408889634 + kRounder) - kRounder;
    const Real r = (x - n * kLn2High) - n * kLn2Low;
    const Real series =
        polynomial(r, 1.0 / 2, 1.0 / 6, 1.0 / 24, 1.0 / 120, 1.0 / 720, 1.0 / 5040, 1.0 / 40320, 1.0 / 362880,
                   1.0 / 3628800, 1.0 / 39916800, 1.0 / 479001600, 1.0 / 6227020800);
    // 2^n goes on in two halves, so that results near overflow and among the subnormals come out right.
    const auto two_to = [](Real k) { return from_bits((to_bits(k + kRounder) + 1023) << 52); };
    const Real half = (n * 0.5 + kRounder) - kRounder;
    return (1.0 + (r + r * r * series)) * two_to(half) * two_to(n - half);
}

// log(x 2^shift), for x finite, positive and not subnormal.
HLMB_INLINE Real log_of_normal(Real x, Real shift = Real{}) {
    // x = 2^n (1 + f) with 1 + f in [√½, √2), and log(1 + f) = 2 atanh(s) with s = f / (2 + f).
    constexpr std::uint64_t kOne = 0x3ff0000000000000, kRootHalf = 0x3fe6a09e667f3bcd;
    const Bits exponent = (to_bits(x) + (kOne - kRootHalf)) >> 52;
    const Real f = from_bits(to_bits(x) - (exponent << 52) + kOne) - 1.0;
    const Real n = from_bits(exponent | to_bits(splat(0x1p52))) - (0x1p52 + 1023 - shift);
    const Real s = f / (2.0 + f), s2 = s * s;
    const Real series = s2 * polynomial(s2, 2.0 / 3, 2.0 / 5, 2.0 / 7, 2.0 / 9, 2.0 / 11, 2.0 / 13, 2.0 / 15,
                                        2.0 / 17, 2.0 / 19, 2.0 / 21);
    return n * kLn2High + (f - (s * (f - series) - n * kLn2Low));
}

HLMB_INLINE Real log(Real x) {
    const Mask subnormal = x < 0x1p-1022;
    const Real finite = log_of_normal(subnormal ? x * 0x1p54 : x, subnormal ? splat(-54.0) : Real{});
    const Real edge = x == 0.0 ? splat(-kInf) : x < 0.0 ? splat(__builtin_nan("")) : x;
    return (x > 0.0) & (x < kInf) ? finite : edge;
}

}  // namespace hlmb::HLMB_ISA
