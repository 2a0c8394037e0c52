// Score: the weight of a track of existence r causing detection j, against its causing none:
//
//            r · pd_in_view · Σ_c w_c N(z_j; ẑ_c, S_c) · g(y_j | track)
//     w_j = ─────────────────────────────────────────────────────────── .
//                         (1 − r P_D) (κ_j + b_j)
//
// The density g of the echo is never taken below 10⁻⁴ of a new target's. Without that floor, one spike would
// be likelier to come from a new target, and would start a second track on top of the first.
#pragma once

#include "hlmb/filter/stages/echoes.hpp"
#include "hlmb/filter/stages/gate.hpp"
#include "hlmb/simd/vector_math.hpp"

namespace hlmb {

struct ScoreWorkspace {
    std::vector<double> p_above_threshold;  // for each track
    // For each pair. The kinematic weight is the part that owes nothing to amplitude or background.
    std::vector<double> kinematic_weight, log_kinematic_weight, log_echo, log_weight, weight;
    EchoColumns echoes;
    SnrWorkspace snr;
};

inline constexpr double kLogOutlierShare = -9.210340371976182;  // 1e-4

inline void find_detectability(const UpdateContext& context, TrackBlock& block, BlockPairs& scored,
                               ScoreWorkspace& workspace) {
    double* above = room_in(workspace.p_above_threshold, block.size());
    context.sensor.estimator->p_above_threshold(context.snr_states(block), above, workspace.snr);
    scored.tracks.resize(block.size());
    for (std::size_t i = 0; i < block.size(); ++i) {
        const double pd = context.pd_in_view(block, i);
        scored.tracks[i] = {above[i], pd, pd};
        if (scored.p_in_view.empty()) continue;
        const Track& track = block.tracks[i];
        double p_in_view = 0;
        for (std::int32_t c = track.first; c < track.first + track.count; ++c) {
            p_in_view += block.components[c].weight() * scored.p_in_view[c];
        }
        scored.tracks[i].pd_max *= std::min(p_in_view, 1.0);
    }
}

inline void pair_up(const Gates& gates, const TrackBlock& block, BlockPairs& scored,
                    std::vector<double>& kinematic_weight) {
    const std::vector<Gates::Hit>& hits = gates.hits;
    scored.pairs.clear();
    scored.starts.assign(1, 0);
    Share* shares = room_in(scored.shares, hits.size());
    kinematic_weight.clear();
    for (std::size_t i = 0; i < block.size(); ++i) {
        const double existence = block.tracks[i].existence;
        const double factor =
            existence * scored.tracks[i].pd_in_view / scored.tracks[i].p_no_detection(existence);
        for (std::int32_t first = gates.starts[i], last = first, end = gates.starts[i + 1]; first < end;
             first = last) {
            const std::int32_t detection = hits[first].detection;
            double sum = 0;
            while (last < end && hits[last].detection == detection) sum += hits[last++].likelihood;
            for (std::int32_t k = first; k < last; ++k) {
                shares[k] = {hits[k].component, hits[k].likelihood / sum};
            }
            scored.pairs.push_back({detection, first, last});
            kinematic_weight.push_back(factor * sum);
        }
        scored.starts.push_back(static_cast<std::int32_t>(scored.pairs.size()));
    }
}

// Rounding may only lower the odds, which is the safe side.
inline void find_odds(BlockPairs& scored, const double* weight) {
    for (std::size_t i = 0; i < scored.tracks.size(); ++i) {
        double total = 1;
        for (std::int32_t k = scored.starts[i]; k < scored.starts[i + 1]; ++k) total += weight[k];
        for (std::int32_t k = scored.starts[i]; k < scored.starts[i + 1]; ++k) {
            scored.pairs[k].weight = weight[k];
            scored.pairs[k].association_odds = weight[k] / (total * (1 + 1e-12) - weight[k]);
        }
    }
}

inline void score(const UpdateContext& context, const Gates& gates, TrackBlock& block, BlockPairs& scored,
                  ScoreWorkspace& workspace) {
    const Background& background = context.background;
    scored.p_in_view = gates.p_in_view;
    settle_levels(context.sensor, block);
    find_detectability(context, block, scored, workspace);
    pair_up(gates, block, scored, workspace.kinematic_weight);

    const std::size_t count = scored.pairs.size();
    double *log_kinematic = room_in(workspace.log_kinematic_weight, count),
           *log_echo = room_in(workspace.log_echo, count);
    double *log_weight = room_in(workspace.log_weight, count), *weight = room_in(workspace.weight, count);
    const Echoes echoes = workspace.echoes.fill(context, scored, block);
    context.sensor.estimator->score(context.snr_states(block), echoes, log_echo, workspace.snr);
    const std::vector<double>& factors = workspace.echoes.factors;
    for (std::size_t k = 0; k < factors.size(); ++k) log_echo[k] += std::log(factors[k]);
    vector_log(workspace.kinematic_weight.data(), log_kinematic, count);
    for (std::size_t k = 0; k < count; ++k) {
        Pair& pair = scored.pairs[k];
        const double log_floor = kLogOutlierShare + background.log_newborn_echo[pair.detection];
        pair.amplitude_outlier = log_floor > log_echo[k];
        pair.cost =
            background.log_intensity[pair.detection] - std::max(log_floor, log_echo[k]) - log_kinematic[k];
        log_weight[k] = std::clamp(-pair.cost, -kLargestPairCost, kLargestPairCost);
    }
    vector_exp(log_weight, weight, count);
    find_odds(scored, weight);
}

}  // namespace hlmb
