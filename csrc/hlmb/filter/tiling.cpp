#include "hlmb/filter/tiling.hpp"

#include <algorithm>
#include <numeric>

namespace hlmb {
namespace {

constexpr std::size_t kFitsInCache = 16384, kTileRun = 8192;
constexpr int kTilesAcross = 64;

// Of a sample, less its outermost hundredths, so that outliers do not squeeze all the rest into one tile.
Interval usual_range(const Scan& scan, int axis) {
    std::array<double, 512> sample;
    for (std::size_t i = 0; i < sample.size(); ++i) {
        sample[i] = scan.measurements[i * scan.count / sample.size()][axis];
    }
    std::ranges::sort(sample);
    return {sample[sample.size() / 100], sample[sample.size() - 1 - sample.size() / 100]};
}

int tile_along(Interval range, double value) {
    const double place = (value - range.low) / (range.high - range.low) * kTilesAcross;
    return static_cast<int>(place > 0 ? std::min(place, kTilesAcross - 1.0) : 0);
}

}  // namespace

void Tiling::sort(const Scan& scan, int size, Workers& workers) {
    const int second = std::min(size - 1, 1);
    const Interval across = usual_range(scan, 0), up = usual_range(scan, second);
    tile_of_.resize(scan.count);
    workers.for_runs(scan.count, kTileRun, [&](std::size_t first, std::size_t count, Scratch&) {
        for (std::size_t detection = first; detection < first + count; ++detection) {
            const double* z = scan.measurements[detection];
            tile_of_[detection] = tile_along(up, z[second]) * kTilesAcross + tile_along(across, z[0]);
        }
    });
    starts_.assign(kTilesAcross * kTilesAcross + 1, 0);
    for (const std::uint16_t tile : tile_of_) ++starts_[tile + 1];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    order_.resize(scan.count);
    for (std::uint32_t detection = 0; detection < scan.count; ++detection) {
        order_[starts_[tile_of_[detection]]++] = detection;
    }
}

Scan Tiling::arrange(const Scan& scan, int size, Workers& workers) {
    if (scan.count <= kFitsInCache) return scan;
    sort(scan, size, workers);

    Scan tiled = scan;
    const std::size_t stride = scan.measurements.stride;
    const std::array arrays = {&tiled.measurements.values, &tiled.measurements.noise, &tiled.amplitudes,
                               &tiled.noise_floors,        &tiled.log_ratios,         &tiled.times};
    const std::array<std::size_t, arrays.size()> widths = {stride, stride * stride, 1, 1, 1, 1};
    for (std::size_t k = 0; k < arrays.size(); ++k) {
        columns_[k].resize(*arrays[k] ? scan.count * widths[k] : 0);
    }
    rows_.resize(scan.count);
    workers.for_runs(scan.count, kTileRun, [&](std::size_t first, std::size_t count, Scratch&) {
        for (std::size_t i = first; i < first + count; ++i) rows_[i] = scan.row(order_[i]);
        for (std::size_t k = 0; k < arrays.size(); ++k) {
            for (std::size_t part = 0; *arrays[k] && part < widths[k]; ++part) {
                for (std::size_t i = first; i < first + count; ++i) {
                    columns_[k][i * widths[k] + part] = (*arrays[k])[order_[i] * widths[k] + part];
                }
            }
        }
    });
    for (std::size_t k = 0; k < arrays.size(); ++k) *arrays[k] = *arrays[k] ? columns_[k].data() : nullptr;
    tiled.rows = rows_.data();
    return tiled;
}

}  // namespace hlmb
