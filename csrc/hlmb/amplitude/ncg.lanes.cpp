// Exact NCG draws with no Poisson sampler, so that the cost does not depend on the rate λ = ρ d / c.
#include "hlmb/amplitude/ncg.hpp"

#include "hlmb/random/variates.hpp"

namespace hlmb {

using namespace HLMB_ISA;

namespace {

// Particle i draws from stream i mod 8, whatever the width of a register.
constexpr int kStreams = 8, kRegisters = kStreams / kLanes;

// Sets to[i] = draw(streams, ρ from[i]).
template <class Draw>
void for_each_particle(double rho, const double* from, double* to, std::size_t count, std::uint64_t key,
                       Draw draw) {
    Streams streams[kRegisters];
    for (int group = 0; group < kRegisters; ++group) {
        Bits keys;
        for (int lane = 0; lane < kLanes; ++lane) keys[lane] = stream_key(key, group * kLanes + lane);
        streams[group] = Streams::from_key(keys);
    }
    for (std::size_t i = 0; i < count; i += kLanes) {
        const int lanes = lanes_left(i, count);
        store(draw(streams[i / kLanes % kRegisters], rho * load(from + i, lanes)), to + i, lanes);
    }
}

// δ = ½: the square of a normal variate of mean √centre and variance c / 2.
HLMB_INLINE Real half_degree(Streams& streams, Real centre, double scale) {
    const Real root = sqrt(centre) + __builtin_sqrt(0.5 * scale) * normal(streams);
    return root * root;
}

// δ = 1: the same in the plane. This is the law of cosines on Box and Muller's radius and angle, in the form
// that has no cancellation.
HLMB_INLINE Real one_degree(Streams& streams, Real centre, double scale) {
    const Real a = sqrt(centre), b = sqrt(scale * exponential(streams));
    const Real sine = quarter_sine(uniform(streams));
    return (a - b) * (a - b) + 4.0 * a * b * (sine * sine);
}

// δ < ½: draw the first arrival E of the Poisson process. If it comes after λ then N = 0. Otherwise N − 1 is
// Poisson at the rate λ − E, which is the transition for δ + 1.
HLMB_INLINE Real small_degree(Streams& streams, Real centre, const Ncg& ncg) {
    const Real rest = centre - ncg.scale * exponential(streams);
    const Mask arrived = rest > 0.0;
    const Real noncentral = half_degree(streams, max(rest, Real{}), ncg.scale);
    const Real central = ncg.scale * Gamma(arrived ? splat(ncg.delta + 0.5) : splat(ncg.delta))(streams);
    return arrived ? noncentral + central : central;
}

}  // namespace

// Degrees add: the transition for δ is the one for a smaller δ₀, plus c Gamma(δ − δ₀).
template <Isa isa>
void NcgKernel<isa>::propagate(const Ncg& ncg, const double* from, double* to, std::size_t count,
                               std::uint64_t key) {
    const auto run = [&](auto draw) { for_each_particle(ncg.rho, from, to, count, key, draw); };
    const double scale = ncg.scale;
    if (ncg.delta < 0.5) {
        run([ncg](Streams& streams, Real centre) { return small_degree(streams, centre, ncg); });
    } else if (ncg.delta == 0.5) {
        run([=](Streams& streams, Real centre) { return half_degree(streams, centre, scale); });
    } else if (ncg.delta == 1.0) {
        run([=](Streams& streams, Real centre) { return one_degree(streams, centre, scale); });
    } else if (ncg.delta == 2.0) {
        run([=](Streams& streams, Real centre) {
            const Real noncentral = one_degree(streams, centre, scale);
            return noncentral + scale * exponential(streams);
        });
    } else {
        run([scale, gamma = Gamma(splat(ncg.delta - 0.5))](Streams& streams, Real centre) {
            const Real noncentral = half_degree(streams, centre, scale);
            return noncentral + scale * gamma(streams);
        });
    }
}

template struct NcgKernel<kIsa>;

}  // namespace hlmb
