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
    std::vector<double> p_above_threshold;        // for each track
    std::vector<std::int32_t> pair_of_detection;  // if its track is the current one, and otherwise stale

    // Every pair that the gates hold, before the negligible ones are dropped.
    std::vector<std::int32_t> starts, share_starts, detections, kept_as;
    std::vector<Pair> pairs;
    std::vector<Share> shares;  // with likelihoods in place of shares
    // The kinematic weight is the part that owes nothing to amplitude or background.
    std::vector<double> likelihood, kinematic_weight, log_kinematic_weight, log_echo, log_weight, weight;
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

// Sums the likelihoods of the hits that share a track and a detection.
inline void pair_up(const UpdateContext& context, const Gates& gates, const TrackBlock& block,
                    const BlockPairs& scored, ScoreWorkspace& workspace) {
    const std::size_t room = gates.starts[block.components.size()] + 1;
    std::int32_t *pair_of = room_in(workspace.pair_of_detection, context.scan.count),
                 *detections = room_in(workspace.detections, room);
    std::int32_t *starts = room_in(workspace.starts, block.size() + 1),
                 *share_starts = room_in(workspace.share_starts, block.size() + 1);
    Share* shares = room_in(workspace.shares, room);
    double *sums = room_in(workspace.likelihood, room),
           *kinematic_weight = room_in(workspace.kinematic_weight, room);
    std::int32_t pairs = 0, count = 0;
    for (std::size_t i = 0; i < block.size(); ++i) {
        const Track& track = block.tracks[i];
        const std::int32_t first = pairs;
        for (std::int32_t c = track.first; c < track.first + track.count; ++c) {
            const double factor = gates.factors[c];
            for (std::int32_t hit = gates.starts[c], end = gates.starts[c + 1]; hit < end; ++hit) {
                const double likelihood = factor * gates.densities[hit];
                if (!std::isnormal(likelihood)) continue;
                const std::int32_t detection = gates.detection(hit), seen = pair_of[detection];
                const bool known = (seen >= first) & (seen < pairs) & (detections[seen] == detection);
                const std::int32_t pair = pair_of[detection] = known ? seen : pairs;
                sums[pairs] = 0;
                detections[pairs] = detection;
                sums[pair] += likelihood;
                pairs += !known;
                shares[count++] = {pair, c, likelihood};
            }
        }
        const double odds =
            track.existence * scored.tracks[i].pd_in_view / scored.tracks[i].p_no_detection(track.existence);
        for (std::int32_t k = first; k < pairs; ++k) kinematic_weight[k] = odds * sums[k];
        starts[i + 1] = pairs;
        share_starts[i + 1] = count;
    }
}

// Leaves the log density of each pair's echo in the workspace, and returns the number of pairs.
inline std::size_t score_echoes(const UpdateContext& context, TrackBlock& block, ScoreWorkspace& workspace) {
    const std::size_t count = workspace.starts[block.size()];
    double* log_echo = room_in(workspace.log_echo, count);
    if (!context.sensor.settings.amplitude) {
        std::fill_n(log_echo, count, 0.0);
        return count;
    }
    const Echoes echoes = workspace.echoes.fill(
        context, workspace.starts.data(), [&](std::size_t k) { return workspace.detections[k]; }, block);
    context.sensor.estimator->score(context.snr_states(block), echoes, log_echo, workspace.snr);
    const std::vector<double>& factors = workspace.echoes.factors;
    for (std::size_t k = 0; k < factors.size(); ++k) log_echo[k] += std::log(factors[k]);
    return count;
}

// Gives the block those pairs that pruning might keep, with their odds and their shares.
inline void keep_pairs(const UpdateContext& context, const TrackBlock& block, BlockPairs& scored,
                       ScoreWorkspace& workspace) {
    const std::int32_t* all = workspace.starts.data();
    const double* weight = workspace.weight.data();
    std::int32_t *kept_as = room_in(workspace.kept_as, all[block.size()]),
                 *starts = room_in(scored.starts, block.size() + 1);
    Pair* pairs = workspace.pairs.data();
    std::int32_t kept = 0;
    for (std::size_t i = 0; i < block.size(); ++i) {
        const double negligible = negligible_weight(context, scored.tracks[i], block.tracks[i].existence);
        double total = 1;
        for (std::int32_t k = all[i]; k < all[i + 1]; ++k) total += weight[k];
        for (std::int32_t k = all[i]; k < all[i + 1]; ++k) {
            const Pair pair = pairs[k];
            const bool keep = (pair.cost < kLargestPairCost) & (weight[k] > negligible);
            // Rounding may only lower the odds, which is the safe side.
            pairs[kept] = {pair.detection, pair.amplitude_outlier, pair.cost, weight[k],
                           weight[k] / (total * (1 + 1e-12) - weight[k])};
            kept_as[k] = keep ? kept : -1;
            kept += keep;
        }
        starts[i + 1] = kept;
    }
    std::copy_n(pairs, kept, room_in(scored.pairs, kept));

    std::int32_t* share_starts = room_in(scored.share_starts, block.size() + 1);
    Share* shares = workspace.shares.data();
    std::int32_t count = 0;
    for (std::int32_t i = 0, next = 0; i < std::ssize(block.tracks); share_starts[++i] = count) {
        for (const std::int32_t end = workspace.share_starts[i + 1]; next < end; ++next) {
            const auto [pair, component, likelihood] = shares[next];
            shares[count] = {kept_as[pair], component, likelihood / workspace.likelihood[pair]};
            count += kept_as[pair] >= 0;
        }
    }
    std::copy_n(shares, count, room_in(scored.shares, count));
}

inline void score(const UpdateContext& context, const Gates& gates, TrackBlock& block, BlockPairs& scored,
                  ScoreWorkspace& workspace) {
    const Background& background = context.background;
    scored.p_in_view = gates.p_in_view;
    settle_levels(context.sensor, block);
    find_detectability(context, block, scored, workspace);
    pair_up(context, gates, block, scored, workspace);

    const std::size_t count = score_echoes(context, block, workspace);
    double *log_kinematic = room_in(workspace.log_kinematic_weight, count),
           *log_weight = room_in(workspace.log_weight, count);
    Pair* pairs = room_in(workspace.pairs, count);
    vector_log(workspace.kinematic_weight.data(), log_kinematic, count);
    for (std::size_t k = 0; k < count; ++k) {
        const std::int32_t j = workspace.detections[k];
        const double log_floor = kLogOutlierShare + background.log_newborn_echo[j],
                     log_echo = workspace.log_echo[k];
        pairs[k].detection = j;
        pairs[k].amplitude_outlier = log_floor > log_echo;
        pairs[k].cost = background.log_intensity[j] - std::max(log_floor, log_echo) - log_kinematic[k];
        log_weight[k] = std::min(std::max(-pairs[k].cost, -kLargestPairCost), kLargestPairCost);
    }
    vector_exp(log_weight, room_in(workspace.weight, count), count);
    keep_pairs(context, block, scored, workspace);
}

}  // namespace hlmb
