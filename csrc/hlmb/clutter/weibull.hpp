// Weibull amplitudes of the shape b, where 2 is Rayleigh:
//
//     P(Y > y) = exp(−(y / m)^(b / 2)),      m = 1 / Γ(1 + 2 / b).
#pragma once

#include "hlmb/clutter/clutter_model.hpp"

namespace hlmb {

class WeibullClutter final : public ClutterAmplitude {
  public:
    WeibullClutter(double shape, double threshold_power)
        : shape_(checked("WeibullClutter.shape", shape, "clutter_shape")),
          log_m_(-std::log(std::tgamma(1 + 2 / shape))),
          log_factor_(std::log(shape / 2) + std::pow(threshold_power / std::exp(log_m_), shape / 2)) {}

    void score(std::span<const double> power, double log_scale, double* out) const override {
        for (const double y : power) {
            const double log_power = std::log(y), exponent = shape_ / 2 * (log_power - log_m_);
            *out++ = log_factor_ + (exponent - log_power - std::exp(exponent)) + log_scale;
        }
    }

  private:
    double shape_, log_m_, log_factor_;
};

}  // namespace hlmb
