// How a search reads the Grid of grid.hpp. Kernels include this too, so it has only plain pointers.
//
// The plane is cut into cells of about a gate's size, and the cells are folded onto about one bucket per
// detection: each row of cells wraps round the buckets from a starting point of its own. Building and
// querying thus cost the same wherever the detections lie, with outliers or in far-apart groups.
#pragma once

#include <cstddef>
#include <cstdint>

namespace hlmb {

struct GridView {
    // The entries, bucket after bucket. Each array may be read a register beyond its end. A tag has the
    // detection in its low half, and in its high half the row of cells, since two rows can share a bucket.
    const double *u = nullptr, *v = nullptr;
    const std::uint64_t* tags = nullptr;
    const std::int32_t* starts = nullptr;  // of each bucket
    std::int32_t entries = 0;

    double per_cell[2] = {};
    std::int64_t rows_per_turn = 0;  // a power of two, or 0 if v is not periodic
    std::size_t buckets = 1;         // a power of two
    std::size_t row_step = 0;

    // Truncating a positive number is a floor, and far cheaper. The shift costs no order, only the last
    // digits.
    [[gnu::always_inline]] std::int64_t cell(double value, int axis) const {
        constexpr double kShift = 0x1p40;
        double shifted = value * per_cell[axis] + kShift;
        shifted = shifted > 0 ? shifted : 0;
        return static_cast<std::int64_t>(shifted < 2 * kShift ? shifted : 2 * kShift);
    }
    [[gnu::always_inline]] std::uint32_t row_of(std::int64_t y) const {
        return static_cast<std::uint32_t>(y & (rows_per_turn - 1));
    }
    [[gnu::always_inline]] std::size_t bucket(std::int64_t x, std::uint32_t row) const {
        return (static_cast<std::size_t>(x) + row * row_step) & (buckets - 1);
    }

    // Calls visit(first, last, row, row_mask) for runs of entries. Those whose high half of the tag, under
    // the mask, is `row` include each detection in the box once. A huge box costs one pass over the entries.
    template <class Visit>
    [[gnu::always_inline]] void each_run(double low_u, double high_u, double low_v, double high_v,
                                         Visit visit) const {
        if (buckets == 1) return visit(0, entries, 0, 0);
        const std::int64_t left = cell(low_u, 0), width = cell(high_u, 0) - left + 1, bottom = cell(low_v, 1);
        std::int64_t height = cell(high_v, 1) - bottom + 1;
        if (rows_per_turn && height > rows_per_turn) height = rows_per_turn;
        if (static_cast<double>(width) * static_cast<double>(height) >=
            static_cast<double>(static_cast<std::int64_t>(buckets / 2))) {
            return visit(0, entries, 0, 0);
        }
        for (std::int64_t y = bottom; width > 0 && y < bottom + height; ++y) {
            const std::uint32_t row = row_of(y);
            const std::size_t first = bucket(left, row), last = first + width;
            visit(starts[first], starts[last < buckets ? last : buckets], row, ~0U);
            if (last > buckets) [[unlikely]]
                visit(0, starts[last - buckets], row, ~0U);
        }
    }
};

}  // namespace hlmb
