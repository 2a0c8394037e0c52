// A position on one to three of the sensor's own axes. With two, the target is taken to be at the sensor's
// height.
#pragma once

#include "hlmb/measurement/linear.hpp"

namespace hlmb {

class PositionMeasurement final : public LinearMeasurement {
  public:
    explicit PositionMeasurement(const Geometry& geometry)
        : LinearMeasurement(geometry.noise, geometry.noise.rows()), pose_(geometry.pose) {}

    void set_prior(const Matrix& prior) override {
        model_ = model_at(pose_, prior.rows());
        LinearMeasurement::set_prior(prior);
    }

    const Pose* pose() const override { return &pose_; }
    void set_pose(const Pose& pose) override {
        if (pose == pose_) return;
        pose_ = pose;
        set_prior(prior_);
    }

    bool locates() const override { return true; }
    void locate(const Scan& scan, Location* places) const override {
        const Attitude last = attitude_at(pose_);
        for (std::size_t j = 0; j < scan.count; ++j) {
            const Pose pose = pose_.before(scan.delay(j));
            const Attitude attitude = pose.heading == pose_.heading ? last : attitude_at(pose);
            Vector3 z = {};
            std::copy_n(scan.measurements[j], axes(), z.begin());
            const Vector3 up = attitude.to_own({0, 0, 1});
            if (axes() == 2) z[2] = -dot(up, z) / up[2];
            const Vector3 offset = attitude.to_world(z);
            places[j] = {{pose.position[0] + offset[0], pose.position[1] + offset[1]},
                         std::sqrt(dot(z, z)),
                         axes() == 2 ? 1 / std::abs(up[2]) : 1};
        }
    }

  private:
    Attitude attitude_at(const Pose& pose) const { return Attitude(axes() > 1 ? pose : Pose{}); }

    Linearised model_at(const Pose& pose, int states) const {
        const Attitude attitude = attitude_at(pose);
        Linearised model{Matrix(axes(), states), Matrix(axes(), 1), Matrix(axes(), axes())};
        for (int row = 0; row < axes(); ++row) {
            for (int axis = 0; axis < axes(); ++axis) {
                model.matrix(row, 2 * axis) = attitude.axis(row)[axis];
                model.offset(row) -= attitude.axis(row)[axis] * pose.position[axis];
            }
        }
        return model;
    }

    Linearised model_before(double delay) const override {
        return delay != 0 && pose_.moves() ? model_at(pose_.before(delay), prior_.rows()) : model_;
    }

    Pose pose_;
};

}  // namespace hlmb
