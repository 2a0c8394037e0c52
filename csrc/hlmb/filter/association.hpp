// The one stage that sees all tracks at once: which track caused which detection, and how surely.
#pragma once

#include <cstdint>
#include <vector>

#include "hlmb/assignment/clusters.hpp"
#include "hlmb/filter/sensor.hpp"

namespace hlmb {

class Association {
  public:
    // Joins the pairs that matter in all blocks into one sparse problem, and finds its clusters.
    void cluster(Table& table, std::size_t detections, Workers& workers);

    void associate(const Settings& settings, const Background& background, Workers& workers);

    // A row is a track, in the table's order at the time of the scan; an entry is a pair.
    SparseRows problem() const {
        return {static_cast<std::int32_t>(labels.size()), static_cast<std::int32_t>(unexplained.size()),
                starts_.data(), detection_.data(), cost_.data()};
    }

    std::vector<std::int64_t> labels;    // of each row
    std::vector<double> probability;     // of each entry
    std::vector<double> unexplained;     // for each detection, the chance that no track caused it
    std::vector<std::int32_t> choice;    // for each row, the one detection to report for it, or −1
    std::vector<std::uint8_t> reported;  // for each detection, whether some row chose it

  private:
    void drop_negligible(Table& table, std::size_t detections, Workers& workers);
    void choose(std::span<const std::int32_t> rows, const Background& background, double confirm,
                Scratch& scratch);

    std::vector<std::int32_t> starts_{0}, detection_, slots_;
    std::vector<double> cost_, best_bid_;
    Clusters clusters_;
};

}  // namespace hlmb
