// Functions of the Gamma family that the standard library lacks, or offers only with a race on `signgam`.
#pragma once

#include <algorithm>
#include <cmath>

namespace hlmb {

// Stirling's series for ln Γ(x) − (x − ½) ln x + x − ½ ln 2π, from r = 1 / x. It is within 10⁻⁸ from x = 5
// on.
template <class Number>
[[gnu::always_inline]] inline Number stirling_remainder(Number r) {
    const Number r2 = r * r;
    return r * (1.0 / 12 - r2 * (1.0 / 360 - r2 * (1.0 / 1260 - r2 * (1.0 / 1680))));
}

// ln Γ(x + k) − ln Γ(x), for doubles or for vector registers with their own `log`.
template <class Number, class Log>
[[gnu::always_inline]] inline Number log_rising_factorial(Number x, double k, Log log) {
    const Number y = x + k, a = x + 5.0, b = y + 5.0;
    const auto five_from = [](Number z) __attribute__((always_inline)) {
        return z * (z + 1.0) * (z + 2.0) * (z + 3.0) * (z + 4.0);
    };
    return (a - 0.5) * log(b / a) + k * (log(b) - 1.0) + log(five_from(x) / five_from(y)) +
           stirling_remainder(1.0 / b) - stirling_remainder(1.0 / a);
}

inline double log_rising_factorial(double x, double k) {
    return log_rising_factorial(x, k, [](double z) { return std::log(z); });
}

// For a Beta(a, b) variable, the chance that it lies below x = 1 − y, given the value of term = xᵃ yᵇ / (a
// B(a, b)). This is the continued fraction of DLMF 8.17.22, by Lentz's method.
inline double incomplete_beta(double a, double b, double x, double y, double term) {
    if (x * (b + 1) > y * (a + 1)) return 1 - incomplete_beta(b, a, y, x, term * a / b);
    double fraction = 1, c = 1, d = 0;
    for (int i = 1; i < 2000 && term > 1e-17; ++i) {
        const int m = i / 2;
        const double step = x * (i % 2 ? -(a + m) * (a + b + m) : m * (b - m)) / ((a + i - 1) * (a + i));
        d = 1 / (1 + step * d);
        c = 1 + step / c;
        fraction *= c * d;
        if (std::abs(c * d - 1) < 1e-10) break;
    }
    return term / fraction;
}

}  // namespace hlmb
