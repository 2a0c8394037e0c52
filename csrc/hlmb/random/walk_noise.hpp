// The noise of a Metropolis random walk, for *.lanes.cpp files only.
#pragma once

#include "hlmb/random/variates.hpp"
#include "hlmb/simd/rough_log.hpp"

namespace hlmb::HLMB_ISA {

// A step and a uniform variate for each of kSize moves, from 64 bits a move: 20 for the step and 44 for the
// variate.
//
// Steps come in pairs by Box and Muller's method on short series, so their distribution function is only
// within 0.001 of the normal one. A chain is exact all the same. It needs no more than symmetry, and each
// sign is a fair coin, independent of the other and of both sizes.
struct WalkNoise {
    static constexpr int kSize = 32;

    Real steps[kSize];
    Real uniforms[kSize];

    HLMB_INLINE void draw(Streams& streams) {
        // Not quite 0. Taking it off keeps the square of a radius positive, and the least radii right.
        const Real log_of_one = log_to_4_places(splat(1.0 - 0x1p-53));
        for (int i = 0; i < kSize; i += 2) {
            const Bits first = streams.next(), second = streams.next();
            uniforms[i] = midpoint<44>(first << 8);
            uniforms[i + 1] = midpoint<44>(second << 8);

            const Real u = midpoint<20>(first >> 12);
            const Real radius = sqrt(2.0 * log_of_one - 2.0 * log_to_4_places(u));
            // The angle is π x, on a grid that is symmetric about 0. The top bit is the cosine's sign.
            const Real x = midpoint<19>(second >> 11, -0.5);
            const Real sine = x * polynomial(x * x, 3.14131, -5.14766, 2.33391);
            const Real cosine = polynomial(x * x, 0.99939, -4.89076, 3.58213);
            steps[i] = radius * sine;
            steps[i + 1] = from_bits(to_bits(radius * cosine) ^ (second & 1ULL << 63));
        }
    }
};

}  // namespace hlmb::HLMB_ISA
