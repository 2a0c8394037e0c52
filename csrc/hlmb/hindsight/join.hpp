// Joins tracklets into trajectories. Links that compete form a cluster, which is solved as one assignment.
//
// The odds of a link rest on the joins before its end and after its start, so the clusters are taken in order
// of time, and again until none changes. Joins that are sure are then fixed, which splits the clusters and
// lets the odds of the rest look further ahead.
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
