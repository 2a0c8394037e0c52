// Which track caused which detection of a scan, and how surely.
#pragma once

#include "hlmb/assignment/clusters.hpp"

namespace hlmb {

// A row is a track, in the table's order at the time of the scan; an entry is a pair. All arrays but the
// labels may be longer than the scan needs.
struct AssociationProblem {
    std::vector<std::int64_t> labels;  // of each row
    std::vector<std::int32_t> starts{0}, detection;
    std::vector<double> cost, weight;  // as Marginals::solve() takes them
    std::int32_t detections = 0;
    Clusters clusters;

    SparseRows costs() const {
        return {static_cast<std::int32_t>(labels.size()), detections, starts.data(), detection.data(),
                cost.data()};
    }
};

struct Association {
    AssociationProblem problem;
    std::vector<double> probability;      // of each entry
    std::vector<double> unexplained;      // for each detection, the chance that no track caused it
    std::vector<std::int32_t> choice;     // for each row, the one detection to report for it, or −1
    std::vector<std::int32_t> chosen_by;  // for each detection, the row that chose it, or −1
    std::vector<double> log_totals;       // of each cluster's assignments; empty unless they were asked for
};

}  // namespace hlmb
