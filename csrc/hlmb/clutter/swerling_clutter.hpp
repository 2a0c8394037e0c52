// The echo of a Swerling target with an SNR of 0. Type 1 is Rayleigh clutter, c(y) ∝ exp(−y). Type 3 is the
// paper's clutter beside Swerling 3 targets, and the only law here whose mean power is not 1.
#pragma once

#include "hlmb/clutter/clutter_model.hpp"

namespace hlmb {

template <int type>
class SwerlingClutter final : public ClutterAmplitude {
  public:
    explicit SwerlingClutter(double threshold_power)
        : log_factor_(-kLaw.log_exceedance(threshold_power, 1)) {}

    void score(std::span<const double> power, double log_scale, double* out) const override {
        const double log_factor = log_factor_;
        for (const double y : power) *out++ = log_factor + kLaw.log_density(y, 1) + log_scale;
    }

  private:
    static constexpr Swerling kLaw = Swerling::of_type(type);
    double log_factor_;
};

}  // namespace hlmb
