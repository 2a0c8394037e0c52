// What a tracker gives. hindsight/history.hpp defines Report, ReportLayout and History.
#pragma once

#include "hlmb/filter/scan.hpp"
#include "hlmb/hindsight/history.hpp"

namespace hlmb {

enum class Which { confirmed, all };

// One of the caller's rows that was merged with others, and the row that stands for them all.
struct MergedRow {
    std::int64_t detection, into;
};

}  // namespace hlmb
