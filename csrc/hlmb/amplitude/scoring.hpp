// The amplitude arithmetic that runs on every detection and every pair, across vector lanes.
#pragma once

#include <cstddef>
#include <cstdint>

#include "hlmb/simd/isa.hpp"

namespace hlmb {

// The law of a target's echoes: κ · power / s ~ Gamma(k, 1). The default is Swerling 1.
struct Fluctuation {
    double shape = 1, scale = 1;  // k and κ
    double log_gamma = 0;         // ln Γ(k)
};

// Gamma densities on 1 / s. Echo i has the shape at[index[i] · stride], followed by the rate; without `index`
// all echoes share the first.
struct GammaTable {
    const double* at;
    const std::int32_t* index = nullptr;
    std::size_t stride = 0;
    const double* rate_factor = nullptr;  // null, or one for each echo
};

// One part of a mixture: log_weight + log_density[i].
struct LogTerms {
    const double* log_density;
    double log_weight;
};

template <Isa>
struct Scoring {
    static void log_predictive(Fluctuation law, const GammaTable& gammas, const double* power, double* out,
                               std::size_t count);
    static void find_powers(const double* amplitude, double threshold, double saturation, double* power,
                            std::size_t count);
    static void mix(LogTerms first, LogTerms second, double* log_sum, double* second_share,
                    std::size_t count);
};

// The log density of each power with 1 / s integrated out:
//     κ · Γ(α + k) / (Γ(α) Γ(k)) · β^α y^(k − 1) / (β + y)^(α + k),   y = κ · power.
inline void log_predictive(Fluctuation law, const GammaTable& gammas, const double* power, double* out,
                           std::size_t count) {
    dispatch([&](auto isa) { Scoring<isa>::log_predictive(law, gammas, power, out, count); });
}

// The power a² / 2 of each amplitude, from 10⁻¹⁰⁰ up to `saturation`, or −1 if it is below the threshold.
// `power` may be `amplitude`.
inline void find_powers(const double* amplitude, double threshold, double saturation, double* power,
                        std::size_t count) {
    dispatch([&](auto isa) { Scoring<isa>::find_powers(amplitude, threshold, saturation, power, count); });
}

// The logarithm of a sum of two terms, and the second one's share of it. The second must be finite.
inline void mix_logs(LogTerms first, LogTerms second, double* log_sum, double* second_share,
                     std::size_t count) {
    dispatch([&](auto isa) { Scoring<isa>::mix(first, second, log_sum, second_share, count); });
}

}  // namespace hlmb
