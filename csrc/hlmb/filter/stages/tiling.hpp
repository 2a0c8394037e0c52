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
#include "hlmb/support/counting_sort.hpp"

namespace hlmb {

struct TilingWorkspace {
    CountingSort sort;
    std::vector<std::uint32_t> place_of;  // for each detection; first its tile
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

inline const std::uint32_t* sort_by_tile(const Scan& scan, int size, Workers workers,
                                         TilingWorkspace& workspace) {
    const int second = std::min(size - 1, 1);
    const TileAxis across(usual_range(scan, 0)), up(usual_range(scan, second));
    std::uint32_t* place = room_in(workspace.place_of, scan.count);
    workers.for_runs(scan.count, kTileRun, [=](std::size_t first, std::size_t count, std::size_t) {
        for (std::size_t j = first; j < first + count; ++j) {
            place[j] = up(scan.measurements[j][second]) * kTilesAcross + across(scan.measurements[j][0]);
        }
    });
    workspace.sort.find_places({place, scan.count}, kTilesAcross * kTilesAcross, workers);
    return place;
}

// Returns the same scan, reordered if it is too large for the cache. Its rows are then in `rows`, and the
// rest is valid until the next call.
inline Scan tile(const Scan& scan, int size, std::vector<std::int64_t>& rows, Workers workers,
                 TilingWorkspace& workspace) {
    if (scan.count <= kFitsInCache) return scan;
    const std::uint32_t* place = sort_by_tile(scan, size, workers, workspace);
    // One array at a time and one long run for each thread, so that the end of each tile stays in a thread's
    // cache.
    const auto each_detection = [&](auto move) {
        const std::size_t parts = std::min(workers.threads, scan.count / kFitsInCache);
        workers.side_by_side(parts, [&](std::size_t part) {
            const std::size_t end = scan.count * (part + 1) / parts;
            for (std::size_t j = scan.count * part / parts; j < end; ++j) move(j);
        });
    };
    each_detection([=, to = resize(rows, scan.count)](std::size_t j) { to[place[j]] = scan.row(j); });

    Scan tiled = scan;
    const std::array arrays = tiled.columns();
    const std::array widths = tiled.widths();
    for (std::size_t k = 0; k < arrays.size(); ++k) {
        if (!*arrays[k]) continue;
        double* to = room_in(workspace.columns[k], scan.count * widths[k]);
        const auto scatter = [&, from = std::exchange(*arrays[k], to)](auto width) {
            each_detection([=](std::size_t j) {
                std::memcpy(to + place[j] * width, from + j * width, width * sizeof(double));
            });
        };
        if (widths[k] == 1) scatter(std::integral_constant<std::size_t, 1>{});
        if (widths[k] == 2) scatter(std::integral_constant<std::size_t, 2>{});
        if (widths[k] > 2) scatter(widths[k]);
    }
    tiled.rows = rows.data();
    return tiled;
}

}  // namespace hlmb
