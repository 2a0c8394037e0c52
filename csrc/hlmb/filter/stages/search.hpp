// The part of gating that runs across vector lanes: where each Gaussian's detections may lie, and which do.
#pragma once

#include "hlmb/filter/stages/grid_view.hpp"
#include "hlmb/gaussian/kalman.hpp"

namespace hlmb {

// A region of the first two measured coordinates. With (du, dv) the offset from its centre, it is either the
// box |du| ≤ half_u and |dv| ≤ half_v, or the ellipse within that box for which
//
//     d² = per_u · du² + per_v · (dv − slope · du)² ≤ limit.
struct SearchRegion {
    double u, v, half_u, half_v;
    double per_u = 0, slope = 0, per_v = 0, limit = 0;  // a region with a negative limit is empty
};

// The measurement densities of some Gaussians, as gaussian/components.hpp lays them out, at each of the times
// and heights of sweep.hpp.
struct SweptMeasurements {
    const double* const* predictions;
    int heights, times, size;
    std::size_t count;
};

// The entries of the grid that lie in one region after another, with −d² / 2 for each if the regions are
// ellipses.
struct Hits {
    std::uint64_t* tags;  // the region in the high half, and the detection in the low
    double* exponents;
    std::size_t room;      // in both; at least a register
    std::int32_t* starts;  // of each region's
};

// Of u and of v, infinite unless it comes round.
struct Periods {
    double u, v;
};

template <Isa>
struct Search {
    // Sets a box that covers each Gaussian's gates throughout the sweep, and the ellipse and the peak density
    // of the first prediction. A gate also ends where its density falls to the least, if those are given.
    static void find_regions(const SweptMeasurements&, Periods, double gate, const double* least_densities,
                             SearchRegion* regions, double* peaks);

    // Searches from the region `first` on, and returns the first that it has not done. It stops before one
    // for which there is no room, and after one that has more than `most` hits.
    static std::size_t find_hits(const GridView&, Periods, const SearchRegion* regions, bool ellipses,
                                 std::size_t first, std::size_t count, std::size_t most, const Hits&);
};

}  // namespace hlmb
