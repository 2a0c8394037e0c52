#include "hlmb/amplitude/scoring.hpp"

#include "hlmb/amplitude/gamma_functions.hpp"
#include "hlmb/simd/elementary.hpp"

namespace hlmb {

using namespace HLMB_ISA;

template <Isa isa>
void Scoring<isa>::log_predictive(Fluctuation law, const GammaTable& gammas, const double* power, double* out,
                                  std::size_t count) {
    const auto log = [](Real x)
                         __attribute__((always_inline)) { return log_of_normal(max(x, splat(0x1p-1022))); };
    const bool swerling = law.shape == 1 || law.shape == 2;
    if (law.shape == 1 && !gammas.index && !gammas.rate_factor) {
        // New targets, on every detection of every scan: with one density for all, one logarithm is enough.
        const double shape = gammas.at[0], per_rate = law.scale / gammas.at[1];
        const Real log_peak = log(splat(shape * per_rate));
        for (std::size_t first = 0; first < count; first += kLanes) {
            const int lanes = lanes_left(first, count);
            store(log_peak - (shape + 1) * log_of_normal(min(1.0 + per_rate * load(power + first, lanes),
                                                             splat(1e308))),
                  out + first, lanes);
        }
        return;
    }
    Real log_rising = {};
    for (std::size_t first = 0; first < count; first += kLanes) {
        const int lanes = lanes_left(first, count);
        Real shape = splat(gammas.at[0]), rate = splat(gammas.at[1]);
        for (int lane = 0; gammas.index && lane < lanes; ++lane) {
            const double* gamma = gammas.at + gammas.index[first + lane] * gammas.stride;
            shape[lane] = gamma[0];
            rate[lane] = gamma[1];
        }
        if (gammas.rate_factor) rate *= load(gammas.rate_factor + first, lanes);
        const Real y = law.scale * load(power + first, lanes), inverse = 1.0 / (rate + y);
        Real result = shape * log(rate * inverse);
        if (swerling) {
            const Real factor = law.scale * shape * inverse;
            result += log(law.shape == 2 ? factor * ((shape + 1.0) * (y * inverse)) : factor);
        } else {
            if (gammas.index || first == 0) {
                log_rising = log_rising_factorial(shape, law.shape, log) - law.log_gamma;
            }
            result += log_rising + log(law.scale * inverse) + (law.shape - 1) * log(y * inverse);
        }
        store(result, out + first, lanes);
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

template <Isa isa>
void Scoring<isa>::find_powers(const double* amplitude, double threshold, double saturation, double* power,
                               std::size_t count) {
    for (std::size_t i = 0; i < count; i += kLanes) {
        const int lanes = lanes_left(i, count);
        const Real a = load(amplitude + i, lanes);
        store(a < threshold ? splat(-1) : clamp(0.5 * a * a, splat(1e-100), splat(saturation)), power + i,
              lanes);
    }
}

template struct Scoring<kIsa>;

}  // namespace hlmb
