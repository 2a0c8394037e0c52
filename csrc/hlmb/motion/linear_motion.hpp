// The caller's own matrices: x′ = F x + N(0, Q) over whole periods, or dx/dt = A x + white noise.
#pragma once

#include "hlmb/motion/discretise.hpp"
#include "hlmb/motion/motion_model.hpp"

namespace hlmb {

class LinearMotion final : public MotionModel {
  public:
    LinearMotion(const MotionMode& mode, const StateLayout& layout) : mode_(mode) {
        if (mode.matrix.rows() != layout.size) {
            refuse("motion has a mode with " + to_text(mode.matrix.rows()) + " states and one with " +
                   to_text(layout.size) + ". Give all modes the same state.");
        }
        check_matrix("matrix", mode.matrix, layout.size, layout.size);
        check_matrix("noise", mode.noise, layout.size, layout.size);
        check_covariance("noise", mode.noise, true);
        checked("LinearMotion.period", mode.period);
    }

    std::optional<double> period() const override {
        return mode_.continuous ? std::nullopt : std::optional(mode_.period);
    }

    Linearised linearise(ConstComponent, double dt) const override {
        const auto periods = static_cast<std::uint64_t>(std::clamp(std::round(dt / mode_.period), 0.0, 1e18));
        const Transition step = mode_.continuous ? discretise(mode_.matrix, mode_.noise, dt)
                                                 : repeat({mode_.matrix, mode_.noise}, periods);
        return {step.matrix, Matrix(step.matrix.rows(), 1), step.noise};
    }

  private:
    MotionMode mode_;
};

}  // namespace hlmb
