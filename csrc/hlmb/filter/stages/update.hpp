// Update: each track becomes the mixture of its outcomes. With p_j from association and p_0 = 1 − Σ p_j:
//
//     missed = p_0 · r (1 − P_D) / (1 − r P_D),      r′ = missed + Σ p_j,
//     density′ = (missed · density + Σ p_j · density updated by z_j) / r′.
#pragma once

#include "hlmb/filter/stages/associate.hpp"
#include "hlmb/filter/stages/reduce.hpp"
#include "hlmb/filter/stages/shortlist.hpp"
#include "hlmb/filter/stages/tiling.hpp"

namespace hlmb {

// For one block, the chance of each outcome given that the track exists, with those too small to keep set to
// 0. A track that is pruned has no components.
struct Posterior {
    std::vector<double> p_detected, p_missed;  // for each pair and one more that is 0, and for each track
};

struct UpdateWorkspace {
    Posterior posterior;  // the result

    // The children of one run of tracks, where they differ from their parents.
    Components detected, missed;
    std::vector<std::int32_t> detections;  // of each in `detected`
    std::vector<double> child_weights;     // of one track, for each share and then each component
    std::vector<std::int32_t> survivors;   // among those shares
    TimingWorkspace timing;
    ReduceWorkspace reduce;
};

// Whatever the pruning, nothing lighter is kept: products of weights would underflow.
inline constexpr double kLightest = 1e-100;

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
        for (std::int32_t pair = first; pair < last; ++pair)
            total += detected[pair] = kept(probability[pair]);
        totals[i] = total;
        missed[i] = kept(unseen) / total;

        if (context.sensor.settings.fading) {
            double& visible = context.sensor.p_visible(block, i);
            visible = std::clamp(1 - missed[i] * (1 - visible) / scored.tracks[i].p_miss(), 0.0, 1.0);
        }
    }
    for (std::size_t k = 0; k < scored.size(); ++k) detected[k] /= totals[scored.pairs[k].track];
}

// In a dense cluster a track has thousands of children, which all merge into a few Gaussians. A systematic
// sample of each mode's then stands for them: the heavy ones stay as they are, and each mode keeps its weight
// to a part in 500. Moves the sample to the front of the list, and returns its size.
template <class Mode>
std::size_t sample_children(std::span<std::int32_t> children, double* weights, Mode mode_of) {
    constexpr double kSample = 256;
    double step[kMaxModes] = {}, owed[kMaxModes] = {};
    for (const std::int32_t child : children) step[mode_of(child)] += weights[child] / kSample;
    std::size_t count = 0;
    for (const std::int32_t child : children) {
        const int mode = mode_of(child);
        if (weights[child] < step[mode]) {
            if ((owed[mode] += weights[child]) < step[mode] / 2) continue;
            owed[mode] -= weights[child] = step[mode];
        }
        children[count++] = child;
    }
    return count;
}

// Lists a copy of the parent, which the detection is yet to update.
inline void add_detected(const BlockPairs& scored, const TrackBlock& block, const Share& share, double weight,
                         MixtureList& children, UpdateWorkspace& workspace) {
    const ConstComponent parent = block.components[share.component];
    workspace.detections[workspace.detected.size()] = scored.pairs[share.pair].detection;
    children.add(workspace.detected.append_in_room(parent).record, weight, parent.record[1]);
}

// Gives each component of a track a child for each outcome that it survives, with the weight of that outcome.
template <bool one_mode>
void branch(const UpdateContext& context, const BlockPairs& scored, const TrackBlock& block, std::size_t i,
            MixtureList& children, UpdateWorkspace& workspace) {
    const Posterior& posterior = workspace.posterior;
    const Track& track = block.tracks[i];
    const std::span shares(scored.shares.data() + scored.share_starts[i],
                           scored.shares.data() + scored.share_starts[i + 1]);
    const std::size_t missed = posterior.p_missed[i] > 0 ? track.count : 0;
    double* weights = room_in(workspace.child_weights, shares.size() + missed);
    const auto mode_of = [&](std::int32_t parent) { return one_mode ? 0 : block.components[parent].mode(); };

    // Each mode is pruned against itself: at a high scan rate, all that flows into one is very light.
    double heaviest[one_mode ? 1 : kMaxModes] = {};
    const auto weigh = [&](std::size_t child, std::int32_t parent, double weight) {
        weights[child] = weight;
        heaviest[mode_of(parent)] = std::max(heaviest[mode_of(parent)], weight);
    };
    for (std::size_t k = 0; k < shares.size(); ++k)
        weigh(k, shares[k].component, posterior.p_detected[shares[k].pair] * shares[k].share);
    for (std::size_t k = 0; k < missed; ++k) {
        // A miss moves weight to the components that were out of view.
        const auto c = static_cast<std::int32_t>(track.first + k);
        const Detectability& own = scored.tracks[i];
        const double shift =
            scored.component_pd_max.empty()
                ? 1
                : Detectability{own.p_above_threshold, scored.component_pd_max[c]}.p_miss() / own.p_miss();
        weigh(shares.size() + k, c, posterior.p_missed[i] * block.components[c].weight() * shift);
    }

    const double share = context.settings.pruning.weight;
    const auto survives = [&](double weight, std::int32_t parent) {
        return weight >= std::max(share * heaviest[mode_of(parent)], kLightest);
    };

    std::int32_t* survivors = room_in(workspace.survivors, shares.size() + 1);
    std::size_t count = 0;
    for (std::size_t k = 0; k < shares.size(); ++k) {
        survivors[count] = static_cast<std::int32_t>(k);
        count += survives(weights[k], shares[k].component);
    }
    if (count > kMostHits)
        count = sample_children({survivors, count}, weights,
                                [&](std::int32_t k) { return mode_of(shares[k].component); });
    for (const std::int32_t k : std::span(survivors, count))
        add_detected(scored, block, shares[k], weights[k], children, workspace);
    for (std::size_t k = 0; k < missed; ++k) {
        const auto c = static_cast<std::int32_t>(track.first + k);
        if (!survives(weights[shares.size() + k], c)) continue;
        const ConstComponent parent = block.components[c];
        children.add(context.lag == 0 ? parent.record : workspace.missed.append_in_room(parent).record,
                     weights[shares.size() + k], mode_of(c));
    }
}

// Lists the posterior mixtures of a run of tracks from `first` on.
inline void update_mixtures(const UpdateContext& context, const BlockPairs& scored, const TrackBlock& block,
                            std::size_t first, MixtureList& children, UpdateWorkspace& workspace) {
    // Appending must not move the records that are already listed, so the run's room is made first.
    std::size_t last = first, shares = 0, components = 0;
    for (; last < block.size() && shares + components < 2 * MixtureList::kRun; ++last) {
        if (block.tracks[last].count == 0) continue;
        shares += scored.share_starts[last + 1] - scored.share_starts[last];
        components += block.tracks[last].count;
    }
    workspace.detected.reserve(block.components.state_size(), shares);
    workspace.missed.reserve(block.components.state_size(), components);
    room_in(workspace.detections, shares);
    children.make_room(shares + components);
    for (std::size_t i = first; i < last; ++i) {
        const std::int32_t own = scored.share_starts[i];
        if (scored.share_starts[i + 1] == own + 1 && workspace.posterior.p_missed[i] == 0) {
            // Most tracks have one Gaussian and one detection, and so nothing to choose among.
            add_detected(scored, block, scored.shares[own], 1, children, workspace);
        } else if (block.tracks[i].count > 0) {
            (context.model.motion.modes() == 1 ? branch<true> : branch<false>)(context, scored, block, i,
                                                                               children, workspace);
        }
        children.end_mixture();
    }
    const DetectionIndices detections(workspace.detections.data(), workspace.detected.size());
    context.correct(workspace.detected, detections, workspace.timing);
    context.catch_up(workspace.detected, detections, workspace.timing);
    context.model.motion.predict(workspace.missed, context.lag, workspace.timing.motion);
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
    reduce(context.settings.pruning, true, block, workspace.reduce,
           [&](std::size_t first, MixtureList& children) {
               update_mixtures(context, scored, block, first, children, workspace);
           });
    return workspace.posterior;
}

}  // namespace hlmb
