// The other public name of KBestAssignments.
#pragma once

#include "hlmb/assignment/k_best.hpp"

namespace hlmb {

using Murty = KBestAssignments;

}  // namespace hlmb
