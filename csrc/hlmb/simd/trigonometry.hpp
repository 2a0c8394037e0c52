// Angles across lanes, for *.lanes.cpp files only. Each result is within a few units in the last place of 1.
#pragma once

#include "hlmb/simd/elementary.hpp"

namespace hlmb::HLMB_ISA {

inline constexpr double kPi = 3.141592653589793;

// The same value within half a period of 0. Beyond 2⁵⁰ periods a double has no digits left to tell which.
HLMB_INLINE Real wrap(Real x, double period) {
    const Real turns = x * (1 / period);
    return abs(turns) >= 0x1p50 ? Real{} : x - period * ((turns + kRounder) - kRounder);
}

struct Turn {
    Real cosine, sine;
};

HLMB_INLINE Turn turn_by(Real angle) {
    const Real quarters = wrap(angle, 2 * kPi) * (2 / kPi), size = abs(quarters);
    return {quarter_sine(1.0 - size),
            quarter_sine(size > 1.0 ? copysign(splat(2), quarters) - quarters : quarters)};
}

// x and y must not both be 0.
HLMB_INLINE Real atan2(Real y, Real x) {
    const Real low = min(abs(x), abs(y)), high = max(abs(x), abs(y));
    // The tangent t of the angle to the nearest axis or diagonal, and a Chebyshev fit of atan(t) / t − 1.
    const Mask diagonal = low > 0.41421356237309503 * high;
    const Real t = (diagonal ? low - high : low) / (diagonal ? low + high : high), t2 = t * t, t4 = t2 * t2;
    const Real rest = polynomial(t4, -0.3333333333333333, -0.14285714284665682, -0.0909090457530649,
                                 -0.06664510525508936, -0.050854078345894844, -0.019175404711104935) +
                      t2 * polynomial(t4, 0.19999999999995516, 0.11111111015187018, 0.07692183125376892,
                                      0.05858140904866328, 0.03923044778479309);
    Real angle = t + t * t2 * rest + (diagonal ? splat(kPi / 4) : Real{});
    angle = abs(y) > abs(x) ? kPi / 2 - angle : angle;
    return copysign(x < 0.0 ? kPi - angle : angle, y);
}

}  // namespace hlmb::HLMB_ISA
