// The plug-in that says how a target moves over dt seconds:
//
//     x′ = f(x, dt) + w,   w ~ N(0, Q(dt)),   and near a Gaussian,   f(x, dt) ≈ F x + b.
//
// A model keeps no state. It need only linearise itself, and may replace predict() by something quicker.
#pragma once

#include <optional>

#include "hlmb/gaussian/components.hpp"
#include "hlmb/gaussian/local_models.hpp"
#include "hlmb/motion/integrators.hpp"

namespace hlmb {

// The settings of one motion model.
struct MotionMode {
    enum class Kind { constant_velocity, constant_acceleration, coordinated_turn, matrices };

    Kind kind = Kind::constant_velocity;
    double noise_std = 0;     // of the acceleration; of the jerk under constant acceleration
    bool continuous = false;  // white noise of density noise_std² · 1 s, in place of one value a step
    double prior_std = 0;     // of the acceleration or turn rate that this mode adds; 0 takes the default

    std::optional<double> turn_rate = {};  // a known rate in rad/s; otherwise it is estimated
    double turn_noise_std = default_of("CoordinatedTurn.turn_accel_std");  // rad/s²

    Matrix matrix = {}, noise = {};  // F and Q over one period or, if `continuous`, A and its noise density
    double period = default_of("LinearMotion.period");

    double sojourn = default_of("IMM.sojourn");  // mean seconds spent in this mode before a switch
};

// The state that all modes share: [x, vx, y, vy, z, vz] cut to the number of axes, followed by one
// acceleration per axis and then a turn rate if any mode needs them. A mode that has no use for one of those
// redraws it from its prior, so that a manoeuvre starts from ignorance.
struct StateLayout {
    int axes, size;
    int acceleration = 0, turn_rate = 0;  // where they lie in the state, or 0
    Matrix added_variance = {};           // the prior variance of each of those, and 0 for the other states
};

// How far to move each Gaussian of a batch, in seconds. With a stride of 0 all move alike.
struct TimeSteps {
    const double* seconds;
    std::size_t stride = 1;

    double operator[](std::size_t i) const { return seconds[i * stride]; }
    Batch<const double> at(const std::int32_t* places) const {
        return {.data = seconds, .item = static_cast<std::ptrdiff_t>(stride), .index = places};
    }
};

// Some of a batch's Gaussians, at least one. Without a list they are the first `count`.
struct Places {
    const std::int32_t* list;
    std::size_t count;

    std::size_t operator[](std::size_t i) const { return list ? list[i] : i; }
};

class MotionModel {
  public:
    virtual ~MotionModel() = default;

    virtual Linearised linearise(ConstComponent state, double dt) const = 0;

    // Whether F and Q are the same at every state, with b = 0.
    virtual bool linear() const { return true; }

    // If there is one, the model can only cover whole multiples of it.
    virtual std::optional<double> period() const { return {}; }

    // If it is plain constant velocity. Modes that all are can move together.
    virtual std::optional<VelocityNoise> velocity_noise() const { return {}; }

    // Moves some Gaussians in place. `models` is a workspace.
    virtual void predict(Components& components, Places places, TimeSteps steps, LocalModels& models) const {
        const int n = components.state_size();
        const Gaussians<double> batch = components.gaussians_at(places.list);
        if (steps.stride == 0 && linear()) {
            const Linearised model = linearise(components[0], steps[0]);
            kalman_predict({n, n, model.matrix.shared(), model.noise.shared()}, batch, batch, places.count);
            return;
        }
        models.reset(n, n, places.count);
        for (std::size_t i = 0; i < places.count; ++i) {
            models.set(i, linearise(components[places[i]], steps[places[i]]));
        }
        kalman_predict(models.batch(), batch, batch, places.count);
    }
};

}  // namespace hlmb
