#include "hlmb/motion/motion.hpp"

#include <array>
#include <numeric>

#include "hlmb/motion/constant_acceleration.hpp"
#include "hlmb/motion/coordinated_turn.hpp"
#include "hlmb/motion/linear_motion.hpp"

namespace hlmb {
namespace {

using Kind = MotionMode::Kind;

std::unique_ptr<MotionModel> make_model(const MotionMode& mode, const StateLayout& layout) {
    if (mode.kind == Kind::constant_acceleration) return std::make_unique<ConstantAcceleration>(mode, layout);
    if (mode.kind == Kind::coordinated_turn) return std::make_unique<CoordinatedTurn>(mode, layout);
    if (mode.kind == Kind::matrices) return std::make_unique<LinearMotion>(mode, layout);
    return std::make_unique<ConstantVelocity>(mode, layout);
}

bool accelerates(const MotionMode& mode) { return mode.kind == Kind::constant_acceleration; }
bool turns_freely(const MotionMode& mode) { return mode.kind == Kind::coordinated_turn && !mode.turn_rate; }

}  // namespace

int Motion::state_size(int axes, const std::vector<MotionMode>& modes) {
    const auto given = [](const MotionMode& mode) { return mode.kind == Kind::matrices; };
    if (!modes.empty() && std::ranges::all_of(modes, given)) return modes[0].matrix.rows();
    return (std::ranges::any_of(modes, accelerates) ? 3 : 2) * axes +
           std::ranges::any_of(modes, turns_freely);
}

Motion::Motion(int axes, const std::vector<MotionMode>& modes) : layout_{axes, state_size(axes, modes)} {
    if (axes < 1 || axes > 3 || modes.empty() || modes.size() > kMaxModes) {
        refuse("motion needs 1 to 3 axes and 1 to " + to_text(kMaxModes) + " modes.");
    }
    Matrix& variance = layout_.added_variance = Matrix(layout_.size, 1);
    for (const MotionMode& mode : modes) {
        const auto add = [&](int first, int count, const char* key) {
            const double prior =
                mode.prior_std == 0 ? default_of(key) : checked(key, mode.prior_std, "prior_std");
            for (int i = first; i < first + count; ++i) variance(i) = std::max(variance(i), prior * prior);
            return first;
        };
        if (accelerates(mode)) {
            layout_.acceleration = add(2 * axes, axes, "ConstantAcceleration.initial_accel_std");
        }
        if (turns_freely(mode)) {
            layout_.turn_rate = add(layout_.size - 1, 1, "CoordinatedTurn.initial_turn_rate_std");
        }
        sojourns_.push_back(checked("IMM.sojourn", mode.sojourn));
    }
    for (const MotionMode& mode : modes) models_.push_back(make_model(mode, layout_));
    for (const auto& model : models_) {
        if (const std::optional noise = model->velocity_noise()) velocity_noise_.push_back(*noise);
    }
    if (velocity_noise_.size() < models_.size()) velocity_noise_.clear();
    const double cycle = std::accumulate(sojourns_.begin(), sojourns_.end(), 0.0);
    for (const double sojourn : sojourns_) shares_.push_back(sojourn / cycle);
    const MotionMode& first = modes[0];
    steps_add_up_ =
        modes.size() == 1 && !turns_freely(first) && (first.continuous || first.kind == Kind::matrices);
}

Matrix Motion::switching(double dt) const {
    const int count = modes();
    if (count == 2) {
        // Both modes then relax towards their long-run shares at one rate.
        const double forgotten = -std::expm1(-dt / sojourns_[0] - dt / sojourns_[1]);
        const double to_first = forgotten * shares_[0], to_second = forgotten * shares_[1];
        return {2, 2, std::array{1 - to_second, to_first, to_second, 1 - to_first}.data()};
    }
    Matrix rates(count, count);
    for (int from = 0; from < count; ++from) {
        for (int to = 0; to < count; ++to) {
            rates(to, from) = (to == from ? -1.0 : 1.0 / (count - 1)) / sojourns_[from];
        }
    }
    // The chain has forgotten its start long before this; squaring further would only amplify rounding.
    return discretise(rates, Matrix(count, count), std::min(dt, 50 * std::ranges::max(sojourns_))).matrix;
}

std::optional<double> Motion::period_at_odds_with(double dt) const {
    for (const auto& model : models_) {
        const std::optional period = model->period();
        if (period && std::abs(std::remainder(dt, *period)) > 0.01 * *period) return period;
    }
    return {};
}

bool Motion::takes_any_step() const {
    return std::ranges::none_of(models_, [](const auto& model) { return model->period().has_value(); });
}

template <class Chosen>
void Motion::predict_chosen(Components& components, TimeSteps steps, MotionWorkspace& workspace,
                            std::size_t first, Chosen chosen) const {
    const std::size_t end = components.size(), stride = record_length(state_size());
    std::int32_t *places = room_in(workspace.places, modes() * end), *next[kMaxModes];
    for (int mode = 0; mode < modes(); ++mode) next[mode] = places + mode * end;
    ConstComponent component = components[first];
    for (std::size_t i = first; i < end; ++i, component.record += stride) {
        if (chosen(i)) *next[component.mode()]++ = static_cast<std::int32_t>(i);
    }
    for (int mode = 0; mode < modes(); ++mode, places += end) {
        if (next[mode] > places) {
            model(mode).predict(components, {places, static_cast<std::size_t>(next[mode] - places)}, steps,
                                workspace.models);
        }
    }
}

void Motion::predict(Components& components, TimeSteps steps, MotionWorkspace& workspace) const {
    if (components.size() == 0) return;
    if (!velocity_noise_.empty()) {
        return predict(components, {nullptr, components.size()}, steps, components, workspace);
    }
    if (modes() == 1) {
        return model(0).predict(components, {nullptr, components.size()}, steps, workspace.models);
    }
    predict_chosen(components, steps, workspace, 0, [](std::size_t) { return true; });
}

void Motion::predict(const Components& from, Places places, TimeSteps steps, Components& to,
                     MotionWorkspace& workspace) const {
    to.reset(state_size(), places.count);
    if (!velocity_noise_.empty()) {
        return predict_at_constant_velocity({axes(), modes(), velocity_noise_.data()}, steps.at(nullptr),
                                            from.records_at(places.list), to.records_at(nullptr),
                                            places.count);
    }
    for (std::size_t i = 0; i < places.count; ++i) to[i].assign(from[places[i]]);
    predict(to, steps, workspace);
}

void Motion::predict(Components& components, TimeSteps steps, MotionWorkspace& workspace,
                     std::size_t first) const {
    predict_chosen(components, steps, workspace, first, [steps](std::size_t i) { return steps[i] != 0; });
}

}  // namespace hlmb
