// Logarithms of few digits and no division, for *.lanes.cpp files only. The argument is finite, positive and
// not subnormal; any other gives a finite number of no meaning.
#pragma once

#include "hlmb/simd/elementary.hpp"

namespace hlmb::HLMB_ISA {

// Bounds on the absolute error.
inline constexpr double kLog4Error = 1e-4, kLog6Error = 3e-7;

// Read as an integer, x = 2^n m is n + m − 1 but for a scale and an offset. That is its log₂ when m is 1 or
// 2, and a polynomial in m, a Chebyshev fit, makes up the rest.
template <class... Rest>
HLMB_INLINE Real rough_log(Real x, double first, Rest... rest) {
    constexpr double kLn2 = kLn2High + kLn2Low;
    const Real octaves = from_bits(to_bits(x) >> 12 | to_bits(splat(4096.0)));
    return octaves * kLn2 + polynomial(one_to_two(to_bits(x)), first - (4096 + 1023) * kLn2, rest...);
}

HLMB_INLINE Real log_to_4_places(Real x) {
    return rough_log(x, -1.03857926058, 2.09968933504, -1.44059216213, 0.433932442007, -0.0543709335556);
}

HLMB_INLINE Real log_to_6_places(Real x) {
    return rough_log(x, -1.5497765278, 4.21858798966, -5.12504979656, 3.92729932924, -2.01422119666,
                     0.655653732359, -0.122502564392, 0.0100092896178);
}

}  // namespace hlmb::HLMB_ISA
