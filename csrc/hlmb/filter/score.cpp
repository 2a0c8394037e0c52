// The weight of track i causing detection j, against the weight of it causing none:
//
//     r · reach · Σ_c w_c N(z_j; ẑ_c, S_c) · p(a_j | track) / (clutter + birth)_j    against    1 − r · P_D.
#include <cmath>

#include "hlmb/filter/stages.hpp"
#include "hlmb/simd/vector_math.hpp"

namespace hlmb {
namespace {

// The log chance of an echo that owes nothing to its track's SNR. Without it, one spike would be likelier to
// come from a new target, and would start a second track on top of the first.
constexpr double kLogGlint = -9.210340371976182;  // 1e-4

void find_detection_chances(const Look& look, TrackBlock& block, Scratch& scratch) {
    Pairs& pairs = block.pairs;
    for (auto* column : {&pairs.exceedance, &pairs.reach, &pairs.ceiling}) column->resize(block.size());
    look.sensor.estimator().exceedance(look.snr_states(block), pairs.exceedance.data(), scratch.snr);
    for (std::size_t i = 0; i < block.size(); ++i) {
        pairs.ceiling[i] = pairs.reach[i] = look.reach(block, i);
        if (pairs.in_view.empty()) continue;
        const Track& track = block.tracks[i];
        double in_view = 0;
        for (std::int32_t c = track.first; c < track.first + track.count; ++c) {
            in_view += block.components[c].weight() * pairs.in_view[c];
        }
        pairs.ceiling[i] *= std::min(in_view, 1.0);
    }
}

// Leaves in `cost` the part of each weight that owes nothing to amplitude or background.
void pair_up(const Look& look, TrackBlock& block) {
    Pairs& pairs = block.pairs;
    pairs.track.clear();
    pairs.first_link.clear();
    pairs.power.clear();
    pairs.cost.clear();
    pairs.starts.assign(1, 0);
    for (std::size_t i = 0; i < block.size(); ++i) {
        const double existence = block.tracks[i].existence;
        const double factor = existence * pairs.reach[i] / pairs.silence(i, existence);
        for (std::int32_t first = pairs.track_links[i], last = first; first < pairs.track_links[i + 1];
             first = last) {
            const std::int32_t detection = pairs.links[first].detection;
            double sum = 0;
            for (; last < pairs.track_links[i + 1] && pairs.links[last].detection == detection; ++last) {
                sum += pairs.links[last].likelihood;
            }
            for (std::int32_t link = first; link < last; ++link) pairs.links[link].likelihood /= sum;
            pairs.track.push_back(static_cast<std::int32_t>(i));
            pairs.first_link.push_back(first);
            pairs.power.push_back(look.background.power[detection]);
            pairs.cost.push_back(factor * sum);
        }
        pairs.starts.push_back(static_cast<std::int32_t>(pairs.size()));
    }
}

// A track that is kept has at least the weight of existing unseen, and at least the least existence. Pruning
// is relative to that.
void find_negligible(const Look& look, TrackBlock& block) {
    Pairs& pairs = block.pairs;
    pairs.negligible.resize(block.size());
    for (std::size_t i = 0; i < block.size(); ++i) {
        const double unseen = pairs.existence_if_silent(i, block.tracks[i].existence);
        pairs.negligible[i] = look.model.settings.pruning.weight * std::max(unseen, look.least_existence);
    }
}

// Rounding may only lower a bid, which is the safe side.
void make_bids(Pairs& pairs) {
    pairs.weight.resize(pairs.size());
    pairs.bid.resize(pairs.size());
    std::ranges::transform(pairs.cost, pairs.weight.begin(), [](double cost) {
        return std::clamp(-cost, -kLargestPairCost, kLargestPairCost);
    });
    vector_exp(pairs.weight.data(), pairs.weight.data(), pairs.size());
    for (std::size_t i = 0; i + 1 < pairs.starts.size(); ++i) {
        double total = 1;
        for (std::int32_t pair = pairs.starts[i]; pair < pairs.starts[i + 1]; ++pair) {
            total += pairs.weight[pair];
        }
        for (std::int32_t pair = pairs.starts[i]; pair < pairs.starts[i + 1]; ++pair) {
            pairs.bid[pair] = pairs.weight[pair] / (total * (1 + 1e-12) - pairs.weight[pair]);
        }
    }
}

}  // namespace

void score(const Look& look, TrackBlock& block, Scratch& scratch) {
    find_detection_chances(look, block, scratch);
    pair_up(look, block);

    Pairs& pairs = block.pairs;
    std::vector<double>& log_echo = scratch.numbers;
    log_echo.resize(pairs.size());
    const Echoes echoes{pairs.starts.data(), pairs.track.data(), pairs.power.data(), pairs.size()};
    look.sensor.estimator().score(look.snr_states(block), echoes, log_echo.data(), scratch.snr);
    vector_log(pairs.cost.data(), pairs.cost.data(), pairs.size());
    pairs.glint.resize(pairs.size());
    for (std::size_t pair = 0; pair < pairs.size(); ++pair) {
        const std::int32_t detection = pairs.detection(pair);
        const double log_glint = kLogGlint + look.background.log_newborn_echo[detection];
        pairs.glint[pair] = log_glint > log_echo[pair];
        pairs.cost[pair] =
            look.background.log_intensity[detection] - std::max(log_glint, log_echo[pair]) - pairs.cost[pair];
    }
    find_negligible(look, block);
    make_bids(pairs);
}

}  // namespace hlmb
