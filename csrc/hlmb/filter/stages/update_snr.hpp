// Update of the SNR. An amplitude outlier says nothing of the SNR that the track had, so the estimator sees
// only the other outcomes. Where outliers are the likelier story, the SNR starts afresh from the likeliest.
#pragma once

#include <utility>

#include "hlmb/filter/stages/echoes.hpp"
#include "hlmb/filter/stages/update.hpp"

namespace hlmb {

struct UpdateSnrWorkspace {
    std::vector<double> p_detected, p_missed, pd_max;  // as in Outcomes, given that the echo is no outlier
    std::vector<std::int32_t> restarts;                // pairs
    EchoColumns echoes;
    SnrWorkspace snr;
};

inline void leave_out_outliers(const BlockPairs& scored, const TrackBlock& block, Outcomes& outcomes,
                               UpdateSnrWorkspace& workspace) {
    double *detected = room_in(workspace.p_detected, scored.size()),
           *missed = room_in(workspace.p_missed, block.size());
    std::copy_n(std::exchange(outcomes.detected, detected), scored.size(), detected);
    std::copy_n(std::exchange(outcomes.missed, missed), block.size(), missed);
    for (std::size_t i = 0; i < block.size(); ++i) {
        const std::int32_t first = scored.starts[i], last = scored.starts[i + 1];
        double outliers = 0;
        std::int32_t likeliest = -1;
        for (std::int32_t k = first; k < last; ++k) {
            if (!scored.pairs[k].amplitude_outlier) continue;
            outliers += detected[k];
            if (likeliest < 0 || detected[k] > detected[likeliest]) likeliest = k;
        }
        if (outliers == 0) continue;
        const bool restart = outliers > 0.5;
        if (restart && block.tracks[i].count > 0) workspace.restarts.push_back(likeliest);
        for (std::int32_t k = first; k < last; ++k) {
            detected[k] = restart || scored.pairs[k].amplitude_outlier ? 0 : detected[k] / (1 - outliers);
        }
        missed[i] = restart ? 1 : missed[i] / (1 - outliers);
    }
}

inline void update_snr(const UpdateContext& context, const BlockPairs& scored, const Posterior& posterior,
                       TrackBlock& block, UpdateSnrWorkspace& workspace) {
    const Sensor& sensor = context.sensor;
    if (sensor.estimator->width() == 0) return;
    double* pd_max = room_in(workspace.pd_max, block.size());
    // A track that was pruned has only the outcome of a miss, and nothing is learnt from that if it was
    // certain.
    for (std::size_t i = 0; i < block.size(); ++i) {
        pd_max[i] = block.tracks[i].count > 0 ? scored.tracks[i].pd_max : 0;
    }
    Outcomes outcomes{posterior.p_detected.data(), posterior.p_missed.data(), pd_max};
    std::vector<std::int32_t>& restarts = workspace.restarts;
    restarts.clear();
    bool any_outlier = false;
    for (std::size_t k = 0; k < scored.size(); ++k) {
        any_outlier |= scored.pairs[k].amplitude_outlier & (outcomes.detected[k] > 0);
    }
    if (any_outlier) leave_out_outliers(scored, block, outcomes, workspace);
    const Echoes echoes = workspace.echoes.fill(context, scored, block);
    sensor.estimator->update(context.snr_states(block), echoes, outcomes, workspace.snr);
    for (std::size_t i = 0; sensor.rescales() && i < block.size(); ++i) {
        move_reference(context, scored, posterior.p_detected.data(), block, i);
    }
    for (const std::int32_t k : restarts) {
        context.model.start_snr(sensor, block, echoes.track[k], context.scan.time,
                                context.background.echo(scored.pairs[k].detection), workspace.snr);
    }
}

}  // namespace hlmb
