// What a tracker gives. hindsight/history.hpp defines Report, ReportLayout and History.
#pragma once

#include "hlmb/filter/scan.hpp"
#include "hlmb/hindsight/history.hpp"

namespace hlmb {

enum class Which { confirmed, all };

}  // namespace hlmb
