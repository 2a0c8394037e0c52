// Predict: time passes for each track.
//
//     r′ = survival^dt · r,      v′ = v∞ + (v − v∞) exp(−dt / visible − dt / faded)
//
// for its existence r and its chance v of being visible to a sensor. Motion modes mix, and SNRs drift.
#pragma once

#include "hlmb/filter/stages/reduce.hpp"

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
    return {model,
            dt,
            std::exp(-model.hazard * dt),
            model.motion.modes() > 1 ? model.motion.switching(dt) : Matrix(),
            move_gaussians,
            key};
}

struct PredictWorkspace {
    ReduceWorkspace reduce;
    MotionWorkspace motion;
};

// The mixing step of an interacting multiple-model filter: each component has a child in each mode that it
// may switch to, and the children that share a mode and lie close together merge.
inline void mix_modes(const PredictContext& context, TrackBlock& block, PredictWorkspace& workspace) {
    const int modes = context.switching.rows();
    reduce(context.model.settings.pruning, false, block, workspace.reduce,
           [&](std::size_t i, MixtureList& children) {
               for (; i < block.size() && children.terms() < MixtureList::kRun; ++i) {
                   const Track& track = block.tracks[i];
                   children.make_room(static_cast<std::size_t>(track.count) * modes);
                   for (std::int32_t c = track.first; c < track.first + track.count; ++c) {
                       const Component parent = block.components[c];
                       const double own = parent.weight(), *chance = context.switching.data() + parent.mode();
                       for (int mode = 0; mode < modes; ++mode) {
                           const double weight = own * chance[mode * modes];
                           if (weight >= std::numeric_limits<double>::min()) {
                               children.add(parent.record, weight, mode);
                           }
                       }
                   }
                   children.end_mixture();
               }
           });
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
