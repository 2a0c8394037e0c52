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
        pairs.ceiling[i] = pairs.reach[i] =
            look.sensor.settings().detection_probability * look.visible(block, i);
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
    for (std::size_t i = 0; i < block.size(); ++i) {
        const double existence = block.tracks[i].existence;
        const double factor = existence * pairs.reach[i] / (1 - existence + existence * pairs.miss_chance(i));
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
    }
}

// Whatever the other tracks do, a pair is at most this much likelier than its track existing unseen. If
// pruning would drop it even then, it need not join two clusters.
void drop_negligible(const Look& look, TrackBlock& block, std::vector<double>& least) {
    Pairs& pairs = block.pairs;
    least.resize(block.size());
    for (std::size_t i = 0; i < block.size(); ++i) {
        const double existence = block.tracks[i].existence, unseen = existence * pairs.miss_chance(i);
        least[i] = look.model.settings.pruning.weight * unseen / (1 - existence + unseen);
    }
    vector_log(least.data(), least.data(), least.size());
    pairs.starts.assign(block.size() + 1, 0);
    std::size_t kept = 0;
    for (std::size_t pair = 0; pair < pairs.cost.size(); ++pair) {
        const std::int32_t track = pairs.track[pair];
        if (!(-pairs.cost[pair] > least[track])) continue;
        pairs.track[kept] = track;
        pairs.first_link[kept] = pairs.first_link[pair];
        pairs.power[kept] = pairs.power[pair];
        pairs.glint[kept] = pairs.glint[pair];
        pairs.cost[kept++] = pairs.cost[pair];
        ++pairs.starts[track + 1];
    }
    pairs.cost.resize(kept);
    for (std::size_t i = 0; i < block.size(); ++i) pairs.starts[i + 1] += pairs.starts[i];
}

}  // namespace

void score(const Look& look, TrackBlock& block, Scratch& scratch) {
    find_detection_chances(look, block, scratch);
    pair_up(look, block);

    Pairs& pairs = block.pairs;
    std::vector<double>& log_echo = scratch.numbers;
    log_echo.resize(pairs.cost.size());
    const Echoes echoes{nullptr, pairs.track.data(), pairs.power.data(), pairs.cost.size()};
    look.sensor.estimator().score(look.snr_states(block), echoes, log_echo.data(), scratch.snr);
    vector_log(pairs.cost.data(), pairs.cost.data(), pairs.cost.size());
    pairs.glint.resize(pairs.cost.size());
    for (std::size_t pair = 0; pair < pairs.cost.size(); ++pair) {
        const std::int32_t detection = pairs.detection(pair);
        const double log_glint = kLogGlint + look.background.log_newborn_echo[detection];
        pairs.glint[pair] = log_glint > log_echo[pair];
        pairs.cost[pair] =
            look.background.log_intensity[detection] - std::max(log_glint, log_echo[pair]) - pairs.cost[pair];
    }
    drop_negligible(look, block, scratch.numbers);
}

}  // namespace hlmb
