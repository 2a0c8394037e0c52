#include "hlmb/amplitude/scoring.hpp"

#include "hlmb/simd/elementary.hpp"

namespace hlmb {

using namespace HLMB_ISA;

template <Isa isa>
void Scoring<isa>::log_predictive(Swerling swerling, const GammaTable& gammas, const double* power,
                                  double* out, std::size_t count) {
    for (std::size_t first = 0; first < count; first += kLanes) {
        const int lanes = lanes_left(first, count);
        Real shape = splat(gammas.at[0]), rate = splat(gammas.at[1]);
        for (int lane = 0; gammas.index && lane < lanes; ++lane) {
            const double* gamma = gammas.at + gammas.index[first + lane] * gammas.stride;
            shape[lane] = gamma[0];
            rate[lane] = gamma[1];
        }
        const Real y = swerling.scale * load(power + first, lanes), inverse = 1.0 / (rate + y);
        Real factor = swerling.scale * shape * inverse;
        if (swerling.shape == 2) factor *= (shape + 1.0) * (y * inverse);
        const Real least = splat(0x1p-1022);
        store(log_of_normal(max(factor, least)) + shape * log_of_normal(max(rate * inverse, least)),
              out + first, lanes);
    }
}

template <Isa isa>
void Scoring<isa>::mix(LogTerms first, LogTerms second, double* log_sum, double* second_share,
                       std::size_t count) {
    for (std::size_t i = 0; i < count; i += kLanes) {
        const int lanes = lanes_left(i, count);
        const Real a = load(first.log_density + i, lanes) + first.log_weight;
        const Real b = load(second.log_density + i, lanes) + second.log_weight;
        // Stopping short of the subnormals, which are slow, changes no sum.
        const Real lesser = HLMB_ISA::exp(max(-HLMB_ISA::abs(a - b), splat(-600.0)));
        store(max(a, b) + log_of_normal(1.0 + lesser), log_sum + i, lanes);
        store((b >= a ? splat(1.0) : lesser) / (1.0 + lesser), second_share + i, lanes);
    }
}

template struct Scoring<kIsa>;

}  // namespace hlmb
