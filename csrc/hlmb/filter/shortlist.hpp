// What a crowded gate keeps. Both steps thin out scratch.near.
#pragma once

#include <cstdint>

#include "hlmb/filter/stages.hpp"

namespace hlmb {

// One component as a scan sees it.
struct Sighting {
    ConstComponent state;        // at the time of the last detection
    ConstComponent late, early;  // its measurement then, and at the time of the first
    bool too_close;              // if so, only the range of those is of use
};

// Gives each candidate a density that ignores all correlations, at a small part of the cost of a trial
// update. Then keeps those that a mixture has room for, and any other that could claim its detection. `stake`
// turns a density into a pair's weight, leaving amplitude and background aside.
void keep_promising(const Look& look, const Sighting& sighting, double stake, Scratch& scratch);

// Bounds the number of candidates, and lets those that it keeps stand for the rest.
void sample_crowd(const Look& look, std::int64_t label, Scratch& scratch);

}  // namespace hlmb
