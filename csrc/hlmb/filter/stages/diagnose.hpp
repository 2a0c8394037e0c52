// Diagnose: how well the scan was predicted. Its evidence is the density of its set of detections, given all
// the earlier scans:
//
//     p(Z) = exp(−λ − U · P_D) · Π_j (κ_j + b_j) · Π_i (1 − r_i P_Di) · Π_clusters Σ_a Π_k w_{k, a_k}.
//
// The first two factors are the density if no track gives a detection, and the third is the chance of that.
// The weights w are relative to those.
#pragma once

#include <numeric>

#include "hlmb/filter/diagnostics.hpp"
#include "hlmb/filter/stages/associate.hpp"

namespace hlmb {

struct DiagnoseWorkspace {
    Components state;
    Prediction prediction;
    TimingWorkspace timing;
};

inline double log_evidence(const UpdateContext& context, const Table& table,
                           std::span<const BlockPairs> scored, const Association& association) {
    const Sensor& sensor = context.sensor;
    const Background& background = context.background;
    double sum = -sensor.clutter->integral() - expected_newborns(context.model, sensor);
    for (std::size_t j = 0; j < context.scan.count; ++j) {
        sum += background.ignored(j) ? 0 : background.log_intensity[j];
    }
    for (std::size_t b = 0; b < scored.size(); ++b) {
        for (std::size_t i = 0; i < scored[b].track_count; ++i) {
            const double existence = table.blocks()[b].tracks[i].existence;
            sum += std::log(1 - existence + existence * scored[b].tracks[i].p_miss());
        }
    }
    return std::accumulate(association.log_totals.begin(), association.log_totals.end(), sum);
}

inline std::size_t count_work(const Table& table, std::span<const BlockPairs> scored) {
    std::size_t work = 0;
    for (std::size_t b = 0; b < scored.size(); ++b) {
        work += table.blocks()[b].components.size() + scored[b].share_starts[scored[b].track_count];
    }
    return work;
}

inline Innovation innovation_of(const UpdateContext& context, ConstComponent state, std::int32_t detection,
                                DiagnoseWorkspace& workspace) {
    const Scan& scan = context.scan;
    const MeasurementModel& model = context.measurement;
    workspace.state.reset(context.model.motion.state_size(), 1);
    workspace.state[0].assign(state);
    const Matrix noise = model.noise_of(scan, detection);
    context.predict(workspace.state, {noise, scan.delay(detection), scan.height(detection)},
                    workspace.prediction, workspace.timing);
    const ConstComponent predicted = workspace.prediction.measurements[0];
    Innovation innovation{static_cast<double>(scan.sensor), {}};
    innovation.normalised.fill(std::numeric_limits<double>::quiet_NaN());
    for (int axis = 0; axis < model.size(); ++axis) {
        innovation.normalised[axis] =
            model.space().difference(axis, scan.measurements[detection][axis], predicted.mean()[axis]) /
            std::sqrt(predicted.variance(axis));
    }
    return innovation;
}

// Takes the first confirmed tracks that report a detection, each with the Gaussian that explains it best.
inline void sample_innovations(const UpdateContext& context, const Table& table,
                               std::span<const BlockPairs> scored, const Association& association,
                               std::vector<Innovation>& innovations, DiagnoseWorkspace& workspace) {
    constexpr std::size_t kTracksSampled = 16;
    const std::size_t enough = innovations.size() + kTracksSampled;
    for (std::size_t b = 0; b < scored.size(); ++b) {
        const BlockPairs& pairs = scored[b];
        const TrackBlock& block = table.blocks()[b];
        for (std::size_t i = 0; i < pairs.track_count; ++i) {
            const std::int32_t detection = association.choice[pairs.first_row + i];
            if (!block.tracks[i].confirmed || detection == kMissed) continue;
            const Share* best = nullptr;
            for (std::int32_t k = pairs.share_starts[i]; k < pairs.share_starts[i + 1]; ++k) {
                const Share& share = pairs.shares[k];
                const bool own =
                    share.pair < pairs.starts[i + 1] && pairs.pairs[share.pair].detection == detection;
                if (own && (!best || share.share > best->share)) best = &share;
            }
            if (!best) continue;
            innovations.push_back(
                innovation_of(context, block.components[best->component], detection, workspace));
            if (innovations.size() == enough) return;
        }
    }
}

}  // namespace hlmb
