// Reduce: merges the posterior Gaussians of each track, as gaussian/mixture.hpp says, into the block.
#pragma once

#include "hlmb/filter/stages/update.hpp"
#include "hlmb/gaussian/mixture.hpp"

namespace hlmb {

struct ReduceWorkspace {
    std::vector<const double*> mixture;
};

inline void reduce(const Pruning& pruning, const Posterior& posterior, TrackBlock& block,
                   ReduceWorkspace& workspace) {
    block.components.resize(0);
    std::int32_t detected = 0, missed = 0;
    const auto list = [&](ConstComponent child) {
        // Any other Gaussian would poison the rest, and could not be restored once saved.
        if (child.sound()) workspace.mixture.push_back(child.record);
    };
    for (std::size_t i = 0; i < block.size(); ++i) {
        workspace.mixture.clear();
        for (; detected < posterior.ends[i].detected; ++detected) list(posterior.detected[detected]);
        for (; missed < posterior.ends[i].missed; ++missed) list(posterior.missed[missed]);
        Track& track = block.tracks[i];
        track.first = static_cast<std::int32_t>(block.components.size());
        track.count =
            reduce_mixture(workspace.mixture, pruning.merge_distance, pruning.components, block.components);
    }
}

}  // namespace hlmb
