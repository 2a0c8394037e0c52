// False alarms that are uniform over the sensor's region, and keep that density beyond it. A rate that is not
// given is a mean of Σ p_clutter over about 50 scans.
//
// The state is [rate, scans seen with the older ones discounted].
#pragma once

#include <numeric>

#include "hlmb/clutter/clutter_model.hpp"

namespace hlmb {

class UniformClutter final : public ClutterModel {
  public:
    // `amplitude` is null for a sensor without amplitudes.
    UniformClutter(std::optional<double> rate, double log_volume, std::unique_ptr<ClutterAmplitude> amplitude)
        : given_(rate.has_value()),
          log_volume_(log_volume),
          amplitude_(std::move(amplitude)),
          rate_(checked("Sensor.false_alarms", rate.value_or(0))) {}

    // A learnt rate gets half a false alarm of doubt, so that a run of clean scans does not rule clutter out.
    double rate() const override { return rate_; }
    double expected_rate() const override { return rate_ + (given_ ? 0 : 0.5 / (1 + scans_)); }

    bool given() const override { return given_; }
    bool started() const override { return scans_ != 0; }
    void guess_rate(double rate) override { rate_ = given_ ? rate_ : rate; }

    void score(const Scan&, std::size_t, std::span<const double> power, double* log_intensity,
               double*) const override {
        const double log_density = std::log(expected_rate()) - log_volume_;
        if (amplitude_) return amplitude_->score(power, log_density, log_intensity);
        std::fill_n(log_intensity, power.size(), log_density);
    }

    void learn(std::span<const double>, std::span<const double> p_clutter) override {
        constexpr double kScansRemembered = 50;
        scans_ = scans_ * (1 - 1 / kScansRemembered) + 1;
        if (given_) return;
        rate_ = std::lerp(rate_, std::accumulate(p_clutter.begin(), p_clutter.end(), 0.0), 1 / scans_);
    }

    std::size_t width() const override { return 2; }
    void save(double* state) const override { std::ranges::copy(std::array{rate_, scans_}, state); }
    bool valid(const double* state) const override { return state[0] >= 0 && state[1] >= 0; }
    void restore(const double* state) override {
        rate_ = state[0];
        scans_ = state[1];
    }

  private:
    bool given_;
    double log_volume_;
    std::unique_ptr<ClutterAmplitude> amplitude_;
    double rate_, scans_ = 0;
};

}  // namespace hlmb
