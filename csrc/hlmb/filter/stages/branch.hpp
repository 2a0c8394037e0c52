// Branch: each Gaussian of a track has a child for each outcome of the scan. With q_j the chance of the
// outcome j, and s_cj the Gaussian's share of that pair, the children have the weights
//
//     q_j s_cj  for a detection,      q_0 w_c  for a miss.
//
// Those that pruning keeps are updated, and listed for reduction.
#pragma once

#include "hlmb/filter/stages/pairs.hpp"
#include "hlmb/filter/stages/reduce.hpp"

namespace hlmb {

// For one block, the chance of each outcome given that the track exists, with those too small to keep set to
// 0. A track that is pruned has no components.
struct Posterior {
    std::vector<double> p_detected, p_missed;  // for each pair and one more that is 0, and for each track
};

// Whatever the pruning, nothing lighter is kept: products of weights would underflow.
inline constexpr double kLightest = 1e-100;

struct BranchWorkspace {
    // The children of one run of tracks, where they differ from their parents.
    Components detected, missed;
    std::vector<std::int32_t> detected_parents;  // among the block's components, or its trials if it has them
    std::vector<std::int32_t> detections, missed_parents;

    std::vector<double> weights;          // of one track's children: for each share and then each component
    std::vector<std::int32_t> survivors;  // among those shares
    TimingWorkspace timing;
};

// In a dense cluster a track has thousands of children, which all merge into a few Gaussians. A systematic
// sample of about this size then stands for each mode's. The heavy ones stay as they are, and a mode keeps
// its weight to within a step. Moves the sample to the front of the list, and returns its size.
template <int modes, class Mode>
std::size_t sample_children(std::span<std::int32_t> children, double* weights, double size, double phase,
                            Mode mode_of) {
    double step[modes] = {}, per_step[modes], steps_so_far[modes];
    for (const std::int32_t child : children) step[mode_of(child)] += weights[child];
    for (int mode = 0; mode < modes; ++mode) {
        step[mode] /= size;
        per_step[mode] = 1 / step[mode];
        steps_so_far[mode] = phase;
    }
    std::size_t count = 0;
    for (const std::int32_t child : children) {
        const int mode = mode_of(child);
        const double weight = weights[child], before = steps_so_far[mode];
        steps_so_far[mode] += std::min(weight * per_step[mode], 1.0);
        // Reduction keeps the groups of the heaviest, so a trace of the child's own weight must still rank
        // it.
        weights[child] = std::max(weight, step[mode] + (weight - step[mode]) / 1024);
        children[count] = child;
        count += static_cast<int>(steps_so_far[mode]) > static_cast<int>(before);
    }
    return count;
}

// Lists the posterior mixtures of one run of a block's tracks.
class BlockBranch {
  public:
    BlockBranch(const UpdateContext& context, const BlockPairs& scored, const Posterior& posterior,
                const TrackBlock& block, MixtureList& children, BranchWorkspace& workspace)
        : context_(context),
          scored_(scored),
          posterior_(posterior),
          block_(block),
          children_(children),
          workspace_(workspace) {}

    void run(std::size_t first) {
        const std::size_t last = make_room(first);
        for (std::size_t i = first; i < last; ++i) {
            const std::int32_t own = scored_.share_starts[i];
            if (scored_.share_starts[i + 1] == own + 1 && posterior_.p_missed[i] == 0) {
                // Most tracks have one Gaussian and one detection, and so nothing to choose among.
                add_detected(own, 1);
            } else if (block_.tracks[i].count > 0) {
                context_.model.motion.modes() == 1 ? branch<true>(i) : branch<false>(i);
            }
            children_.end_mixture();
        }
        const DetectionIndices detections(workspace_.detections.data(), detected_);
        const std::int32_t* parents = workspace_.detected_parents.data();
        if (context_.keeps_trials()) {
            context_.catch_up(scored_.trials, parents, detections, workspace_.detected, workspace_.timing);
        } else {
            context_.correct(block_.components, parents, detections, workspace_.detected, workspace_.timing);
        }
        if (missed_ == 0) return;
        context_.model.motion.predict(block_.components, {workspace_.missed_parents.data(), missed_},
                                      {&context_.lag, 0}, workspace_.missed, workspace_.timing.motion);
    }

  private:
    // Children are listed before they are made, so their records must not move. Returns the end of the run.
    std::size_t make_room(std::size_t first) {
        std::size_t last = first, shares = 0, components = 0;
        for (; last < block_.size() && shares + components < 2 * MixtureList::kRun; ++last) {
            if (block_.tracks[last].count == 0) continue;
            shares += scored_.share_starts[last + 1] - scored_.share_starts[last];
            components += block_.tracks[last].count;
        }
        workspace_.detected.reset(block_.components.state_size(), shares);
        room_in(workspace_.detected_parents, shares);
        room_in(workspace_.detections, shares);
        room_in(workspace_.weights, shares + components);
        room_in(workspace_.survivors, shares + 1);
        children_.make_room(shares + components);
        if (context_.lag == 0) return last;
        workspace_.missed.reset(block_.components.state_size(), components);
        room_in(workspace_.missed_parents, components);
        return last;
    }

    void add_detected(std::int32_t place, double weight) {
        const Share& share = scored_.shares[place];
        workspace_.detected_parents[detected_] =
            context_.keeps_trials() ? scored_.trial_of_share[place] : share.component;
        workspace_.detections[detected_] = scored_.pairs[share.pair].detection;
        children_.add(workspace_.detected[detected_++].record, weight,
                      block_.components[share.component].record[1]);
    }

    // Unless it has yet to move on to the time of the scan, it is its parent's own record.
    void add_missed(std::int32_t parent, double weight) {
        const double* record = block_.components[parent].record;
        if (context_.lag != 0) workspace_.missed_parents[missed_] = parent;
        children_.add(context_.lag == 0 ? record : workspace_.missed[missed_++].record, weight, record[1]);
    }

    // A miss moves weight to the components that were out of view.
    double weight_if_missed(std::size_t track, std::int32_t c) const {
        const double weight = posterior_.p_missed[track] * block_.components[c].weight();
        if (scored_.component_pd_max.empty()) return weight;
        const Detectability& own = scored_.tracks[track];
        return weight *
               (Detectability{own.p_above_threshold, scored_.component_pd_max[c]}.p_miss() / own.p_miss());
    }

    template <bool one_mode>
    void branch(std::size_t i) {
        const Track& track = block_.tracks[i];
        const Share* shares = scored_.shares.data() + scored_.share_starts[i];
        const std::int32_t count = scored_.share_starts[i + 1] - scored_.share_starts[i],
                           missed = posterior_.p_missed[i] > 0 ? track.count : 0;
        double* weights = workspace_.weights.data();
        const auto mode_of = [&](std::int32_t parent) {
            return one_mode ? 0 : block_.components[parent].mode();
        };

        // Each mode is pruned against itself: at a high scan rate, all that flows into one is very light.
        double heaviest[one_mode ? 1 : kMaxModes] = {};
        const auto weigh = [&](std::int32_t child, std::int32_t parent, double weight) {
            weights[child] = weight;
            heaviest[mode_of(parent)] = std::max(heaviest[mode_of(parent)], weight);
        };
        for (std::int32_t k = 0; k < count; ++k) {
            weigh(k, shares[k].component, posterior_.p_detected[shares[k].pair] * shares[k].share);
        }
        for (std::int32_t k = 0; k < missed; ++k) {
            weigh(count + k, track.first + k, weight_if_missed(i, track.first + k));
        }
        const auto survives = [&, share = context_.settings.pruning.weight](std::int32_t child,
                                                                            std::int32_t parent) {
            return weights[child] >= std::max(share * heaviest[mode_of(parent)], kLightest);
        };

        std::int32_t* survivors = workspace_.survivors.data();
        std::size_t kept = 0;
        for (std::int32_t k = 0; k < count; ++k) {
            survivors[kept] = k;
            kept += survives(k, shares[k].component);
        }
        const std::size_t sample = std::max(512, 4 * context_.settings.pruning.components);
        if (kept > 2 * sample) {
            // With one phase for all, the tracks of a cluster would all draw the same detections.
            const double phase = static_cast<double>(stream_key(context_.key, block_.labels[i])) * 0x1p-64;
            kept = sample_children<one_mode ? 1 : kMaxModes>(
                {survivors, kept}, weights, static_cast<double>(sample), phase,
                [&](std::int32_t k) { return mode_of(shares[k].component); });
        }
        for (const std::int32_t k : std::span(survivors, kept))
            add_detected(scored_.share_starts[i] + k, weights[k]);
        for (std::int32_t k = 0; k < missed; ++k) {
            if (survives(count + k, track.first + k)) add_missed(track.first + k, weights[count + k]);
        }
    }

    const UpdateContext& context_;
    const BlockPairs& scored_;
    const Posterior& posterior_;
    const TrackBlock& block_;
    MixtureList& children_;
    BranchWorkspace& workspace_;
    std::size_t detected_ = 0, missed_ = 0;  // so far, in the workspace
};

}  // namespace hlmb
