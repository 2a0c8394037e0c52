#pragma once

#include <cmath>
#include <numbers>

#include "hlmb/amplitude/swerling.hpp"

namespace hlmb {

inline constexpr double kDbPerNeper = 10 / std::numbers::ln10;

// What every SNR estimator knows: how echoes fluctuate, where the threshold lies, and that a new target's SNR
// is uniform in dB over a range.
struct EchoModel {
    Swerling swerling;
    double threshold_power;
    double low_db, high_db;

    // s = 1 + d at a given share of the way through the range.
    double s_at(double share) const { return std::exp((low_db + share * (high_db - low_db)) / kDbPerNeper); }
    double nepers() const { return (high_db - low_db) / kDbPerNeper; }
    double p_above_threshold(double s) const { return std::exp(swerling.log_exceedance(threshold_power, s)); }
    double swerling3() const { return swerling.shape == 2 ? 1 : 0; }
};

}  // namespace hlmb
