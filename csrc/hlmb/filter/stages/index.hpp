// Index: puts the detections in a grid whose cells suit the gates of the tracks.
#pragma once

#include "hlmb/filter/stages/context.hpp"
#include "hlmb/filter/stages/grid.hpp"

namespace hlmb {

struct IndexWorkspace {
    Components sample;
    Prediction prediction;
    TimingWorkspace timing;
};

inline void index_detections(const UpdateContext& context, const Table& table, Grid& grid, Workers workers,
                             IndexWorkspace& workspace) {
    std::array<double, 2> cell = {1, 1};
    if (table.blocks().empty()) {
        // Without tracks, only the search for side lobes needs the grid.
        const auto& lobes = context.sensor.settings.side_lobes;
        if (!lobes) return;
        cell = {lobes->distance[0], lobes->distance[lobes->distance.size() > 1]};
    } else if (context.scan.count > Grid::kFew) {
        // The median of a sample, which a few huge covariances cannot move.
        constexpr std::size_t kSample = 8;
        auto& [sample, predicted, timing] = workspace;
        sample.reset(context.model.motion.state_size());
        // Sums over detections follow the order of the grid, so it must not depend on where blocks are cut.
        const TrackBlock* block = table.blocks().data();
        for (std::size_t i = 0, tracks = table.size(), passed = 0; i < kSample; ++i) {
            const std::size_t track = i * tracks / kSample;
            while (track >= passed + block->size()) passed += block++->size();
            sample.append(block->components[block->tracks[track - passed].first]);
        }
        context.predict(sample, {context.noise, context.delay.low}, predicted, timing);
        for (int axis = 0; axis < std::min(context.measurement.size(), 2); ++axis) {
            std::array<double, kSample> variances;
            for (std::size_t i = 0; i < kSample; ++i) {
                variances[i] = std::fmin(predicted.measurements[i].variance(axis), 1e300);
            }
            std::ranges::nth_element(variances, variances.begin() + kSample / 2 - 1);
            cell[axis] = 2 * context.settings.gate * std::sqrt(variances[kSample / 2 - 1]);
        }
    }
    const auto ignored = [power = context.background.power.data()](std::size_t j) {
        return Background::is_ignored(power[j]);
    };
    grid.build(context.scan, ignored, context.measurement.space(), cell, workers);
}

}  // namespace hlmb
