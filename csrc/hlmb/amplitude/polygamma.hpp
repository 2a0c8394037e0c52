// The mean and variance of the logarithm of a Gamma variable, which the standard library lacks.
#pragma once

#include <cmath>

namespace hlmb {

struct Polygamma {
    double digamma = 0, trigamma = 0;  // ψ(x) and ψ′(x), to a part in 10⁹

    explicit Polygamma(double x) {
        while (x < 8) {
            const double r = 1 / x++;
            digamma -= r;
            trigamma += r * r;
        }
        const double r = 1 / x, r2 = r * r;
        digamma += std::log(x) - r / 2 - r2 * (1.0 / 12 - r2 * (1.0 / 120 - r2 * (1.0 / 252 - r2 / 240)));
        trigamma += r + r2 / 2 + r * r2 * (1.0 / 6 - r2 * (1.0 / 30 - r2 * (1.0 / 42 - r2 / 30)));
    }
};

// The x at which ψ′(x) = value.
inline double inverse_trigamma(double value) {
    // 1/x + 1/(2x²) ≤ ψ′(x) ≤ 1/x + 1/x². Inverting the upper bound on both sides gives a map close to the
    // identity.
    const auto guess = [](double of) { return (1 + std::sqrt(1 + 4 * of)) / (2 * of); };
    const double target = guess(value);
    double x = target;
    for (int step = 0; step < 5; ++step) x *= target / guess(Polygamma(x).trigamma);
    return x;
}

}  // namespace hlmb
