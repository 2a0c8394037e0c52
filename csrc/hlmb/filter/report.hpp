// What a tracker gives. filter/history.hpp defines Report, ReportLayout and History.
#pragma once

#include "hlmb/filter/history.hpp"
#include "hlmb/filter/scan.hpp"

namespace hlmb {

enum class Which { confirmed, all };

// One of the caller's rows that was merged with others, and the row that stands for them all.
struct MergedRow {
    std::int64_t detection, into;
};

// Where reassociation has decided what went before a detection. The two labels are those that the filter had
// given on either side, and the times those of the scans. Where nothing went before, they are −1 and NaN.
struct Join {
    std::int64_t label, label_before, label_after;
    double time_before, time_after, probability;
};

// What is made of a whole log. Reassociation smooths too, and only these two can drop short tracks.
struct Hindsight {
    bool smooth = false, reassociate = false;
    std::size_t min_detections = 1;
};

}  // namespace hlmb
