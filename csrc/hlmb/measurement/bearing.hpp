// Bearing and perhaps elevation, with no range. Such a sensor updates tracks but cannot start one.
#pragma once

#include "hlmb/measurement/measurement_model.hpp"
#include "hlmb/measurement/polar.hpp"
#include "hlmb/measurement/sigma_points.hpp"

namespace hlmb {

class BearingMeasurement final : public MeasurementModel {
  public:
    explicit BearingMeasurement(const Geometry& geometry)
        : MeasurementModel(geometry.noise, 2 + geometry.elevation, 2 * (2 + geometry.elevation)),
          polar_{geometry.pose, geometry.elevation} {
        check_matrix("noise", noise_, axes() - 1, axes() - 1, kFullTurn * kFullTurn);
        space_.period[0] = kFullTurn;
    }

    bool starts_tracks() const override { return false; }
    const Pose* pose() const override { return &polar_.pose; }
    void set_pose(const Pose& pose) override { polar_.move_to(pose); }

    void flag_non_gaussian(const Components& states, const Look& look, double step,
                           std::uint8_t* flags) const override {
        const Polar polar = polar_.at(look.delay, look.height);
        for (std::size_t i = 0; i < states.size(); ++i) flags[i] |= polar.passes_close(states[i], step, 0);
    }

    Box widen(const Box&) const override {
        return {Interval{-kFullTurn, kFullTurn}, Interval{-kFullTurn, kFullTurn}};
    }

    void rough_log_densities(ConstComponent state, double delay, const Scan& scan,
                             DetectionIndices detections, double* log_density) const override {
        double spread = 0;
        for (int axis = 0; axis < axes(); ++axis) spread += state.variance(2 * axis) / axes();
        for (const std::int32_t j : detections) {
            Matrix then = state.mean_vector();
            for (int axis = 0; axis < axes(); ++axis) {
                then(2 * axis) -= (scan.delay(j) - delay) * then(2 * axis + 1);
            }
            const Matrix z = polar_.at(scan.delay(j), scan.height(j)).measure(then),
                         noise = noise_of(scan, j);
            double sum = 0;
            for (int i = 0; i < size(); ++i) {
                const double error = space_.difference(i, scan.measurements[j][i], z(Polar::kBearing + i));
                const double variance = noise(i, i) + spread / (z(0) * z(0));
                sum += error * error / variance + std::log(kFullTurn * variance);
            }
            *log_density++ = -sum / 2;
        }
    }

  private:
    // Nothing else tells the update that a track spreads over a wide angle, so it takes sigma points.
    Linearised linearise(ConstComponent state, const Look& look, double* measured) const override {
        const Polar polar = polar_.at(look.delay, look.height);
        const SigmaPoints points(state);
        const Linearised model = points.regress(space_, [&](int k) {
            return Matrix(size(), 1, polar.measure(points[k]).data() + Polar::kBearing);
        });
        if (measured) take_nearest_turn(state, model, measured);
        return model;
    }

    Polar polar_;
};

}  // namespace hlmb
