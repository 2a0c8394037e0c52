// Predict: time passes for each track.
//
//     r′ = survival^dt · r,      v′ = v∞ + (v − v∞) exp(−dt / visible − dt / faded)
//
// for its existence r and its chance v of being visible to a sensor. Motion modes mix, and SNRs drift.
#pragma once

#include "hlmb/filter/model.hpp"
#include "hlmb/gaussian/mixture.hpp"

namespace hlmb {

// One step of time, worked out once for all blocks.
struct PredictContext {
    const Model& model;
    double dt, survival;
    Matrix switching;     // between motion modes; empty if there is one
    bool move_gaussians;  // or else the update moves them, by way of their detections' times
    std::uint64_t key;
};

inline PredictContext predict_context(const Model& model, double dt, bool move_gaussians, std::uint64_t key) {
    const double hazard = -std::log(model.settings.survival);
    return {model,
            dt,
            std::exp(-hazard * dt),
            model.motion.modes() > 1 ? model.motion.switching(dt) : Matrix(),
            move_gaussians,
            key};
}

struct PredictWorkspace {
    Components parents, children;
    std::vector<const double*> mixture;
    MotionWorkspace motion;
};

// The mixing step of an interacting multiple-model filter: each component has a child in each mode that it
// may switch to, and the children that share a mode and lie close together merge.
inline void mix_modes(const PredictContext& context, TrackBlock& block, PredictWorkspace& workspace) {
    const Pruning& pruning = context.model.settings.pruning;
    Components &parents = workspace.parents, &children = workspace.children;
    parents.assign(block.components);
    block.components.resize(0);
    for (Track& track : block.tracks) {
        children.reset(parents.state_size());
        for (std::int32_t i = track.first; i < track.first + track.count; ++i) {
            for (int mode = 0; mode < context.switching.rows(); ++mode) {
                const double weight = parents[i].weight() * context.switching(mode, parents[i].mode());
                if (!std::isnormal(weight)) continue;
                const Component child = children.append(parents[i]);
                child.weight() = weight;
                child.set_mode(mode);
            }
        }
        workspace.mixture.clear();
        for (std::size_t i = 0; i < children.size(); ++i) workspace.mixture.push_back(children[i].record);
        track.first = static_cast<std::int32_t>(block.components.size());
        track.count =
            reduce_mixture(workspace.mixture, pruning.merge_distance, pruning.components, block.components);
    }
}

inline void predict(const PredictContext& context, TrackBlock& block, PredictWorkspace& workspace) {
    const Model& model = context.model;
    for (Track& track : block.tracks) {
        track.existence *= context.survival;
        track.detection = -1;
    }
    if (model.motion.modes() > 1) mix_modes(context, block, workspace);
    if (context.move_gaussians) model.motion.predict(block.components, context.dt, workspace.motion);
    for (const Sensor& sensor : model.sensors) {
        sensor.estimator->predict(sensor.snr_states(block, context.key), context.dt);
        if (const auto& fading = sensor.settings.fading) {
            const double memory = std::exp(-context.dt / fading->visible - context.dt / fading->faded);
            for (std::size_t i = 0; i < block.size(); ++i) {
                double& visible = sensor.p_visible(block, i);
                visible = std::lerp(sensor.visible_share(), visible, memory);
            }
        }
    }
}

}  // namespace hlmb
