// The echoes of false alarms. All but the paper's Swerling 3 clutter have a mean power a² / 2 of 1.
#pragma once

#include <span>

namespace hlmb {

class Clutter {
  public:
    enum class Kind { rayleigh, swerling3, weibull, k };

    // `shape` is the Weibull amplitude's exponent (2 is Rayleigh) or the K distribution's ν (∞ is Rayleigh).
    Clutter(Kind kind, double shape, double threshold_power);

    // The log density of each power, given that it passed the threshold.
    void score(std::span<const double> power, double* log_density) const;

  private:
    Kind kind_;
    double shape_;
    double log_factor_ = 0;  // the density's constant, over the chance of passing the threshold
    double log_scale_ = 0;   // of a Weibull power
};

}  // namespace hlmb
