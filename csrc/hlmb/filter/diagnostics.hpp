// How well the settings describe the scans of a run.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "hlmb/support/parameters.hpp"

namespace hlmb {

// A detection less what its track predicted, in standard deviations of each coordinate. The rest are NaN.
struct Innovation {
    double sensor;
    std::array<double, kMaxMeasurement> normalised;
};

struct Diagnostics {
    std::vector<double> log_evidence;     // of each scan, if it was asked for
    std::size_t work = 0;                 // Gaussians gated and their hits, counted with the evidence
    std::vector<Innovation> innovations;  // a sample, from the confirmed tracks

    void clear() {
        log_evidence.clear();
        work = 0;
        innovations.clear();
    }
};

}  // namespace hlmb
