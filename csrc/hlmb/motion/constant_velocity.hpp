// Each axis is a chain of n integrators, with noise of standard deviation σ entering at its end. For n = 2:
//
//     F = [1 dt; 0 1],   Q = σ² [dt⁴/4 dt³/2; dt³/2 dt²]   or, if continuous,   σ² [dt³/3 dt²/2; dt²/2 dt].
#pragma once

#include "hlmb/motion/motion_model.hpp"

namespace hlmb {

class IntegratorChain : public MotionModel {
  public:
    IntegratorChain(const MotionMode& mode, const StateLayout& layout)
        : layout_(layout),
          noise_std_(checked("ConstantVelocity.accel_std", mode.noise_std, "noise_std")),
          continuous_(mode.continuous) {}

  protected:
    Linearised integrators(int order, double dt) const {
        const int n = layout_.size;
        Linearised model{Matrix(n, n), Matrix(n, 1), Matrix(n, n)};
        for (int i = 2 * layout_.axes; i < n; ++i) model.noise(i, i) = layout_.added_variance(i);
        const double taylor[] = {1, dt, dt * dt / 2, dt * dt * dt / 6};
        for (int i = 0; i < order; ++i) {
            for (int j = 0; j < order; ++j) {
                const double spread = integrated_noise(taylor, order - i, order - j, continuous_);
                for (int axis = 0; axis < layout_.axes; ++axis) {
                    const int state[] = {2 * axis, 2 * axis + 1, layout_.acceleration + axis};
                    model.noise(state[i], state[j]) = noise_std_ * noise_std_ * spread;
                    if (j >= i) model.matrix(state[i], state[j]) = taylor[j - i];
                }
            }
        }
        return model;
    }

    StateLayout layout_;
    double noise_std_;
    bool continuous_;
};

class ConstantVelocity final : public IntegratorChain {
  public:
    using IntegratorChain::IntegratorChain;

    Linearised linearise(ConstComponent, double dt) const override { return integrators(2, dt); }

    std::optional<VelocityNoise> velocity_noise() const override {
        if (layout_.axes == 1 || layout_.size > 2 * layout_.axes) return {};
        return VelocityNoise{noise_std_ * noise_std_, continuous_};
    }

    void predict(Components& components, Places places, TimeSteps steps, LocalModels& models) const override {
        const std::optional noise = velocity_noise();
        if (!noise) return MotionModel::predict(components, places, steps, models);
        const Batch<double> records = components.records_at(places.list);
        predict_at_constant_velocity({layout_.axes, 1, &*noise}, steps.at(places.list), records, records,
                                     places.count);
    }
};

}  // namespace hlmb
