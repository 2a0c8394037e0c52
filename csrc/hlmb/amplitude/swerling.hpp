// The Swerling 1 and 3 models of an echo.
//
// With s = 1 + d for an SNR of d, both say that y / s ~ Gamma(k, 1), where y = κ a² / 2 for an amplitude a.
// Inside the filter every density is a density of the power a² / 2: only ratios matter there, and the
// Jacobian a would cost a logarithm.
#pragma once

#include <cmath>

namespace hlmb {

struct Swerling {
    int shape;     // k
    double scale;  // κ

    static constexpr Swerling of_type(int type) { return type == 3 ? Swerling{2, 3.0} : Swerling{1, 1.0}; }

    double log_density(double power, double s) const {
        const double x = scale * power / s;
        return std::log(scale / s) + (shape == 2 ? std::log(x) : 0.0) - x;
    }

    // The logarithm of the chance that an echo exceeds `power`; at the threshold, log P_D.
    double log_exceedance(double power, double s) const {
        const double x = scale * power / s;
        return (shape == 2 ? std::log1p(x) : 0.0) - x;
    }
};

constexpr double power_of(double amplitude) { return 0.5 * amplitude * amplitude; }

}  // namespace hlmb
