// Learn: the clutter model is told how much each detection counts as a false alarm.
//
// For a single rate that is its probability of being one. A local model would starve on those: wherever it
// had too little clutter, new tracks would take the detections, and it would learn less still. So it counts
//
//     weight_j = 1 − Σ p_ij,      over the tracks i that were confirmed before the scan.
//
// The detections that start and confirm a false track thus raise the map that will end it, while a target
// that stands still stays out of the map.
#pragma once

#include "hlmb/filter/stages/associate.hpp"

namespace hlmb {

struct LearnWorkspace {
    std::vector<double> weights;
};

inline void learn(const UpdateContext& context, const Table& table, std::span<const BlockPairs> scored,
                  const Association& association, ClutterModel& clutter, LearnWorkspace& workspace) {
    const Background& background = context.background;
    const std::size_t count = context.scan.count;
    const bool local = clutter.local();
    if (clutter.given() && !local) return clutter.learn({}, {});
    double* weight = room_in(workspace.weights, count);
    for (std::size_t j = 0; j < count; ++j) {
        weight[j] = background.ignored(j) ? 0
                    : local ? 1
                            : association.unexplained[j] - newborn_existence(background, association, j);
    }
    for (std::size_t b = 0; local && b < scored.size(); ++b) {
        const BlockPairs& block = scored[b];
        for (std::size_t i = 0; i < block.track_count; ++i) {
            const Track& track = table.blocks()[b].tracks[i];
            for (std::int32_t k = block.starts[i]; track.confirmed && k < block.starts[i + 1]; ++k) {
                double& rest = weight[block.pairs[k].detection];
                rest = std::max(rest - association.probability[block.first_entry + k], 0.0);
            }
        }
    }
    clutter.learn({background.power.data(), count}, {weight, count});
}

}  // namespace hlmb
