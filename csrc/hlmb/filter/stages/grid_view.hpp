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
    const std::uint32_t* starts = nullptr;  // of each bucket
    std::int32_t entries = 0;

    using Point [[gnu::vector_size(16)]] = double;
    using Cell [[gnu::vector_size(16)]] = std::uint64_t;

    Point per_cell = {};
    std::uint64_t rows_per_turn = 0;  // a power of two, or 0 if v is not periodic
    std::size_t buckets = 1;          // a power of two
    std::size_t row_step = 0;

    // Adding 1.5 · 2⁵² leaves the nearest whole number in the low bits, which still compare in order.
    [[gnu::always_inline]] Cell cell(Point point) const {
        constexpr Point kFarthest = {0x1p50, 0x1p50};
        Point place = point * per_cell - 0.5;
        place = place > -kFarthest ? place : -kFarthest;
        return __builtin_bit_cast(Cell, (place < kFarthest ? place : kFarthest) + 0x1.8p52);
    }
    [[gnu::always_inline]] std::uint32_t row_of(std::uint64_t y) const {
        return static_cast<std::uint32_t>(y & (rows_per_turn - 1));
    }
    [[gnu::always_inline]] std::size_t bucket(std::uint64_t x, std::uint32_t row) const {
        return (x + row * row_step) & (buckets - 1);
    }

    // A large grid is far from the cache, and a search waits first for the starts of its buckets and then for
    // their entries. A caller that knows its next boxes can ask for each in turn ahead of time.
    [[gnu::always_inline]] bool outgrows_cache() const { return entries > 1 << 16; }
    [[gnu::always_inline]] void fetch_starts(Point low) const {
        const Cell corner = cell(low);
        for (int y = 0; y < 2; ++y) __builtin_prefetch(starts + bucket(corner[0], row_of(corner[1] + y)));
    }
    [[gnu::always_inline]] void fetch_entries(Point low) const {
        const Cell corner = cell(low);
        for (int y = 0; y < 2; ++y) {
            const std::uint32_t first = starts[bucket(corner[0], row_of(corner[1] + y))] + 1;
            __builtin_prefetch(u + first);
            __builtin_prefetch(v + first);
            __builtin_prefetch(tags + first);
        }
    }

    // Calls visit(first, last, row, row_mask) for runs of entries. Those whose high half of the tag, under
    // the mask, is `row` include each detection in the box once. A huge box costs one pass over the entries.
    template <class Visit>
    [[gnu::always_inline]] void each_run(Point low, Point high, Visit visit) const {
        if (buckets == 1) return visit(0, entries, 0, 0);
        const Cell corner = cell(low), size = cell(high) - corner + 1;
        const std::uint64_t width = size[0], height = size[1] <= rows_per_turn - 1 ? size[1] : rows_per_turn;
        if (width >= buckets || height >= buckets || width * height >= buckets / 2) {
            return visit(0, entries, 0, 0);
        }
        for (std::uint64_t y = corner[1]; y < corner[1] + height; ++y) {
            const std::uint32_t row = row_of(y);
            std::size_t first = bucket(corner[0], row), last = first + width;
            if (last > buckets) [[unlikely]] {
                visit(starts[first], entries, row, ~0U);
                first = 0;
                last -= buckets;
            }
            visit(starts[first], starts[last], row, ~0U);
        }
    }
};

}  // namespace hlmb
