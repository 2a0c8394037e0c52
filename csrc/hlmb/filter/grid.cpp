#include "hlmb/filter/grid.hpp"

#include <bit>
#include <numbers>
#include <numeric>

namespace hlmb {

void Grid::build(const Scan& scan, const Background& background, int size, std::array<double, 2> cell_size,
                 bool periodic, Workers& workers) {
    const auto entry_of = [&](std::size_t detection) {
        const double* z = scan.measurements[detection];
        return Entry{z[0],
                     size < 2   ? 0
                     : periodic ? wrap(z[1])
                                : z[1],
                     static_cast<std::int32_t>(detection), 0};
    };
    if (scan.count <= kFew) {
        buckets_ = 1;
        entries_.clear();
        for (std::size_t detection = 0; detection < scan.count; ++detection) {
            if (!background.ignored(detection)) entries_.push_back(entry_of(detection));
        }
        return;
    }
    buckets_ = std::bit_ceil(scan.count);
    // The golden section spreads any run of neighbouring rows evenly over the buckets.
    row_step_ = static_cast<std::size_t>(static_cast<double>(buckets_) / std::numbers::phi) | 1;
    const double rows = kFullTurn / cell_size[1];
    rows_per_turn_ = periodic ? static_cast<std::int64_t>(std::bit_floor(
                                    static_cast<std::uint64_t>(rows > 1 ? std::min(rows, 1e9) : 1)))
                              : 0;
    per_cell_ = {1 / cell_size[0],
                 periodic ? static_cast<double>(rows_per_turn_) / kFullTurn : 1 / cell_size[1]};

    // A counting sort. Ignored detections go to a last bucket, which is then cut off.
    bucket_of_.resize(scan.count);
    workers.for_runs(scan.count, 4096, [&](std::size_t first, std::size_t count, Scratch&) {
        for (std::size_t detection = first; detection < first + count; ++detection) {
            const Entry entry = entry_of(detection);
            bucket_of_[detection] =
                background.ignored(detection) ? buckets_ : bucket(cell(entry.u, 0), row_of(cell(entry.v, 1)));
        }
    });
    starts_.assign(buckets_ + 1, 0);
    for (const std::uint32_t bucket : bucket_of_) ++starts_[bucket];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    std::vector<std::uint32_t>& place_of = bucket_of_;
    for (std::uint32_t& place : place_of) place = --starts_[place];

    entries_.resize(scan.count);
    workers.for_runs(scan.count, 4096, [&](std::size_t first, std::size_t count, Scratch&) {
        for (std::size_t detection = first; detection < first + count; ++detection) {
            Entry entry = entry_of(detection);
            entry.row = row_of(cell(entry.v, 1));
            entries_[place_of[detection]] = entry;
        }
    });
    entries_.resize(starts_[buckets_]);
}

}  // namespace hlmb
