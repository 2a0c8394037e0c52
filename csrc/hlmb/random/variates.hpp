// Random variates across lanes, for *.lanes.cpp files only.
//
// Each lane has its own stream, and what a lane draws never depends on its neighbours. The width of a
// register therefore changes nothing but the rounding.
#pragma once

#include "hlmb/random/xoshiro.hpp"
#include "hlmb/simd/elementary.hpp"

namespace hlmb::HLMB_ISA {

using Streams = BasicXoshiro<Bits>;

// The midpoint of one of 2^kBits equal cells of (low, low + 1), chosen by the bits from bit 51 down.
template <int kBits>
HLMB_INLINE Real midpoint(Bits bits, double low = 0) {
    constexpr std::uint64_t kCells = 1ULL << kBits;
    return one_to_two(bits & (kCells - 1) << (52 - kBits)) - (1.0 - low - 0.5 / kCells);
}

// Never 0 or 1.
HLMB_INLINE Real uniform(Streams& streams) { return midpoint<52>(streams.next()); }

HLMB_INLINE Real exponential(Streams& streams) { return -log_of_normal(uniform(streams)); }

// Box and Muller's method.
HLMB_INLINE Real normal(Streams& streams) {
    const Real radius = sqrt(2.0 * exponential(streams));
    return radius * quarter_sine(2.0 * uniform(streams) - 1.0);
}

// Gamma variates of unit scale, by Marsaglia and Tsang's method: d (1 + c Z)³ for a normal Z, with rejection.
class Gamma {
  public:
    // Every shape is above 0.
    HLMB_INLINE explicit Gamma(Real shape)
        : d_((shape < 1.0 ? shape + 1.0 : shape) - 1.0 / 3),
          c_(1.0 / (3.0 * sqrt(d_))),
          exponent_(shape < 1.0 ? 1.0 / shape : Real{}) {}

    HLMB_INLINE Real operator()(Streams& streams) const {
        // The method needs a shape of 1 or more. Below that, Gamma(a) = Gamma(a + 1) U^(1/a).
        const Real u = uniform(streams);
        const Real factor = any(exponent_ > 0.0) ? exp(log_of_normal(u) * exponent_) : splat(1.0);
        Real cube;
        Mask rejected = attempt(streams, cube);
        while (any(rejected)) {
            // Only the lanes that need another attempt move on in their streams.
            Streams ahead = streams;
            Real again;
            const Mask rejected_again = attempt(ahead, again);
            for (int word = 0; word < 4; ++word) {
                streams.state[word] = rejected ? ahead.state[word] : streams.state[word];
            }
            cube = rejected ? again : cube;
            rejected &= rejected_again;
        }
        return d_ * cube * factor;
    }

  private:
    // Returns the lanes that were rejected. A NaN shape is not, so it cannot hang the loop.
    HLMB_INLINE Mask attempt(Streams& streams, Real& cube) const {
        const Real z = normal(streams), root = 1.0 + c_ * z;
        cube = root * root * root;
        const Real log_chance = 0.5 * z * z + d_ * (1.0 - cube + log_of_normal(cube));
        return (root <= 0.0) | (log_of_normal(uniform(streams)) >= log_chance);
    }

    Real d_, c_;
    Real exponent_;  // of U; 0 where the shape needs no such factor
};

}  // namespace hlmb::HLMB_ISA
