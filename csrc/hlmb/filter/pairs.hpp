// What a block of tracks knows of the current scan.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace hlmb {

// Weights are taken from costs within ± this, so that sums of them stay finite.
inline constexpr double kLargestPairCost = 600;

// A detection that a component's search has turned up.
struct Candidate {
    std::int32_t detection;
    float stands_for = 1;  // more, if it was drawn from a crowd
    double log_density = 0;
};

// A detection within the gate of a component.
struct Link {
    std::int32_t detection, component;
    double likelihood;  // weight × N(z; ẑ, S); once scored, the component's share of its pair
};

// A pair is a track and a detection that it may have caused. Its weight is against the track going
// undetected.
struct Pairs {
    std::vector<Link> links;                // by track, then detection, then component
    std::vector<std::int32_t> track_links;  // where each track's links start
    std::vector<std::int32_t> starts;       // where each track's pairs start

    // For each pair.
    std::vector<std::int32_t> track, first_link;
    std::vector<double> power;
    std::vector<std::uint8_t> glint;   // whether the echo is far from anything that the track's SNR predicts
    std::vector<double> cost, weight;  // weight = exp(−cost)
    std::vector<double> bid;           // its weight against all the track's other outcomes together

    std::vector<double> in_view;  // for each component; empty if the sensor sees everywhere

    // For each track, given that it exists. Its P_D is ceiling × exceedance.
    std::vector<double> exceedance;  // the chance that its echo passes the threshold
    std::vector<double> reach;       // the chance that such an echo is reported, if the track is in view
    std::vector<double> ceiling;     // the same, wherever it is
    std::vector<double> negligible;  // pruning would drop a pair less probable than this

    std::size_t first_row = 0,
                first_entry = 0;  // where the block's tracks and pairs lie in the whole problem

    std::size_t size() const { return cost.size(); }
    std::int32_t detection(std::size_t pair) const { return links[first_link[pair]].detection; }

    // Never 0, so that even a certain track has an explanation for an empty gate.
    double miss_chance(std::size_t of) const { return std::max(1 - ceiling[of] * exceedance[of], 1e-12); }
    double miss_chance(std::size_t of, std::size_t component) const {
        return std::max(1 - reach[of] * in_view[component] * exceedance[of], 1e-12);
    }

    // The chance that a track gives no detection, because it is missed or because it does not exist.
    double silence(std::size_t of, double existence) const {
        return 1 - existence + existence * miss_chance(of);
    }
    double existence_if_silent(std::size_t of, double existence) const {
        return existence * miss_chance(of) / silence(of, existence);
    }

    // Afterwards `weight` and `bid` are stale.
    template <class Keep>
    void keep_if(Keep keep) {
        std::size_t kept = 0;
        std::int32_t pair = 0;
        for (std::size_t i = 1; i < starts.size(); ++i) {
            for (; pair < starts[i]; ++pair) {
                if (!keep(pair)) continue;
                track[kept] = track[pair];
                first_link[kept] = first_link[pair];
                power[kept] = power[pair];
                glint[kept] = glint[pair];
                cost[kept++] = cost[pair];
            }
            starts[i] = static_cast<std::int32_t>(kept);
        }
        cost.resize(kept);
    }
};

}  // namespace hlmb
