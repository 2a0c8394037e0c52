// Finds the joins that are worth scoring. The target at the end of each tracklet coasts on, and in each scan
// its gate is searched for the starts of others. A start there has the rough odds
//
//     P(undetected until then) · pd_in_view · N(z; ẑ, S) / (P(never detected again) · density of new
//     targets).
#pragma once

#include "hlmb/hindsight/links.hpp"
#include "hlmb/hindsight/tracklets.hpp"

namespace hlmb {

// The links include all of the filter's joins, and have yet to be indexed.
LinkGraph find_links(Replay& replay, std::span<const Tracklet> tracklets);

}  // namespace hlmb
