// Puts the detections of a very large scan in order of place.
//
// Tracks are born in the order of their detections, so neighbours in the table are then neighbours in space,
// and a block of them reads one small part of every per-detection array. In the caller's order, each of those
// reads would miss the cache.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "hlmb/filter/scan.hpp"
#include "hlmb/filter/workers.hpp"

namespace hlmb {

class Tiling {
  public:
    // Returns the same scan, reordered if it is too large for the cache. It is valid until the next call.
    Scan arrange(const Scan& scan, int size, Workers& workers);

  private:
    void sort(const Scan& scan, int size, Workers& workers);

    std::vector<std::uint16_t> tile_of_;
    std::vector<std::uint32_t> starts_, order_;
    std::vector<std::int64_t> rows_;
    std::array<std::vector<double>, 6> columns_;
};

}  // namespace hlmb
