// Swerling 1 targets that circle the points of a square grid, among Rayleigh false alarms. The detections
// repeat on every lap, so the scene can be replayed for as long as a check needs.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "hlmb/filter/tracker.hpp"

namespace checks {

class Scene {
  public:
    static constexpr int kLap = 30;  // scans, one a second
    static constexpr double kSnrDb = 22, kNoiseStd = 10;

    // The one variant that copies its state before each scan, in case the function throws.
    static constexpr const char* kOwnFunction = "a caller's function";

    explicit Scene(int side);

    int targets() const { return side_ * side_; }
    std::array<double, 2> position(int target, int time) const;
    hlmb::Scan scan(int time) const;

    // With the conjugate estimator.
    hlmb::Settings settings() const;

    struct Variant {
        std::string name;
        hlmb::Settings settings;
    };
    // Each estimator, and the other ways through a scan.
    std::vector<Variant> variants() const;

  private:
    int side_;
    std::array<std::vector<double>, kLap> positions_, amplitudes_;
};

// The rows of the confirmed tracks, to be compared as bytes: they hold NaNs and labels.
std::vector<double> report(hlmb::Tracker& tracker);
bool same_bits(const std::vector<double>& a, const std::vector<double>& b);

}  // namespace checks
