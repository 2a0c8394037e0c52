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
    void set_pose(const Pose& pose) override { polar_ = {pose, polar_.elevation}; }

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
