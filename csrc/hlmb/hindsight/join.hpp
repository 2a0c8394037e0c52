// Joins tracklets into trajectories. A link from the end i to the start j has the odds
//
//     L_j(i) / (D_i · L_j(new))
//
// against there being no join at either. L_j is the factor by which the echoes of j, and of those joined
// after it, raise the odds of the target at i or of a new one. D_i is the chance of no further detection
// after i. A tracklet that is linked to itself is clutter, and has L_j(j) = 1.
//
// Links that compete form a cluster, which is solved as one assignment. L_j(i) rests on the joins before i
// and after j, so the clusters are taken in order of time, and again until none changes.
#pragma once

#include "hlmb/filter/report.hpp"
#include "hlmb/hindsight/tracklets.hpp"

namespace hlmb {

// A chain of tracklets.
struct Trajectory {
    std::int32_t first, last;
    std::int64_t label;  // that of the track which it starts with, if no earlier one has it
    double existence;    // the chance that it is no run of false alarms
};

// Sets the joins of the tracklets. For a `live` record, the filter's joins stand until the evidence is clear,
// and the rates of birth and death are taken as stated. Fresh labels come from `next_label`.
std::vector<Trajectory> join(Replay& replay, std::span<Tracklet> tracklets, bool live,
                             std::int64_t& next_label);

// How a tracklet came to be in the trajectory with this label.
Join describe_join(const Record& record, std::span<const Tracklet> tracklets, std::int32_t start,
                   std::int64_t label);

}  // namespace hlmb
