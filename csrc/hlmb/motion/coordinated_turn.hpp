// Constant velocity, bent into an arc in the x-y plane at the turn rate ω. With θ = ω dt:
//
//     (x, y)′ = (x, y) + [sin θ, cos θ − 1; 1 − cos θ, sin θ] (vx, vy) / ω,   and (vx, vy) turns by θ.
//
// An ω that is not known is a state, and the model is linearised in it.
#pragma once

#include "hlmb/motion/constant_velocity.hpp"

namespace hlmb {

class CoordinatedTurn final : public IntegratorChain {
  public:
    CoordinatedTurn(const MotionMode& mode, const StateLayout& layout)
        : IntegratorChain(mode, layout),
          known_rate_(mode.turn_rate),
          turn_noise_std_(checked("CoordinatedTurn.turn_accel_std", mode.turn_noise_std, "turn_noise_std")) {
        if (known_rate_) checked("CoordinatedTurn.turn_rate", *known_rate_);
        if (layout.axes < 2) refuse("motion is a turn, but the sensor sees one axis. A turn needs two.");
    }

    bool linear() const override { return known_rate_.has_value(); }

    Linearised linearise(ConstComponent gaussian, double dt) const override {
        const double* state = gaussian.mean();
        const int turn = layout_.turn_rate;
        const double rate = known_rate_.value_or(state[turn]);
        const double angle = rate * dt, sine = std::sin(angle), cosine = std::cos(angle);
        // The chord along and across the first heading, per unit of speed; by series where ω vanishes.
        const bool straight = std::abs(angle) < 1e-4;
        const double along = straight ? dt * (1 - angle * angle / 6) : sine / rate;
        const double across = straight ? dt * angle / 2 : (1 - cosine) / rate;
        Linearised model = integrators(2, dt);
        Matrix& f = model.matrix;
        f(0, 1) = f(2, 3) = along;
        f(1, 1) = f(3, 3) = cosine;
        f(0, 3) = -(f(2, 1) = across);
        f(1, 3) = -(f(3, 1) = sine);
        if (known_rate_) return model;

        const double d_along = straight ? -dt * dt * angle / 3 : (dt * cosine - along) / rate;
        const double d_across = straight ? dt * dt / 2 : (dt * sine - across) / rate;
        const double vx = state[1], vy = state[3];
        const double slope[] = {d_along * vx - d_across * vy, -dt * (sine * vx + cosine * vy),
                                d_across * vx + d_along * vy, dt * (cosine * vx - sine * vy)};
        for (int i = 0; i < 4; ++i) {
            f(i, turn) = slope[i];
            model.offset(i) = -slope[i] * rate;
        }
        f(turn, turn) = 1;
        model.noise(turn, turn) = turn_noise_std_ * turn_noise_std_ * (continuous_ ? std::abs(dt) : dt * dt);
        add_product_term(gaussian, dt, model);
        return model;
    }

  private:
    // The linearisation drops the product of the errors in ω and in the velocity. It turns the long axis of
    // the velocity's ellipse into the short one, in the same way for as long as the filter remembers. A line
    // that is fitted over T seconds has σ_x / σ_v = T / √3 at its end, so the variance of that turn, (σ_ω
    // T)², grows by about σ_ω² dt (dt + 2T) in a step.
    void add_product_term(ConstComponent state, double dt, Linearised& model) const {
        const auto covariance = [&](int i, int j) { return state.covariance()[triangle(i, j)]; };
        const double half_gap = (state.variance(1) - state.variance(3)) / 2, shared = covariance(3, 1);
        const double radius = std::sqrt(half_gap * half_gap + shared * shared);
        const double narrow = (state.variance(1) + state.variance(3)) / 2 - radius;
        const int turn = layout_.turn_rate;
        if (!(radius > 0 && narrow > 0)) return;

        // The projector on the short axis.
        const double xx = (1 - half_gap / radius) / 2, xy = -shared / (2 * radius), yy = 1 - xx;
        const double along = xx * state.variance(0) + 2 * xy * covariance(2, 0) + yy * state.variance(2);
        const double memory = std::sqrt(3 * std::max(along, 0.0) / narrow), step = std::abs(dt);
        const double variance = 2 * radius * std::min(state.variance(turn) * step * (step + 2 * memory), 1.0);
        const double projector[] = {xx, xy, yy}, reach[] = {dt / 2, 1};
        for (int i = 0; i < 4; ++i) {
            for (int j = 0; j < 4; ++j) {
                model.noise(i, j) += variance * reach[i % 2] * reach[j % 2] * projector[i / 2 + j / 2];
            }
        }
    }

    std::optional<double> known_rate_;
    double turn_noise_std_;
};

}  // namespace hlmb
