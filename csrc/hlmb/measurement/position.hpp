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

    const Pose* pose() const override { return &pose_; }
    void set_pose(const Pose& pose) override {
        if (pose == pose_) return;
        pose_ = pose;
        set_prior(prior_);
    }

    void locate(const Scan& scan, Location* places) const override {
        const double heading = axes() > 1 ? pose_.heading : 0;
        const double cosine = std::cos(heading), sine = std::sin(heading);
        for (std::size_t j = 0; j < scan.count; ++j) {
            std::array<double, 3> z = {};
            std::copy_n(scan.measurements[j], axes(), z.begin());
            places[j] = {{pose_.position[0] + cosine * z[0] - sine * z[1],
                          pose_.position[1] + sine * z[0] + cosine * z[1]},
                         std::sqrt(z[0] * z[0] + z[1] * z[1] + z[2] * z[2]),
                         1};
        }
    }

  private:
    Pose pose_;
    Matrix prior_;
};

}  // namespace hlmb
