#include <cmath>

#include "hlmb/filter/stages.hpp"
#include "hlmb/kinematics/mixture.hpp"

namespace hlmb {
namespace {

// The mixing step of an interacting multiple-model filter: each component has a child in each mode that it
// may switch to, and the children that share a mode and lie close together merge.
void mix_modes(const Interlude& interlude, TrackBlock& block, Scratch& scratch) {
    const Pruning& pruning = interlude.model.settings.pruning;
    Components &parents = scratch.components, &children = scratch.missed;
    parents.assign(block.components);
    block.components.resize(0);
    for (Track& track : block.tracks) {
        children.reset(parents.state_size());
        for (std::int32_t i = track.first; i < track.first + track.count; ++i) {
            for (int mode = 0; mode < interlude.switching.rows(); ++mode) {
                const double weight = parents[i].weight() * interlude.switching(mode, parents[i].mode());
                if (!std::isnormal(weight)) continue;
                const Component child = children.append(parents[i]);
                child.weight() = weight;
                child.set_mode(mode);
            }
        }
        scratch.mixture.clear();
        for (std::size_t i = 0; i < children.size(); ++i) scratch.mixture.push_back(children[i].record);
        track.first = static_cast<std::int32_t>(block.components.size());
        track.count =
            reduce_mixture(scratch.mixture, pruning.merge_distance, pruning.components, block.components);
    }
}

}  // namespace

void predict(const Interlude& interlude, TrackBlock& block, Scratch& scratch) {
    const Model& model = interlude.model;
    for (Track& track : block.tracks) {
        track.existence *= interlude.survival;
        track.detection = -1;
    }
    if (model.motion.modes() > 1) mix_modes(interlude, block, scratch);
    for (const Sensor& sensor : model.sensors) {
        sensor.estimator().predict(sensor.snr_states(block, model.signature_width, interlude.key),
                                   interlude.dt);
        if (const auto& fading = sensor.settings().fading) {
            const double memory = std::exp(-interlude.dt / fading->visible - interlude.dt / fading->faded);
            for (std::size_t i = sensor.offset(); i < block.signatures.size(); i += model.signature_width) {
                block.signatures[i] = std::lerp(sensor.visible_share(), block.signatures[i], memory);
            }
        }
    }
}

}  // namespace hlmb
