// A position on one to three axes, in the sensor's frame: z = T(heading) (position − sensor's position).
#pragma once

#include "hlmb/measurement/linear.hpp"

namespace hlmb {

class PositionMeasurement final : public LinearMeasurement {
  public:
    explicit PositionMeasurement(const Geometry& geometry)
        : LinearMeasurement(geometry.noise, geometry.noise.rows()), pose_(geometry.pose) {}

    void set_prior(const Matrix& prior) override {
        prior_ = prior;
        Matrix turn = Matrix::identity(axes());
        if (axes() > 1) {
            turn(0, 0) = turn(1, 1) = std::cos(pose_.heading);
            turn(1, 0) = -(turn(0, 1) = std::sin(pose_.heading));
        }
        matrix_ = turn * position_matrix(axes(), prior.rows());
        offset_ = -1.0 * (turn * Matrix(axes(), 1, pose_.position.data()));
        LinearMeasurement::set_prior(prior);
    }

    bool has_pose() const override { return true; }
    void set_pose(const Pose& pose) override {
        if (pose == pose_) return;
        pose_ = pose;
        set_prior(prior_);
    }

  private:
    Pose pose_;
    Matrix prior_;
};

}  // namespace hlmb
