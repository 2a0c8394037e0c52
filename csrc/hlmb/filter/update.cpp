#include <cmath>

#include "hlmb/filter/stages.hpp"
#include "hlmb/kinematics/mixture.hpp"

namespace hlmb {
namespace {

// Whatever the pruning, nothing lighter is kept: products of weights would underflow.
constexpr double kLightest = 1e-100;

// Bayes' rule for each track's existence and fading. Fills the chances of its outcomes given that it exists,
// with those too small to keep set to 0.
void update_existence(const Look& look, const Association& association, TrackBlock& block, double* detected,
                      double* missed) {
    const Settings& settings = look.model.settings;
    const Pairs& pairs = block.pairs;
    const double* probability = association.probability.data() + pairs.first_entry;
    for (std::size_t i = 0; i < block.size(); ++i) {
        Track& track = block.tracks[i];
        const std::int32_t first = pairs.starts[i], last = pairs.starts[i + 1];
        double seen = 0, likeliest = 0;
        for (std::int32_t pair = first; pair < last; ++pair) {
            seen += probability[pair];
            likeliest = std::max(likeliest, probability[pair]);
        }
        const double unseen = std::max(1 - seen, 0.0) * pairs.existence_if_silent(i, track.existence);
        track.existence = std::min(seen + unseen, 1.0);
        track.confirmed = track.confirmed ? track.existence >= settings.extraction.drop
                                          : settings.extraction.confirms_alone(track.existence);
        const std::int32_t choice = association.choice[pairs.first_row + i];
        track.detection = choice != kMissed && seen > unseen ? look.scan.row(choice) : -1;

        if (!(track.existence >= look.least_existence)) {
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

        if (look.sensor.settings().fading) {
            double& visible = look.visible(block, i);
            visible = std::clamp(1 - missed[i] * (1 - visible) / pairs.miss_chance(i), 0.0, 1.0);
        }
    }
}

// Copies each component once for each outcome that it survives, with the weight of that outcome. The copies
// are listed track by track: `ends` takes where each track's stop, in scratch.detected and then in
// scratch.missed.
void branch(const Look& look, TrackBlock& block, const Outcomes& outcomes, std::vector<std::int32_t>& ends,
            Scratch& scratch) {
    const Pairs& pairs = block.pairs;
    scratch.detected.reset(block.components.state_size());
    scratch.missed.reset(block.components.state_size());
    scratch.detections.clear();
    ends.clear();
    for (std::size_t i = 0; i < block.size(); ++i) {
        const Track& track = block.tracks[i];
        const auto each_child = [&](auto visit) {
            for (std::int32_t pair = pairs.starts[i]; pair < pairs.starts[i + 1]; ++pair) {
                if (outcomes.detected[pair] == 0) continue;
                const std::int32_t detection = pairs.detection(pair);
                for (std::int32_t l = pairs.first_link[pair];
                     l < pairs.track_links[i + 1] && pairs.links[l].detection == detection; ++l) {
                    visit(pairs.links[l].component, detection,
                          outcomes.detected[pair] * pairs.links[l].likelihood);
                }
            }
            for (std::int32_t c = track.first; outcomes.missed[i] > 0 && c < track.first + track.count; ++c) {
                // A miss moves weight to the components that were out of view.
                const double shift =
                    pairs.in_view.empty() ? 1 : pairs.miss_chance(i, c) / pairs.miss_chance(i);
                visit(c, kMissed, outcomes.missed[i] * block.components[c].weight() * shift);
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
            if (weight < std::max(look.model.settings.pruning.weight * heaviest_beside(parent), kLightest)) {
                return;
            }
            (detection == kMissed ? scratch.missed : scratch.detected)
                .append(block.components[parent])
                .weight() = weight;
            if (detection != kMissed) scratch.detections.push_back(detection);
        });
        ends.push_back(static_cast<std::int32_t>(scratch.detected.size()));
        ends.push_back(static_cast<std::int32_t>(scratch.missed.size()));
    }
}

void reduce(const Pruning& pruning, const std::vector<std::int32_t>& ends, TrackBlock& block,
            Scratch& scratch) {
    block.components.resize(0);
    std::int32_t detected = 0, missed = 0;
    const auto list = [&](ConstComponent child) {
        // Any other Gaussian would poison the rest, and could not be restored once saved.
        if (child.sound()) scratch.mixture.push_back(child.record);
    };
    for (std::size_t i = 0; i < block.size(); ++i) {
        scratch.mixture.clear();
        for (; detected < ends[2 * i]; ++detected) list(scratch.detected[detected]);
        for (; missed < ends[2 * i + 1]; ++missed) list(scratch.missed[missed]);
        Track& track = block.tracks[i];
        track.first = static_cast<std::int32_t>(block.components.size());
        track.count =
            reduce_mixture(scratch.mixture, pruning.merge_distance, pruning.components, block.components);
    }
}

// A glint says nothing of the SNR that the track had, so the estimator sees only the other outcomes. Where a
// glint is the likelier story, the SNR starts afresh from it.
void update_snr(const Look& look, TrackBlock& block, double* detected, double* missed, Scratch& scratch) {
    const Pairs& pairs = block.pairs;
    const SnrBatch states = look.snr_states(block);
    std::vector<std::int32_t>& restarts = scratch.order;
    restarts.clear();
    for (std::size_t i = 0; i < block.size(); ++i) {
        const std::int32_t first = pairs.starts[i], last = pairs.starts[i + 1];
        double glints = 0;
        std::int32_t likeliest = -1;
        for (std::int32_t pair = first; pair < last; ++pair) {
            if (!pairs.glint[pair]) continue;
            glints += detected[pair];
            if (likeliest < 0 || detected[pair] > detected[likeliest]) likeliest = pair;
        }
        if (glints == 0) continue;
        const bool restart = glints > 0.5;
        if (restart) restarts.push_back(likeliest);
        for (std::int32_t pair = first; pair < last; ++pair) {
            detected[pair] = restart || pairs.glint[pair] ? 0 : detected[pair] / (1 - glints);
        }
        missed[i] = restart ? 1 : missed[i] / (1 - glints);
    }
    const Echoes echoes{pairs.starts.data(), pairs.track.data(), pairs.power.data(), pairs.size()};
    look.sensor.estimator().update(states, echoes, {detected, missed, pairs.ceiling.data()}, scratch.snr);
    for (const std::int32_t pair : restarts) {
        const Track& track = block.tracks[pairs.track[pair]];
        if (track.count == 0) continue;
        look.model.start_snr(look.sensor, states[pairs.track[pair]], block.components[track.first],
                             look.scan.time, pairs.power[pair], scratch.snr);
    }
}

}  // namespace

void update_and_reduce(const Look& look, const Association& association, TrackBlock& block,
                       Scratch& scratch) {
    const Pairs& pairs = block.pairs;
    scratch.numbers.resize(pairs.size());
    scratch.more_numbers.resize(block.size());
    const Outcomes outcomes{scratch.numbers.data(), scratch.more_numbers.data(), pairs.ceiling.data()};
    update_existence(look, association, block, scratch.numbers.data(), scratch.more_numbers.data());

    branch(look, block, outcomes, scratch.order, scratch);
    look.correct(scratch.detected, scratch.detections, scratch);
    look.catch_up(scratch.detected, scratch.detections, scratch);
    look.model.motion.propagate(scratch.missed, look.lag);
    reduce(look.model.settings.pruning, scratch.order, block, scratch);
    update_snr(look, block, scratch.numbers.data(), scratch.more_numbers.data(), scratch);
}

}  // namespace hlmb
