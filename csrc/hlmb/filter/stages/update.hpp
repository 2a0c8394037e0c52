// Update: each track becomes the mixture of its outcomes. With p_j from association and p_0 = 1 − Σ p_j:
//
//     missed = p_0 · r (1 − P_D) / (1 − r P_D),      r′ = missed + Σ p_j,
//     density′ = (missed · density + Σ p_j · density updated by z_j) / r′.
#pragma once

#include "hlmb/filter/stages/associate.hpp"
#include "hlmb/filter/stages/branch.hpp"
#include "hlmb/filter/stages/tiling.hpp"

namespace hlmb {

struct UpdateWorkspace {
    Posterior posterior;  // the result
    BranchWorkspace branch;
    ReduceWorkspace reduce;
};

inline void update_visibility(const Sensor& sensor, const Detectability& own, double p_missed,
                              TrackBlock& block, std::size_t track) {
    if (!sensor.settings.fading) return;
    double& visible = sensor.p_visible(block, track);
    visible = std::clamp(1 - p_missed * (1 - visible) / own.p_miss(), 0.0, 1.0);
}

inline void update_existence(const UpdateContext& context, const Association& association,
                             const BlockPairs& scored, TrackBlock& block, Posterior& posterior) {
    const Settings& settings = context.settings;
    const double* probability = association.probability.data() + scored.first_entry;
    const double drop = settings.extraction.drop_level();
    double* detected = room_in(posterior.p_detected, scored.size() + 1);
    detected[scored.size()] = 0;
    double* missed = room_in(posterior.p_missed, block.size());
    double totals[TrackBlock::kCapacity];
    for (std::size_t i = 0; i < block.size(); ++i) {
        Track& track = block.tracks[i];
        const std::int32_t first = scored.starts[i], last = scored.starts[i + 1];
        double seen = 0, likeliest = 0;
        for (std::int32_t pair = first; pair < last; ++pair) {
            seen += probability[pair];
            likeliest = std::max(likeliest, probability[pair]);
        }
        const double unseen =
            std::max(1 - seen, 0.0) * odds_of(context, scored.tracks[i], track.existence).if_undetected;
        track.existence = std::min(seen + unseen, 1.0);
        track.confirmed =
            track.confirmed ? track.existence >= drop : settings.extraction.confirms_alone(track.existence);
        const std::int32_t choice = association.choice[scored.first_row + i];
        track.detection = choice != kMissed && seen > unseen ? context.scan.row(choice) : -1;

        if (!(track.existence >= context.least_existence)) {
            track.count = 0;
            std::fill(detected + first, detected + last, 0.0);
            missed[i] = totals[i] = 1;
            continue;
        }
        const double least = std::max(settings.pruning.weight, kLightest) * std::max(likeliest, unseen);
        const auto kept = [least](double chance) { return chance >= least ? chance : 0; };
        double total = kept(unseen);
        for (std::int32_t pair = first; pair < last; ++pair) {
            total += detected[pair] = kept(probability[pair]);
        }
        totals[i] = total;
        missed[i] = kept(unseen) / total;
        update_visibility(context.sensor, scored.tracks[i], missed[i], block, i);
    }
    for (std::size_t k = 0; k < scored.size(); ++k) detected[k] /= totals[scored.pairs[k].track];
}

// Changes each track's existence, fading and mixture, and leaves its SNR to the next stage.
inline const Posterior& update(const UpdateContext& context, const Association& association,
                               const BlockPairs& scored, TrackBlock& block, UpdateWorkspace& workspace) {
    // Asked for together, these scattered reads do not wait for one another.
    for (std::size_t k = 0; context.scan.count > kFitsInCache && k < scored.size(); ++k) {
        const std::int32_t j = scored.pairs[k].detection;
        __builtin_prefetch(context.scan.measurements[j]);
        __builtin_prefetch(context.scan.rows + j);
        __builtin_prefetch(&context.background.power[j]);
    }
    update_existence(context, association, scored, block, workspace.posterior);
    // A Gaussian that is not sound would poison the rest, and could not be restored once saved.
    reduce(
        context.settings.pruning, true, block, workspace.reduce,
        [&](std::size_t first, MixtureList& children) {
            BlockBranch(context, scored, workspace.posterior, block, children, workspace.branch).run(first);
        });
    return workspace.posterior;
}

}  // namespace hlmb
