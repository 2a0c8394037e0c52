// Bearing and perhaps elevation, with no range. Such a sensor updates tracks but cannot start one.
#pragma once

#include "hlmb/measurement/polar_sensor.hpp"

namespace hlmb {

class BearingMeasurement final : public PolarMeasurement {
  public:
    explicit BearingMeasurement(const Geometry& geometry) : PolarMeasurement(geometry) {
        check_matrix("noise", noise_, axes() - 1, axes() - 1, kFullTurn * kFullTurn);
        space_.period[0] = kFullTurn;
    }

    bool starts_tracks() const override { return false; }

    Box widen(const Box&) const override {
        return {Interval{-kFullTurn, kFullTurn}, Interval{-kFullTurn, kFullTurn}};
    }

    void rough_log_densities(ConstComponent state, double delay, const Scan& scan,
                             DetectionIndices detections, double* log_density) const override {
        double spread = 0;
        for (int axis = 0; axis < axes(); ++axis) spread += state.variance(2 * axis) / axes();
        const Looks looks = looks_of(scan, detections);
        for (std::size_t k = 0; k < detections.size(); ++k) {
            Matrix then = state.mean_vector();
            for (int axis = 0; axis < axes(); ++axis) {
                then(2 * axis) -= (looks.delay(k) - delay) * then(2 * axis + 1);
            }
            double z[3];
            in_runs(looks.from(k), 1, [&](auto isa, const PolarBatch& batch, std::size_t) {
                Polar<isa>::measure(batch, {then.data()}, {z});
            });
            double sum = 0;
            for (int i = 0; i < size(); ++i) {
                const double error = space_.difference(i, looks.measurement(k)[i], z[kBearing + i]);
                const double variance = variance_of(scan, detections[k], i) + spread / (z[0] * z[0]);
                sum += error * error / variance + std::log(kFullTurn * variance);
            }
            *log_density++ = -sum / 2;
        }
    }

  private:
    // Nothing else tells the update that a track spreads over a wide angle, so it takes sigma points.
    void linearise(const Components& states, const Looks& looks, LocalModels& models) const override {
        for (std::size_t i = 0; i < states.size(); ++i) {
            set_model(states, looks, i, over_sigma_points(states[i], looks, i, 1), models);
        }
    }
};

}  // namespace hlmb
