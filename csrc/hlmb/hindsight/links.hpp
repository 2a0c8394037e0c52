// Finds the joins that are worth scoring. The target at the end of each tracklet coasts on, and in each scan
// its gate is searched for the starts of others. A start there has the rough odds
//
//     P(undetected until then) · pd_in_view · N(z; ẑ, S) / (P(never detected again) · density of new
//     targets).
#pragma once

#include "hlmb/hindsight/tracklets.hpp"

namespace hlmb {

// A join that may be made, from the end of one tracklet to the start of another.
struct Link {
    std::int32_t end, start;
    double log_weight = 0, probability = 0;
};

// The two ways in which a target is never detected again, and the chance of each.
struct Ending {
    double dies = 0, lasts = 1;
};

struct Links {
    std::vector<Link> links;      // in order of end, and among them all of the filter's joins
    std::vector<Ending> endings;  // of each tracklet
};

Links find_links(Replay& replay, std::span<const Tracklet> tracklets);

}  // namespace hlmb
