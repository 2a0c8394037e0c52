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
#include "hlmb/filter/stages/tiling.hpp"
#include "hlmb/simd/vector_math.hpp"

namespace hlmb {

struct ScoreWorkspace {
    // For each track. Its odds of detection include pd_in_view.
    std::array<TrackOdds, TrackBlock::kCapacity> odds;
    std::array<double, TrackBlock::kCapacity> totals;  // of its weights, and 1 for its giving no detection
    std::array<std::int32_t, TrackBlock::kCapacity + 1> starts = {};

    std::vector<std::int32_t> pair_of_detection;  // if its track is the current one, and otherwise stale

    // Of every pair that the gates hold, before the negligible ones are dropped.
    std::vector<std::int32_t> detections, tracks;
    std::vector<double> likelihood, log_kinematic_weight, log_echo, cost, weight;
    std::vector<double> least_likelihood;  // of a hit whose share is kept
    std::vector<std::int32_t> pair_of_hit;

    // The pairs or hits that are kept, and how many come before each. The first of a list of starts or counts
    // stays 0.
    std::vector<std::int32_t> places, kept_before, hits_before;

    void make_room(std::size_t hits, std::size_t pairs) {
        if (hits >= places.size()) {
            for (auto* column : {&pair_of_hit, &places, &hits_before}) grow(*column, hits + 1);
        }
        if (pairs < tracks.size()) return;
        for (auto* column : {&detections, &tracks, &kept_before}) grow(*column, pairs + 1);
        for (auto* column : {&likelihood, &log_kinematic_weight, &log_echo, &cost, &weight})
            grow(*column, pairs + 1);
        grow(least_likelihood, pairs + 1);
    }

    EchoColumns echoes;
    SnrWorkspace snr;
};

inline constexpr double kLogOutlierShare = -9.210340371976182;  // 1e-4

inline void find_detectability(const UpdateContext& context, const Gates& gates, TrackBlock& block,
                               BlockPairs& scored, ScoreWorkspace& workspace) {
    double above[TrackBlock::kCapacity];
    context.sensor.estimator->p_above_threshold(context.snr_states(block), above, workspace.snr);
    scored.track_count = block.size();
    resize(scored.component_pd_max, gates.p_in_view.size());
    for (std::size_t i = 0; i < scored.track_count; ++i) {
        const Track& track = block.tracks[i];
        const double pd = context.pd_in_view(block, i);
        double p_in_view = gates.p_in_view.empty() ? 1 : 0;
        for (std::int32_t c = track.first; !gates.p_in_view.empty() && c < track.first + track.count; ++c) {
            p_in_view += block.components[c].weight() * gates.p_in_view[c];
            scored.component_pd_max[c] = pd * gates.p_in_view[c];
        }
        scored.tracks[i] = {above[i], pd * std::min(p_in_view, 1.0)};
        workspace.odds[i] = odds_of(context, scored.tracks[i], track.existence);
        workspace.odds[i].detection *= pd;
    }
}

// Sums the likelihoods of the hits that share a track and a detection.
inline void pair_up(const UpdateContext& context, const Gates& gates, const TrackBlock& block,
                    ScoreWorkspace& workspace) {
    const std::size_t hits = gates.starts[block.components.size()],
                      room = std::min(hits, block.size() * context.scan.count);
    workspace.make_room(hits, room);
    std::int32_t* pair_of = room_in(workspace.pair_of_detection, context.scan.count);
    std::int32_t *detections = workspace.detections.data(), *tracks = workspace.tracks.data();
    std::int32_t *starts = workspace.starts.data(), *pair_of_hit = workspace.pair_of_hit.data();
    double* sums = workspace.likelihood.data();
    std::fill_n(sums, room, 0.0);
    std::int32_t pairs = 0, hit = 0;
    for (std::int32_t i = 0; i < std::ssize(block.tracks); starts[++i] = pairs) {
        const Track& track = block.tracks[i];
        const std::int32_t first = pairs;
        const std::int32_t end = gates.starts[track.first + track.count];
        for (; track.count == 1 && hit < end; ++hit, ++pairs) {
            pair_of_hit[hit] = pairs;
            detections[pairs] = gates.detection(hit);
            tracks[pairs] = i;
            sums[pairs] = gates.likelihood(hit);
        }
        for (; hit < end; ++hit) {
            const double likelihood = gates.likelihood(hit);
            const std::int32_t detection = gates.detection(hit), seen = pair_of[detection];
            const bool known = (seen >= first) & (seen < pairs) & (detections[seen] == detection);
            const std::int32_t pair = pair_of_hit[hit] = pair_of[detection] = pairs + (seen - pairs) * known;
            detections[pairs] = detection;
            tracks[pairs] = i;
            sums[pair] += likelihood;
            pairs += !known;
        }
    }
}

// Leaves the log density of each pair's echo in the workspace, and returns the number of pairs.
inline std::size_t score_echoes(const UpdateContext& context, TrackBlock& block, ScoreWorkspace& workspace) {
    const std::size_t count = workspace.starts[block.size()];
    double* log_echo = workspace.log_echo.data();
    if (!context.sensor.settings.amplitude) {
        std::fill_n(log_echo, count, 0.0);
        return count;
    }
    const Echoes echoes = workspace.echoes.fill(
        context, workspace.starts.data(), workspace.tracks.data(),
        [&](std::size_t k) { return workspace.detections[k]; }, block);
    context.sensor.estimator->score(context.snr_states(block), echoes, log_echo, workspace.snr);
    const std::vector<double>& factors = workspace.echoes.factors;
    for (std::size_t k = 0; k < factors.size(); ++k) log_echo[k] += std::log(factors[k]);
    return count;
}

// Gives the block those pairs that pruning might keep, with their odds.
inline void keep_pairs(const UpdateContext& context, const TrackBlock& block, BlockPairs& scored,
                       ScoreWorkspace& workspace) {
    const std::int32_t *all = workspace.starts.data(), *tracks = workspace.tracks.data();
    const std::int32_t count = all[block.size()];
    const double *weight = workspace.weight.data(), *cost = workspace.cost.data();
    std::int32_t *places = workspace.places.data(), *kept_before = workspace.kept_before.data();
    double* totals = workspace.totals.data();
    std::fill_n(totals, block.size(), 1.0);
    std::int32_t kept = 0;
    for (std::int32_t k = 0; k < count; kept_before[++k] = kept) {
        totals[tracks[k]] += weight[k];
        places[kept] = k;
        kept += (cost[k] < kLargestPairCost) & (weight[k] > workspace.odds[tracks[k]].negligible);
    }
    std::int32_t* starts = scored.starts.data();
    for (std::size_t i = 1; i <= block.size(); ++i) starts[i] = kept_before[all[i]];

    // A child that is lighter than this share of the mean of its pair's children, or of the missed ones, is
    // sure to be pruned. That holds only within a motion mode.
    const double share = context.model.motion.modes() == 1 ? context.settings.pruning.weight : 0;
    double* least = workspace.least_likelihood.data();
    std::fill_n(least, count, std::numeric_limits<double>::infinity());
    Pair* pair = room_in(scored.pairs, kept);
    for (const std::int32_t k : std::span(places, kept)) {
        const std::int32_t j = workspace.detections[k];
        const bool outlier =
            kLogOutlierShare + context.background.log_newborn_echo[j] > workspace.log_echo[k];
        // Rounding may only lower the odds, which is the safe side.
        const double odds = weight[k] / (totals[tracks[k]] * (1 + 1e-12) - weight[k]);
        const TrackOdds& own = workspace.odds[tracks[k]];
        const double margin = weight[k] / own.negligible - 1;
        least[k] = share * std::max(own.if_undetected, weight[k]) * workspace.likelihood[k] /
                   (weight[k] * block.tracks[tracks[k]].count);
        const auto track = static_cast<std::uint8_t>(tracks[k]);
        *pair++ = {j, track, outlier, roughly(odds), std::max(roughly(odds), roughly(margin)), cost[k]};
    }
}

// Gives the block the shares of those pairs.
inline void keep_shares(const Gates& gates, const TrackBlock& block, BlockPairs& scored,
                        ScoreWorkspace& workspace) {
    const std::int32_t hits = gates.starts[block.components.size()];
    const double* least = workspace.least_likelihood.data();
    const std::int32_t *pair_of_hit = workspace.pair_of_hit.data(),
                       *pairs_before = workspace.kept_before.data();
    std::int32_t *places = workspace.places.data(), *hits_before = workspace.hits_before.data();
    std::int32_t kept = 0;
    for (std::int32_t hit = 0; hit < hits; hits_before[++hit] = kept) {
        places[kept] = hit;
        kept += gates.likelihood(hit) > least[pair_of_hit[hit]];
    }
    std::int32_t* starts = scored.share_starts.data();
    for (const Track& track : block.tracks) *++starts = hits_before[gates.starts[track.first + track.count]];

    Share* share = room_in(scored.shares, kept);
    for (const std::int32_t hit : std::span(places, kept)) {
        const std::int32_t pair = pair_of_hit[hit];
        *share++ = {pairs_before[pair], gates.component(hit),
                    gates.likelihood(hit) / workspace.likelihood[pair]};
    }
    if (scored.trials.size() > 0) std::copy_n(places, kept, room_in(scored.trial_of_share, kept));
}

// Asked for together, these scattered reads do not wait for one another.
inline void prefetch_background(const Background& background, const Gates& gates, std::int32_t hits) {
    for (std::int32_t hit = 0; hit < hits; ++hit) {
        const std::int32_t j = gates.detection(hit);
        __builtin_prefetch(&background.power[j]);
        __builtin_prefetch(&background.log_intensity[j]);
        __builtin_prefetch(&background.log_newborn_echo[j]);
    }
}

inline void score(const UpdateContext& context, const Gates& gates, TrackBlock& block, BlockPairs& scored,
                  ScoreWorkspace& workspace) {
    const Background& background = context.background;

    if (context.scan.count > 4 * kFitsInCache) {
        prefetch_background(background, gates, gates.starts[block.components.size()]);
    }
    settle_levels(context.sensor, block);
    find_detectability(context, gates, block, scored, workspace);
    pair_up(context, gates, block, workspace);

    // The kinematic weight is the part that owes nothing to amplitude or background.
    const std::size_t count = score_echoes(context, block, workspace);
    double *log_kinematic = workspace.log_kinematic_weight.data(), *cost = workspace.cost.data();
    double* weight = workspace.weight.data();
    for (std::size_t k = 0; k < count; ++k) {
        log_kinematic[k] = workspace.odds[workspace.tracks[k]].detection * workspace.likelihood[k];
    }
    vector_log(log_kinematic, log_kinematic, count);
    for (std::size_t k = 0; k < count; ++k) {
        const std::int32_t j = workspace.detections[k];
        const double log_floor = kLogOutlierShare + background.log_newborn_echo[j],
                     log_echo = workspace.log_echo[k];
        cost[k] = background.log_intensity[j] - std::max(log_floor, log_echo) - log_kinematic[k];
        weight[k] = log_weight_of(cost[k]);
    }
    vector_exp(weight, weight, count);
    keep_pairs(context, block, scored, workspace);
    keep_shares(gates, block, scored, workspace);
}

}  // namespace hlmb
