// A spatial index over the first two coordinates of a scan's detections.
//
// The plane is cut into cells of about a gate's size, and the cells are folded onto about one bucket per
// detection: each row of cells wraps round the buckets from a starting point of its own. Building and
// querying thus cost the same wherever the detections lie, with outliers or in far-apart groups.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <numbers>
#include <numeric>
#include <vector>

#include "hlmb/measurement/scan.hpp"
#include "hlmb/measurement/space.hpp"
#include "hlmb/support/workers.hpp"

namespace hlmb {

class Grid {
  public:
    struct Entry {
        double u, v;
        std::int32_t detection;
        std::int32_t row;  // of cells; two rows can share a bucket
    };

    // So few detections are quicker searched than indexed.
    static constexpr std::size_t kFew = 48;

    // A measurement of one coordinate has v = 0. Only v can come round: a periodic u is left out of the
    // index.
    template <class Ignored>
    void build(const Scan& scan, Ignored ignored, const MeasurementSpace& space,
               std::array<double, 2> cell_size, Workers workers) {
        const bool periodic = space.periodic(1);
        const double period = space.period[1];
        const auto entry_of = [&](std::size_t detection) {
            const double* z = scan.measurements[detection];
            return Entry{z[0], space.size < 2 ? 0 : wrap(z[1], period), static_cast<std::int32_t>(detection),
                         0};
        };
        if (scan.count <= kFew) {
            buckets_ = 1;
            entries_.clear();
            for (std::size_t detection = 0; detection < scan.count; ++detection) {
                if (!ignored(detection)) entries_.push_back(entry_of(detection));
            }
            return;
        }
        buckets_ = std::bit_ceil(scan.count);
        // The golden section spreads any run of neighbouring rows evenly over the buckets.
        row_step_ = static_cast<std::size_t>(static_cast<double>(buckets_) / std::numbers::phi) | 1;
        const double rows = period / cell_size[1];
        rows_per_turn_ = periodic ? static_cast<std::int64_t>(std::bit_floor(
                                        static_cast<std::uint64_t>(rows > 1 ? std::min(rows, 1e9) : 1)))
                                  : 0;
        per_cell_ = {space.periodic(0) ? 0 : 1 / cell_size[0],
                     periodic ? static_cast<double>(rows_per_turn_) / period : 1 / cell_size[1]};

        // A counting sort. Ignored detections go to a last bucket, which is then cut off.
        bucket_of_.resize(scan.count);
        workers.for_runs(scan.count, 4096, [&](std::size_t first, std::size_t count, std::size_t) {
            for (std::size_t detection = first; detection < first + count; ++detection) {
                const Entry entry = entry_of(detection);
                bucket_of_[detection] =
                    ignored(detection) ? buckets_ : bucket(cell(entry.u, 0), row_of(cell(entry.v, 1)));
            }
        });
        starts_.assign(buckets_ + 1, 0);
        for (const std::uint32_t bucket : bucket_of_) ++starts_[bucket];
        std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
        place_of_.resize(scan.count);
        std::ranges::transform(bucket_of_, place_of_.begin(),
                               [&](std::uint32_t bucket) { return --starts_[bucket]; });

        entries_.resize(scan.count);
        workers.for_runs(scan.count, 4096, [&](std::size_t first, std::size_t count, std::size_t) {
            for (std::size_t detection = first; detection < first + count; ++detection) {
                Entry entry = entry_of(detection);
                entry.row = row_of(cell(entry.v, 1));
                entries_[place_of_[detection]] = entry;
            }
        });
        entries_.resize(starts_[buckets_]);
    }

    // Visits each detection in the box once, and some outside it. A huge box costs one pass over the
    // detections.
    template <class Visit>
    void search(const Box& box, Visit visit) const {
        if (buckets_ == 1) return visit_all(visit);
        const std::int64_t left = cell(box[0].low, 0), width = cell(box[0].high, 0) - left + 1;
        const std::int64_t bottom = cell(box[1].low, 1);
        std::int64_t height = cell(box[1].high, 1) - bottom + 1;
        if (rows_per_turn_) height = std::min(height, rows_per_turn_);
        if (static_cast<double>(width) * static_cast<double>(height) >= static_cast<double>(buckets_) / 2) {
            return visit_all(visit);
        }
        for (std::int64_t y = bottom; width > 0 && y < bottom + height; ++y) {
            const std::int32_t row = row_of(y);
            const auto visit_buckets = [&](std::size_t first, std::size_t last) {
                for (std::int32_t i = starts_[first]; i < starts_[last]; ++i) {
                    if (entries_[i].row == row) visit(entries_[i]);
                }
            };
            const std::size_t first = bucket(left, row), last = first + width;
            visit_buckets(first, std::min(last, buckets_));
            if (last > buckets_) visit_buckets(0, last - buckets_);
        }
    }

  private:
    template <class Visit>
    void visit_all(Visit& visit) const {
        for (const Entry& entry : entries_) visit(entry);
    }

    // Truncating a positive number is a floor, and far cheaper. The shift costs no order, only the last
    // digits.
    std::int64_t cell(double value, int axis) const {
        constexpr double kShift = 0x1p40;
        const double shifted = value * per_cell_[axis] + kShift;
        return static_cast<std::int64_t>(shifted > 0 ? std::min(shifted, 2 * kShift) : 0);
    }
    std::int32_t row_of(std::int64_t y) const {
        return static_cast<std::int32_t>(rows_per_turn_ ? y & (rows_per_turn_ - 1) : y);
    }
    std::size_t bucket(std::int64_t x, std::int32_t row) const {
        return (static_cast<std::size_t>(x) + static_cast<std::size_t>(row) * row_step_) & (buckets_ - 1);
    }

    std::array<double, 2> per_cell_ = {};
    std::int64_t rows_per_turn_ = 0;  // a power of two, or 0 if v is not periodic
    std::size_t buckets_ = 1;         // a power of two
    std::size_t row_step_ = 0;
    std::vector<std::int32_t> starts_;
    std::vector<Entry> entries_;
    std::vector<std::uint32_t> bucket_of_, place_of_;  // for each detection
};

}  // namespace hlmb
