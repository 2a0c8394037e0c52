// Puts the detections of a very large scan in order of place.
//
// Tracks are born in the order of their detections, so neighbours in the table are then neighbours in space,
// and a block of them reads one small part of every per-detection array. In the caller's order, each of those
// reads would miss the cache.
#pragma once

#include <numeric>

#include "hlmb/measurement/scan.hpp"
#include "hlmb/measurement/space.hpp"
#include "hlmb/support/workers.hpp"

namespace hlmb {

struct TilingWorkspace {
    std::vector<std::uint16_t> tile_of;
    std::vector<std::uint32_t> next_place, order;  // of each tile; the detection at each place
    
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
    std::ranges::sort(sample);
    return {sample[sample.size() / 100], sample[sample.size() - 1 - sample.size() / 100]};
}

inline int tile_along(Interval range, double value) {
    const double place = (value - range.low) / (range.high - range.low) * kTilesAcross;
    return static_cast<int>(place > 0 ? std::min(place, kTilesAcross - 1.0) : 0);
}

inline void sort_by_tile(const Scan& scan, int size, Workers workers, TilingWorkspace& workspace) {
    auto &next_place = workspace.next_place, &order = workspace.order;
    auto& tile_of = workspace.tile_of;
    const int second = std::min(size - 1, 1);
    const Interval across = usual_range(scan, 0), up = usual_range(scan, second);
    resize(tile_of, scan.count);
    workers.for_runs(scan.count, kTileRun, [&](std::size_t first, std::size_t count, std::size_t) {
        for (std::size_t detection = first; detection < first + count; ++detection) {
            const double* z = scan.measurements[detection];
            tile_of[detection] = tile_along(up, z[second]) * kTilesAcross + tile_along(across, z[0]);
        }
    });
    next_place.assign(kTilesAcross * kTilesAcross + 1, 0);
    for (const std::uint16_t tile : tile_of) ++next_place[tile + 1];
    std::partial_sum(next_place.begin(), next_place.end(), next_place.begin());
    resize(order, scan.count);
    for (std::uint32_t detection = 0; detection < scan.count; ++detection) {
        order[next_place[tile_of[detection]]++] = detection;
    }
}

// Returns the same scan, reordered if it is too large for the cache. Its rows are then in `rows`, and the rest is valid until the next call.
inline Scan tile(const Scan& scan, int size, std::vector<std::int64_t>& rows, Workers workers, TilingWorkspace& workspace) {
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
            for (std::size_t part = 0; *arrays[k] && part < widths[k]; ++part) {
                for (std::size_t i = first; i < first + count; ++i) {
                    columns[k][i * widths[k] + part] = (*arrays[k])[order[i] * widths[k] + part];
                }
            }
        }
    });
    for (std::size_t k = 0; k < arrays.size(); ++k) *arrays[k] = *arrays[k] ? columns[k].data() : nullptr;
    tiled.rows = rows.data();
    return tiled;
}

}  // namespace hlmb
