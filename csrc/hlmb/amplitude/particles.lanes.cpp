#include "hlmb/amplitude/particles.hpp"

#include "hlmb/simd/elementary.hpp"

namespace hlmb {

using namespace HLMB_ISA;

namespace {

// Returns Σ prior[i] likelihood(1 + snr[i]). If that is above 0, `posterior` takes each term's share.
template <class Likelihood>
double weigh(const double* snr, const double* prior, double* posterior, std::size_t count,
             Likelihood likelihood) {
    Real position;
    for (int lane = 0; lane < kLanes; ++lane) position[lane] = lane;
    Real sums{};
    for (std::size_t i = 0; i < count; i += kLanes) {
        const int lanes = lanes_left(i, count);
        const Real weight = load(prior + i, lanes);
        const Real term = weight > 0.0 ? weight * likelihood(1.0 + load(snr + i, lanes)) : Real{};
        sums += position < splat(lanes) ? term : Real{};
        if (posterior) store(term, posterior + i, lanes);
    }
    double total = 0;
    for (int lane = 0; lane < kLanes; ++lane) total += sums[lane];
    if (posterior && total > 0) {
        for (std::size_t i = 0; i < count; ++i) posterior[i] /= total;
    }
    return total;
}

}  // namespace

template <Isa isa>
double ParticleKernel<isa>::weigh_echo(Swerling swerling, double power, double reference, const double* snr,
                                       const double* prior, double* posterior, std::size_t count) {
    const double x = power / reference;
    return weigh(snr, prior, posterior, count, [=](Real s) {
        const Real excess = (reference - s) / s, ratio = 1.0 + excess;
        return (swerling.shape == 2 ? ratio * ratio : ratio) * HLMB_ISA::exp(-swerling.scale * excess * x);
    });
}

template <Isa isa>
double ParticleKernel<isa>::weigh_miss(Swerling swerling, double threshold_power, double pd_max,
                                       const double* snr, const double* prior, double* posterior,
                                       std::size_t count) {
    return weigh(snr, prior, posterior, count, [=](Real s) {
        // P_D is e^−x, or e^−x (1 + x) under Swerling 3. For a strong target 1 − P_D would cancel, so it
        // comes from the rest of the series for e^x.
        const Real x = min(swerling.scale * threshold_power / s, splat(700.0)), decay = HLMB_ISA::exp(-x);
        const Real linear = swerling.shape == 2 ? x : Real{};
        const Real below = x < 0.25 ? decay * (x - linear + exp_remainder(x)) : 1.0 - decay * (1.0 + linear);
        return (1.0 - pd_max) + pd_max * below;
    });
}

template struct ParticleKernel<kIsa>;

}  // namespace hlmb
