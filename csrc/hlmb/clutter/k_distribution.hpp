// An exponential power whose mean t, the texture, is Gamma(ν) with mean 1. As ν grows it tends to Rayleigh.
//
//     c(y) ∝ ∫ t^(ν − 2) exp(−ν t − y / t) dt,      P(Y > y) ∝ ∫ t^(ν − 1) exp(−ν t − y / t) dt.
#pragma once

#include <numbers>

#include "hlmb/clutter/clutter_model.hpp"

namespace hlmb {

class KClutter final : public ClutterAmplitude {
  public:
    KClutter(double shape, double threshold_power)
        : shape_(checked("KClutter.shape", shape, "clutter_shape")),
          log_factor_(-log_texture_integral(shape, shape, std::max(threshold_power, 1e-300))) {}

    void score(std::span<const double> power, double log_scale, double* out) const override {
        for (const double y : power) {
            *out++ = log_factor_ + log_texture_integral(shape_ - 1, shape_, y) + log_scale;
        }
    }

  private:
    // log ∫ t^(order − 1) exp(−shape · t − power / t) dt, which is a Bessel K function. That function itself
    // overflows and underflows here, so we sum the integrand about its peak; in ln t it is smooth, and the
    // trapezoid rule converges geometrically.
    static double log_texture_integral(double order, double shape, double power) {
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

    double shape_, log_factor_;
};

}  // namespace hlmb
