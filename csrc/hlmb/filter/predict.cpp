#include <cmath>

#include "hlmb/filter/stages.hpp"

namespace hlmb {
namespace {

// Gives each component one child for each mode that it may switch to. Reduction later merges those that share
// a mode, which is the mixing step of an interacting multiple-model filter.
void switch_modes(const Matrix& switching, TrackBlock& block, Components& children) {
    children.reset(block.components.state_size());
    for (Track& track : block.tracks) {
        const auto first = static_cast<std::int32_t>(children.size());
        for (std::int32_t i = track.first; i < track.first + track.count; ++i) {
            const Component parent = block.components[i];
            for (int mode = 0; mode < switching.rows(); ++mode) {
                const double weight = parent.weight() * switching(mode, parent.mode());
                if (!(weight > 0)) continue;
                const Component child = children.append(parent);
                child.weight() = weight;
                child.set_mode(mode);
            }
        }
        track.first = first;
        track.count = static_cast<std::int32_t>(children.size()) - first;
    }
    block.components.assign(children);
}

}  // namespace

void predict(const Interlude& interlude, TrackBlock& block, Scratch& scratch) {
    const Model& model = interlude.model;
    for (Track& track : block.tracks) {
        track.existence *= interlude.survival;
        track.detection = -1;
    }
    if (model.motion.modes() > 1) switch_modes(interlude.switching, block, scratch.components);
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
