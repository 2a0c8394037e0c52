#include "hlmb/amplitude/clutter.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "hlmb/amplitude/swerling.hpp"

namespace hlmb {
namespace {

// log ∫ t^(order − 1) exp(−shape · t − power / t) dt, which is a Bessel K function. That function itself
// overflows and underflows here, so we sum the integrand about its peak; in ln t it is smooth, and the
// trapezoid rule converges geometrically.
double log_texture_integral(double order, double shape, double power) {
    const double curvature = std::hypot(order, 2 * std::sqrt(shape) * std::sqrt(power));
    const double peak = order > 0 ? (curvature + order) / (2 * shape) : 2 * power / (curvature - order);
    const double rising = power / peak, falling = shape * peak,
                 height = order * std::log(peak) - rising - falling;
    if (curvature > 1e7) return height + 0.5 * std::log(2 * std::numbers::pi / curvature);

    const double step = 0.7 / std::sqrt(curvature + 3);
    double sum = 1;
    for (const double stride : {step, -step}) {
        const double ratio = std::exp(stride);
        double t = 1, drop = 0;
        for (int node = 1; drop > -23; ++node) {
            t *= ratio;
            drop = order * node * stride - falling * (t - 1) - rising * (1 / t - 1);
            sum += std::exp(drop);
        }
    }
    return height + std::log(sum * step);
}

}  // namespace

Clutter::Clutter(Kind kind, double shape, double threshold_power) : kind_(kind), shape_(shape) {
    if (kind == Kind::rayleigh || kind == Kind::swerling3) {
        log_factor_ = -Swerling::of_type(kind == Kind::rayleigh ? 1 : 3).log_exceedance(threshold_power, 1);
    } else if (kind == Kind::weibull) {
        log_scale_ = -std::log(std::tgamma(1 + 2 / shape));
        log_factor_ = std::log(shape / 2) + std::pow(threshold_power / std::exp(log_scale_), shape / 2);
    } else {
        log_factor_ = -log_texture_integral(shape, shape, std::max(threshold_power, 1e-300));
    }
}

void Clutter::score(std::span<const double> power, double* log_density) const {
    const auto each = [&](auto formula) {
        std::ranges::transform(power, log_density,
                               [&, factor = log_factor_](double p) { return factor + formula(p); });
    };
    switch (kind_) {
        case Kind::rayleigh:
            return each([](double p) { return -p; });
        case Kind::swerling3:
            return each([](double p) { return Swerling::of_type(3).log_density(p, 1); });
        case Kind::weibull:
            return each([&](double p) {
                const double log_power = std::log(p), exponent = shape_ / 2 * (log_power - log_scale_);
                return exponent - log_power - std::exp(exponent);
            });
        case Kind::k:
            // An exponential power whose mean, the texture, is Gamma(ν) with mean 1.
            return each([&](double p) { return log_texture_integral(shape_ - 1, shape_, p); });
    }
}

}  // namespace hlmb
