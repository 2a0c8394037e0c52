// What a block of tracks knows of the current scan, from scoring until the update.
#pragma once

#include <bit>

#include "hlmb/filter/stages/context.hpp"

namespace hlmb {

// Weights are taken from costs within ± this, so that sums of them stay finite.
inline constexpr double kLargestPairCost = 600;

// The high half of a double that is not negative: the same number to six digits, rounded down, in a form that
// still compares in order.
inline std::uint32_t roughly(double number) {
    return static_cast<std::uint32_t>(std::bit_cast<std::uint64_t>(number) >> 32);
}

// A track and a detection that it may have caused.
struct Pair {
    std::int32_t detection;
    std::uint8_t track;      // in its block
    bool amplitude_outlier;  // the echo is far from anything that the track's SNR predicts
    // Both roughly(): its odds against all the track's other outcomes together, and the highest odds of any
    // track on its detection at which it is not negligible.
    std::uint32_t association_odds, negligible_above;
    double cost;  // against the track giving no detection; its weight is exp(−cost)
};

inline double log_weight_of(double cost) {
    const double raised = -cost > -kLargestPairCost ? -cost : -kLargestPairCost;
    return raised < kLargestPairCost ? raised : kLargestPairCost;
}

static_assert(TrackBlock::kCapacity <= 256);

// One component's part in the likelihood of a pair.
struct Share {
    std::int32_t pair, component;
    double share;
};

// For one track, given that it exists. Its P_D is pd_max × p_above_threshold.
struct Detectability {
    double p_above_threshold;
    double pd_max;  // the chance that such an echo is reported

    // Never 0, so that even a certain track has an explanation for an empty gate.
    double p_miss() const { return std::max(1 - pd_max * p_above_threshold, 1e-12); }
};

// What follows from that and the track's existence r.
struct TrackOdds {
    double if_undetected;  // its existence if it gives no detection
    double detection;      // r / p_no_detection, a factor in the weight of each of its pairs

    // A track that is kept has at least the weight of existing undetected, and at least the least existence.
    // Pruning is relative to that, so it would drop a pair of this weight.
    double negligible;
};

inline TrackOdds odds_of(const UpdateContext& context, const Detectability& track, double existence) {
    // A track gives no detection if it is missed, or if it does not exist.
    const double share = existence / (1 - existence + existence * track.p_miss()),
                 if_undetected = share * track.p_miss();
    return {if_undetected, share,
            context.settings.pruning.weight * std::max(if_undetected, context.least_existence)};
}

// Pairs and shares are listed track by track, and their arrays may be longer than the lists.
struct BlockPairs {
    std::vector<Pair> pairs;
    std::vector<Share> shares;
    Components trials;  // of each hit, if the context keeps them
    std::vector<std::int32_t> trial_of_share;
    std::size_t track_count = 0;
    std::array<std::int32_t, TrackBlock::kCapacity + 1> starts = {}, share_starts = {};  // of each track's
    std::array<Detectability, TrackBlock::kCapacity> tracks;
    std::vector<double> component_pd_max;  // empty if the sensor sees everywhere

    // Where the block's tracks and pairs lie in the whole association problem.
    std::size_t first_row = 0, first_entry = 0;

    std::size_t size() const { return starts[track_count]; }
};

}  // namespace hlmb
