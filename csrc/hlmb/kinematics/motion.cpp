#include "hlmb/kinematics/motion.hpp"

#include <cmath>
#include <stdexcept>
#include <string>
#include <utility>

#include "hlmb/kinematics/discretise.hpp"
#include "hlmb/kinematics/mixture.hpp"

namespace hlmb {
namespace {

using Kind = MotionMode::Kind;

bool stepped(const MotionMode& mode) { return mode.kind == Kind::matrices && !mode.continuous; }

bool accelerates(const MotionMode& mode) { return mode.kind == Kind::constant_acceleration; }
bool turns_freely(const MotionMode& mode) { return mode.kind == Kind::coordinated_turn && !mode.turn_rate; }

}  // namespace

int Motion::state_size(int axes, const std::vector<MotionMode>& modes) {
    const auto given = [](const MotionMode& mode) { return mode.kind == Kind::matrices; };
    if (!modes.empty() && std::ranges::all_of(modes, given)) return modes[0].matrix.rows();
    return (std::ranges::any_of(modes, accelerates) ? 3 : 2) * axes +
           std::ranges::any_of(modes, turns_freely);
}

Motion::Motion(int axes, std::vector<MotionMode> modes)
    : axes_(axes), size_(state_size(axes, modes)), modes_(std::move(modes)) {
    if (axes < 1 || axes > 3 || modes_.empty() || modes_.size() > kMaxModes) {
        throw std::invalid_argument("motion needs 1 to 3 axes and 1 to " + std::to_string(kMaxModes) +
                                    " modes.");
    }
    added_variance_ = Matrix(size_, 1);
    for (const MotionMode& mode : modes_) {
        if (mode.kind == Kind::coordinated_turn && axes < 2) {
            throw std::invalid_argument("motion is a turn, but the sensor sees one axis. A turn needs two.");
        }
        if (mode.kind == Kind::matrices && mode.matrix.rows() != size_) {
            throw std::invalid_argument("motion has a mode with " + std::to_string(mode.matrix.rows()) +
                                        " states and one with " + std::to_string(size_) +
                                        ". Give all modes the same state.");
        }
        const auto add = [&](int first, int count) {
            for (int i = first; i < first + count; ++i) {
                added_variance_(i) = std::max(added_variance_(i), mode.prior_std * mode.prior_std);
            }
            return first;
        };
        if (accelerates(mode)) acceleration_ = add(2 * axes, axes);
        if (turns_freely(mode)) turn_rate_ = add(size_ - 1, 1);
    }
}

double Motion::mode_share(int mode) const {
    double total = 0;
    for (const MotionMode& each : modes_) total += each.sojourn;
    return modes_[mode].sojourn / total;
}

Matrix Motion::switching(double dt) const {
    const int count = modes();
    Matrix rates(count, count);
    double longest = 0;
    for (int from = 0; from < count; ++from) {
        longest = std::max(longest, modes_[from].sojourn);
        for (int to = 0; to < count; ++to) {
            rates(to, from) = (to == from ? -1.0 : 1.0 / (count - 1)) / modes_[from].sojourn;
        }
    }
    // The chain has forgotten its start long before this; squaring further would only amplify rounding.
    return discretise(rates, Matrix(count, count), std::min(dt, 50 * longest)).matrix;
}

std::optional<double> Motion::period_at_odds_with(double dt) const {
    for (const MotionMode& mode : modes_) {
        if (stepped(mode) && std::abs(std::remainder(dt, mode.period)) > 0.01 * mode.period) {
            return mode.period;
        }
    }
    return {};
}

bool Motion::takes_any_step() const { return std::ranges::none_of(modes_, stepped); }

// One axis as a chain of integrators, with the noise entering at its end.
void Motion::add_axis(const MotionMode& mode, int axis, double dt, Linearised& model) const {
    const int order = mode.kind == Kind::constant_acceleration ? 3 : 2;
    const int state[] = {2 * axis, 2 * axis + 1, acceleration_ + axis};
    const double taylor[] = {1, dt, dt * dt / 2, dt * dt * dt / 6};
    for (int i = 0; i < order; ++i) {
        for (int j = 0; j < order; ++j) {
            const int a = order - i, b = order - j;
            const double spread = mode.continuous ? taylor[a - 1] * taylor[b - 1] * std::abs(dt) / (a + b - 1)
                                                  : taylor[a] * taylor[b];
            model.noise(state[i], state[j]) = mode.noise_std * mode.noise_std * spread;
            if (j >= i) model.matrix(state[i], state[j]) = taylor[j - i];
        }
    }
}

// Bends the straight motion in the x-y plane into an arc.
void Motion::add_turn(const MotionMode& mode, const double* state, double dt, Linearised& model) const {
    const double rate = mode.turn_rate ? *mode.turn_rate : state[turn_rate_];
    const double angle = rate * dt, sine = std::sin(angle), cosine = std::cos(angle);
    // The chord along and across the first heading, per unit of speed; by their series where the rate
    // vanishes.
    const bool straight = std::abs(angle) < 1e-4;
    const double along = straight ? dt * (1 - angle * angle / 6) : sine / rate;
    const double across = straight ? dt * angle / 2 : (1 - cosine) / rate;
    Matrix& f = model.matrix;
    f(0, 1) = f(2, 3) = along;
    f(1, 1) = f(3, 3) = cosine;
    f(0, 3) = -(f(2, 1) = across);
    f(1, 3) = -(f(3, 1) = sine);
    if (mode.turn_rate) return;

    const double d_along = straight ? -dt * dt * angle / 3 : (dt * cosine - along) / rate;
    const double d_across = straight ? dt * dt / 2 : (dt * sine - across) / rate;
    const double vx = state[1], vy = state[3];
    const double slope[] = {d_along * vx - d_across * vy, -dt * (sine * vx + cosine * vy),
                            d_across * vx + d_along * vy, dt * (cosine * vx - sine * vy)};
    for (int i = 0; i < 4; ++i) {
        f(i, turn_rate_) = slope[i];
        model.offset(i) = -slope[i] * rate;
    }
    f(turn_rate_, turn_rate_) = 1;
    model.noise(turn_rate_, turn_rate_) =
        mode.turn_noise_std * mode.turn_noise_std * (mode.continuous ? std::abs(dt) : dt * dt);
}

Linearised Motion::linearise(int mode_index, const double* state, double dt) const {
    const MotionMode& mode = modes_[mode_index];
    if (mode.kind == Kind::matrices) {
        const double periods = std::clamp(std::round(dt / mode.period), 0.0, 1e18);
        const Transition step = mode.continuous
                                    ? discretise(mode.matrix, mode.noise, dt)
                                    : repeat({mode.matrix, mode.noise}, static_cast<std::uint64_t>(periods));
        return {step.matrix, Matrix(size_, 1), step.noise};
    }
    Linearised model{Matrix(size_, size_), Matrix(size_, 1), Matrix(size_, size_)};
    for (int i = 2 * axes_; i < size_; ++i) model.noise(i, i) = added_variance_(i);
    for (int axis = 0; axis < axes_; ++axis) add_axis(mode, axis, dt, model);
    if (mode.kind == Kind::coordinated_turn) add_turn(mode, state, dt, model);
    return model;
}

void Motion::propagate(Components& components, double dt) const {
    if (dt == 0 || components.size() == 0) return;
    if (modes() > 1 || turn_rate_) return propagate(components, 0, &dt, 0);
    const Linearised model = linearise(0, components[0].mean(), dt);
    kalman_predict({size_, size_, model.matrix.shared(), model.noise.shared()}, components.gaussians(),
                   components.gaussians(), components.size());
}

void Motion::propagate(Components& components, std::size_t first, const double* dts,
                       std::size_t dt_stride) const {
    LocalModels models(size_, size_);
    for (; first < components.size(); first += LocalModels::kCapacity) {
        const std::size_t count = std::min(LocalModels::kCapacity, components.size() - first);
        for (std::size_t i = 0; i < count; ++i, dts += dt_stride) {
            models.set(i, linearise(components[first + i].mode(), components[first + i].mean(), *dts));
        }
        kalman_predict(models.batch(), components.gaussians(first), components.gaussians(first), count);
    }
}

}  // namespace hlmb
