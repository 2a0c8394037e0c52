// Update: each track becomes the mixture of its outcomes. With p_j from association and p_0 = 1 − Σ p_j:
//
//     missed = p_0 · r (1 − P_D) / (1 − r P_D),      r′ = missed + Σ p_j,
//     density′ = (missed · density + Σ p_j · density updated by z_j) / r′.
#pragma once

#include "hlmb/filter/stages/associate.hpp"

namespace hlmb {

// One block after the scan, before reduction. A track that is pruned has no components.
struct Posterior {
    // The chance of each outcome given that the track exists, with those too small to keep set to 0.
    std::vector<double> p_detected, p_missed;  // for each pair, and for each track

    // Both are listed track by track, and `ends` says where each track's stop.
    struct Ends {
        std::int32_t detected, missed;
    };
    Components detected, missed;
    std::vector<Ends> ends;
};

struct UpdateWorkspace {
    Posterior posterior;                   // the result
    std::vector<std::int32_t> detections;  // of each component in posterior.detected
    TimingWorkspace timing;
};

// Whatever the pruning, nothing lighter is kept: products of weights would underflow.
inline constexpr double kLightest = 1e-100;

inline void update_existence(const UpdateContext& context, const Association& association,
                             const BlockPairs& scored, TrackBlock& block, Posterior& posterior) {
    const Settings& settings = context.settings;
    const double* probability = association.probability.data() + scored.first_entry;
    const double drop = settings.extraction.drop_level();
    double* detected = room_in(posterior.p_detected, scored.pairs.size());
    double* missed = room_in(posterior.p_missed, block.size());
    for (std::size_t i = 0; i < block.size(); ++i) {
        Track& track = block.tracks[i];
        const std::int32_t first = scored.starts[i], last = scored.starts[i + 1];
        double seen = 0, likeliest = 0;
        for (std::int32_t pair = first; pair < last; ++pair) {
            seen += probability[pair];
            likeliest = std::max(likeliest, probability[pair]);
        }
        const double unseen =
            std::max(1 - seen, 0.0) * scored.tracks[i].existence_if_undetected(track.existence);
        track.existence = std::min(seen + unseen, 1.0);
        track.confirmed =
            track.confirmed ? track.existence >= drop : settings.extraction.confirms_alone(track.existence);
        const std::int32_t choice = association.choice[scored.first_row + i];
        track.detection = choice != kMissed && seen > unseen ? context.scan.row(choice) : -1;

        if (!(track.existence >= context.least_existence)) {
            track.count = 0;
            std::fill(detected + first, detected + last, 0.0);
            missed[i] = 1;
            continue;
        }
        const double least = std::max(settings.pruning.weight, kLightest) * std::max(likeliest, unseen);
        const auto kept = [least](double chance) { return chance >= least ? chance : 0; };
        double total = kept(unseen);
        for (std::int32_t pair = first; pair < last; ++pair) total += kept(probability[pair]);
        for (std::int32_t pair = first; pair < last; ++pair) detected[pair] = kept(probability[pair]) / total;
        missed[i] = kept(unseen) / total;

        if (context.sensor.settings.fading) {
            double& visible = context.sensor.p_visible(block, i);
            visible = std::clamp(1 - missed[i] * (1 - visible) / scored.tracks[i].p_miss(), 0.0, 1.0);
        }
    }
}

// Copies each component once for each outcome that it survives, with the weight of that outcome.
inline void branch(const Pruning& pruning, const BlockPairs& scored, const TrackBlock& block,
                   UpdateWorkspace& workspace) {
    Posterior& posterior = workspace.posterior;
    posterior.detected.reset(block.components.state_size());
    posterior.missed.reset(block.components.state_size());
    posterior.ends.clear();
    workspace.detections.clear();
    for (std::size_t i = 0; i < block.size(); ++i) {
        const Track& track = block.tracks[i];
        const auto each_child = [&](auto visit) {
            for (std::int32_t k = scored.starts[i]; k < scored.starts[i + 1]; ++k) {
                if (posterior.p_detected[k] == 0) continue;
                const Pair& pair = scored.pairs[k];
                for (std::int32_t s = pair.first_share; s < pair.last_share; ++s) {
                    visit(scored.shares[s].component, pair.detection,
                          posterior.p_detected[k] * scored.shares[s].share);
                }
            }
            if (posterior.p_missed[i] == 0) return;
            const Detectability& own = scored.tracks[i];
            for (std::int32_t c = track.first; c < track.first + track.count; ++c) {
                // A miss moves weight to the components that were out of view.
                const double shift =
                    scored.p_in_view.empty() ? 1 : own.p_miss(scored.p_in_view[c]) / own.p_miss();
                visit(c, kMissed, posterior.p_missed[i] * block.components[c].weight() * shift);
            }
        };
        // Each mode is pruned against itself: at a high scan rate, all that flows into one is very light.
        double heaviest[kMaxModes] = {};
        const auto heaviest_beside = [&](std::int32_t parent) -> double& {
            return heaviest[block.components[parent].mode()];
        };
        each_child([&](std::int32_t parent, std::int32_t, double weight) {
            heaviest_beside(parent) = std::max(heaviest_beside(parent), weight);
        });
        each_child([&](std::int32_t parent, std::int32_t detection, double weight) {
            if (weight < std::max(pruning.weight * heaviest_beside(parent), kLightest)) return;
            Components& children = detection == kMissed ? posterior.missed : posterior.detected;
            children.append(block.components[parent]).weight() = weight;
            if (detection != kMissed) workspace.detections.push_back(detection);
        });
        posterior.ends.push_back({static_cast<std::int32_t>(posterior.detected.size()),
                                  static_cast<std::int32_t>(posterior.missed.size())});
    }
}

// Changes each track's existence and fading, and leaves its Gaussians and its SNR to the next two stages.
inline const Posterior& update(const UpdateContext& context, const Association& association,
                               const BlockPairs& scored, TrackBlock& block, UpdateWorkspace& workspace) {
    Posterior& posterior = workspace.posterior;
    update_existence(context, association, scored, block, posterior);
    branch(context.settings.pruning, scored, block, workspace);
    context.correct(posterior.detected, workspace.detections, workspace.timing);
    context.catch_up(posterior.detected, workspace.detections, workspace.timing);
    context.model.motion.predict(posterior.missed, context.lag, workspace.timing.motion);
    return posterior;
}

}  // namespace hlmb
