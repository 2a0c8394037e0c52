// Elementary functions across lanes, for *.lanes.cpp files only. exp and log are within 2 ulp of the truth.
#pragma once

#include "hlmb/simd/lanes.hpp"

namespace hlmb::HLMB_ISA {

inline constexpr double kInf = __builtin_inf();

// ln 2 in two parts. The first ends in enough zero bits that its product with any exponent is exact.
inline constexpr double kLn2High = 0x1.62e42feep-1, kLn2Low = 0x1.a39ef35793c76p-33;

// Adding this rounds a small number to an integer and leaves that integer in the low bits.
inline constexpr double kRounder = 0x1.8p52;

// The low 52 bits as a number in [1, 2).
HLMB_INLINE Real one_to_two(Bits bits) {
    return from_bits((bits & 0x000fffffffffffff) | to_bits(splat(1.0)));
}

// c0 + c1 x + c2 x² + ...
template <class... Rest>
HLMB_INLINE Real polynomial(Real x, double first, Rest... rest) {
    if constexpr (sizeof...(rest) == 0) {
        return splat(first);
    } else {
        return first + x * polynomial(x, rest...);
    }
}

// e^r − 1 − r, for |r| ≤ ½ ln 2.
HLMB_INLINE Real exp_remainder(Real r) {
    // Even and odd terms apart, to halve the latency.
    const Real r2 = r * r;
    return r2 * (polynomial(r2, 1.0 / 2, 1.0 / 24, 1.0 / 720, 1.0 / 40320, 1.0 / 3628800, 1.0 / 479001600) +
                 r * polynomial(r2, 1.0 / 6, 1.0 / 120, 1.0 / 5040, 1.0 / 362880, 1.0 / 39916800,
                                1.0 / 6227020800));
}

HLMB_INLINE Real exp(Real x) {
    x = x < -746.0 ? splat(-746.0) : x > 710.0 ? splat(710.0) : x;
    const Real n = (x * 1.4426950408889634 + kRounder) - kRounder;
    const Real r = (x - n * kLn2High) - n * kLn2Low;
    // 2^n goes on in two halves, so that results near overflow and among the subnormals come out right.
    const auto two_to = [](Real k) { return from_bits((to_bits(k + kRounder) + 1023) << 52); };
    const Real half = (n * 0.5 + kRounder) - kRounder;
    return (1.0 + (r + exp_remainder(r))) * two_to(half) * two_to(n - half);
}

HLMB_INLINE Real expm1(Real x) {
    const Mask large = abs(x) > 0.34;
    const Real small = x + exp_remainder(x);
    return any(large) ? (large ? exp(x) - 1.0 : small) : small;
}

// 2 atanh(s) / s − 2 for |s| ≤ 0.2, from s². A Chebyshev fit, its even and odd terms apart to halve the
// latency.
HLMB_INLINE Real atanh_remainder(Real s2) {
    const Real s4 = s2 * s2;
    return s2 *
           (polynomial(s4, 0.6666666666666666, 0.2857142856721186, 0.18181736791297387, 0.13209054081797564) +
            s2 * polynomial(s4, 0.40000000000008085, 0.2222222305900626, 0.1538890111368957,
                            0.13614047041090588));
}

// log(x 2^shift), for x finite, positive and not subnormal.
HLMB_INLINE Real log_of_normal(Real x, Real shift = Real{}) {
    // x = 2^n (1 + f) with 1 + f in [√½, √2), and log(1 + f) = 2 atanh(s) with s = f / (2 + f).
    constexpr std::uint64_t kOne = 0x3ff0000000000000, kRootHalf = 0x3fe6a09e667f3bcd;
    const Bits exponent = (to_bits(x) + (kOne - kRootHalf)) >> 52;
    const Real f = from_bits(to_bits(x) - (exponent << 52) + kOne) - 1.0;
    const Real n = from_bits(exponent | to_bits(splat(0x1p52))) - (0x1p52 + 1023 - shift);
    const Real s = f / (2.0 + f);
    return n * kLn2High + (f - (s * (f - atanh_remainder(s * s)) - n * kLn2Low));
}

HLMB_INLINE Real log(Real x) {
    const Mask subnormal = x < 0x1p-1022;
    const Real finite = log_of_normal(subnormal ? x * 0x1p54 : x, subnormal ? splat(-54.0) : Real{});
    const Real edge = x == 0.0 ? splat(-kInf) : x < 0.0 ? splat(__builtin_nan("")) : x;
    return ((x > 0.0) & (x < kInf)) ? finite : edge;
}

// For x ≥ 0. The second term puts back what rounding took from the sum.
HLMB_INLINE Real log1p(Real x) {
    const Real sum = 1.0 + x;
    return log(sum) + (x < 1.0 ? (x - (sum - 1.0)) / sum : Real{});
}

// sin(π x / 2) for |x| ≤ 1, by a Chebyshev fit.
HLMB_INLINE Real quarter_sine(Real x) {
    return x * polynomial(x * x, 1.5707963267948966, -0.6459640975062462, 0.07969262624616565,
                          -0.004681754135304255, 0.0001604411847130916, -3.5988430204672576e-06,
                          5.6921364280986254e-08, -6.684416831856085e-10, 5.87297574479995e-12);
}

}  // namespace hlmb::HLMB_ISA
