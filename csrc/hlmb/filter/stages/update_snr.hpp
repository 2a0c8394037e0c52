// Update of the SNR. An amplitude outlier says nothing of the SNR that the track had, so the estimator sees
// only the other outcomes. Where outliers are the likelier story, the SNR starts afresh from the likeliest.
#pragma once

#include "hlmb/filter/stages/echoes.hpp"
#include "hlmb/filter/stages/update.hpp"

namespace hlmb {

struct UpdateSnrWorkspace {
    std::vector<double> p_detected, p_missed, pd_max;  // as in Outcomes, given that the echo is no outlier
    std::vector<std::int32_t> restarts;                // pairs
    EchoColumns echoes;
    SnrWorkspace snr;
};

inline void update_snr(const UpdateContext& context, const BlockPairs& scored, const Posterior& posterior,
                       TrackBlock& block, UpdateSnrWorkspace& workspace) {
    const Sensor& sensor = context.sensor;
    if (sensor.estimator->width() == 0) return;
    double* detected = room_in(workspace.p_detected, scored.size());
    double *missed = room_in(workspace.p_missed, block.size()),
           *pd_max = room_in(workspace.pd_max, block.size());
    std::vector<std::int32_t>& restarts = workspace.restarts;
    restarts.clear();
    for (std::size_t i = 0; i < block.size(); ++i) {
        missed[i] = posterior.p_missed[i];
        pd_max[i] = scored.tracks[i].pd_max;
        const std::int32_t first = scored.starts[i], last = scored.starts[i + 1];
        double outliers = 0;
        std::int32_t likeliest = -1;
        for (std::int32_t k = first; k < last; ++k) {
            detected[k] = posterior.p_detected[k];
            if (!scored.pairs[k].amplitude_outlier) continue;
            outliers += detected[k];
            if (likeliest < 0 || detected[k] > detected[likeliest]) likeliest = k;
        }
        if (outliers == 0) continue;
        const bool restart = outliers > 0.5;
        if (restart && block.tracks[i].count > 0) restarts.push_back(likeliest);
        for (std::int32_t k = first; k < last; ++k) {
            detected[k] = restart || scored.pairs[k].amplitude_outlier ? 0 : detected[k] / (1 - outliers);
        }
        missed[i] = restart ? 1 : missed[i] / (1 - outliers);
    }
    const Echoes echoes = workspace.echoes.fill(context, scored, block);
    sensor.estimator->update(context.snr_states(block), echoes, {detected, missed, pd_max}, workspace.snr);
    for (std::size_t i = 0; sensor.rescales() && i < block.size(); ++i) {
        move_reference(context, scored, posterior.p_detected.data(), block, i);
    }
    for (const std::int32_t k : restarts) {
        context.model.start_snr(sensor, block, echoes.track[k], context.scan.time,
                                context.background.echo(scored.pairs[k].detection), workspace.snr);
    }
}

}  // namespace hlmb
