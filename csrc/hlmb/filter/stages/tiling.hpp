// Puts the detections of a very large scan in order of place.
//
// Tracks are born in the order of their detections, so neighbours in the table are then neighbours in space,
// and a block of them reads one small part of every per-detection array. In the caller's order, each of those
// reads would miss the cache.
#pragma once

#include <algorithm>
#include <cstring>
#include <utility>

#include "hlmb/measurement/scan.hpp"
#include "hlmb/measurement/space.hpp"
#include "hlmb/support/workers.hpp"

namespace hlmb {

struct TilingWorkspace {
    std::vector<std::uint16_t> tile_of;
    std::vector<std::uint32_t> next_place, order;  // of each run and tile; the detection at each place

    std::array<std::vector<double>, Scan::kColumns> columns;
};

inline constexpr std::size_t kFitsInCache = 16384, kTileRun = 8192;
inline constexpr int kTilesAcross = 64;

// Of a sample, less its outermost hundredths, so that outliers do not squeeze all the rest into one tile.
inline Interval usual_range(const Scan& scan, int axis) {
    std::array<double, 512> sample;
    for (std::size_t i = 0; i < sample.size(); ++i) {
        sample[i] = scan.measurements[i * scan.count / sample.size()][axis];
    }
    constexpr std::size_t kOutermost = 5;
    std::partial_sort(sample.begin(), sample.begin() + kOutermost + 1, sample.end());
    std::partial_sort(sample.rbegin(), sample.rbegin() + kOutermost + 1, sample.rend() - kOutermost - 1,
                      std::greater{});
    return {sample[kOutermost], sample.rbegin()[kOutermost]};
}

struct TileAxis {
    double low, per_tile;

    explicit TileAxis(Interval range) : low(range.low), per_tile(kTilesAcross / (range.high - range.low)) {}

    int operator()(double value) const {
        const double place = (value - low) * per_tile, raised = place > 0 ? place : 0;
        return static_cast<int>(raised < kTilesAcross - 1 ? raised : kTilesAcross - 1);
    }
};

// A counting sort, in which each run of detections has its own counts.
inline void sort_by_tile(const Scan& scan, int size, Workers workers, TilingWorkspace& workspace) {
    constexpr std::size_t kTiles = kTilesAcross * kTilesAcross, kRun = 16 * kTiles;
    const std::size_t runs = (scan.count + kRun - 1) / kRun;
    const int second = std::min(size - 1, 1);
    const TileAxis across(usual_range(scan, 0)), up(usual_range(scan, second));
    std::uint16_t* tile_of = room_in(workspace.tile_of, scan.count);
    std::uint32_t *order = room_in(workspace.order, scan.count),
                  *next_place = workers.fill(workspace.next_place, runs * kTiles, 0U);
    workers.for_runs(scan.count, kRun, [=](std::size_t first, std::size_t count, std::size_t) {
        std::uint32_t* counts = next_place + first / kRun * kTiles;
        for (std::size_t j = first; j < first + count; ++j) {
            ++counts[tile_of[j] =
                         up(scan.measurements[j][second]) * kTilesAcross + across(scan.measurements[j][0])];
        }
    });
    for (std::uint32_t tile = 0, place = 0; tile < kTiles; ++tile) {
        for (std::size_t run = 0; run < runs; ++run)
            place += std::exchange(next_place[run * kTiles + tile], place);
    }
    workers.for_runs(scan.count, kRun, [=](std::size_t first, std::size_t count, std::size_t) {
        std::uint32_t* places = next_place + first / kRun * kTiles;
        for (std::size_t j = first; j < first + count; ++j) order[places[tile_of[j]]++] = j;
    });
}

// Returns the same scan, reordered if it is too large for the cache. Its rows are then in `rows`, and the
// rest is valid until the next call.
inline Scan tile(const Scan& scan, int size, std::vector<std::int64_t>& rows, Workers workers,
                 TilingWorkspace& workspace) {
    if (scan.count <= kFitsInCache) return scan;
    sort_by_tile(scan, size, workers, workspace);
    const auto& order = workspace.order;

    auto& columns = workspace.columns;

    Scan tiled = scan;
    const std::array arrays = tiled.columns();
    const std::array widths = tiled.widths();
    for (std::size_t k = 0; k < arrays.size(); ++k) {
        resize(columns[k], *arrays[k] ? scan.count * widths[k] : 0);
    }
    resize(rows, scan.count);
    workers.for_runs(scan.count, kTileRun, [&](std::size_t first, std::size_t count, std::size_t) {
        for (std::size_t i = first; i < first + count; ++i) rows[i] = scan.row(order[i]);
        for (std::size_t k = 0; k < arrays.size(); ++k) {
            const double* from = *arrays[k];
            const auto gather = [&, to = columns[k].data()](auto width) {
                for (std::size_t i = first; i < first + count; ++i)
                    std::memcpy(to + i * width, from + order[i] * width, width * sizeof(double));
            };
            // With a known width, many of these scattered reads are under way at once.
            if (from && widths[k] == 1) gather(std::integral_constant<std::size_t, 1>{});
            if (from && widths[k] == 2) gather(std::integral_constant<std::size_t, 2>{});
            if (from && widths[k] > 2) gather(widths[k]);
        }
    });
    for (std::size_t k = 0; k < arrays.size(); ++k) *arrays[k] = *arrays[k] ? columns[k].data() : nullptr;
    tiled.rows = rows.data();
    return tiled;
}

}  // namespace hlmb
