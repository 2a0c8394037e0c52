#include "hlmb/gaussian/kalman.hpp"

#include <algorithm>
#include <memory>
#include <vector>

namespace hlmb {
namespace {

template <class Number>
Batch<Number> from(std::size_t first, Batch<Number> batch) {
    if (batch.data) batch.data += static_cast<std::ptrdiff_t>(first) * batch.item;
    return batch;
}

template <class Number>
Gaussians<Number> from(std::size_t first, const Gaussians<Number>& gaussians) {
    return {from(first, gaussians.mean), from(first, gaussians.covariance)};
}

LinearModel from(std::size_t first, const LinearModel& model) {
    return {model.outputs, model.inputs, from(first, model.matrix), from(first, model.noise),
            from(first, model.offset)};
}

}  // namespace

bool kalman_step(const LinearModel& motion, const LinearModel& sensor, const Gaussians<const double>& prior,
                 const Batch<const double>& measured, const KalmanResults& results, std::size_t count) {
    // The predictions of one chunk, which never leave the first-level cache.
    constexpr std::ptrdiff_t kChunk = 72, kCacheLine = 64;
    const std::ptrdiff_t n = motion.outputs;
    std::vector<double> room(kChunk * n * (n + 1) + kCacheLine);
    void* aligned = room.data();
    std::size_t space = kCacheLine * sizeof(double);
    auto* means = static_cast<double*>(std::align(kCacheLine, 0, aligned, space));
    const Gaussians<double> predicted{{means, 1, kChunk}, {means + n * kChunk, 1, n * kChunk, kChunk}};

    bool sound = true;
    for (std::size_t first = 0; first < count; first += kChunk) {
        const std::size_t chunk = std::min<std::size_t>(kChunk, count - first);
        const KalmanResults part{from(first, results.posterior),
                                 results.log_likelihood ? results.log_likelihood + first : nullptr,
                                 results.distance ? results.distance + first : nullptr};
        sound &= kalman_predict(from(first, motion), from(first, prior), predicted, chunk);
        sound &= kalman_update(from(first, sensor), predicted, from(first, measured), part, chunk);
    }
    return sound;
}

}  // namespace hlmb
