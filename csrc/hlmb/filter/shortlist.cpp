#include "hlmb/filter/shortlist.hpp"

#include <cmath>

#include "hlmb/simd/vector_math.hpp"

namespace hlmb {
namespace {

// So many detections are always worth a trial, however few components a mixture may keep.
constexpr std::size_t kFewestTrials = 8;

// A pair lighter than this could hardly change what its detection is taken for.
constexpr double kFaintWeight = 0.05;

// A component keeps at most this many detections, and fewer the more crowded its gate is. A knot of any size
// then has about the square of this many pairs, which bounds its time and memory.
constexpr std::size_t kMostLinks = 512, kFewestLinks = 32;

// Beyond this many detections in one gate, only an even sample is even ranked.
constexpr std::size_t kMostRanked = 4096;

double own_variance(const Look& look, std::int32_t detection, int axis) {
    const Measurements& given = look.scan.measurements;
    return given.noise ? given.noise_of(detection)[axis * (given.stride + 1)] : look.noise(axis, axis);
}

double rough_log_density(const Look& look, const Sighting& sighting, std::int32_t detection) {
    const double* measured = look.scan.measurements[detection];
    const double sweep = look.delay.high - look.delay.low;
    const double earliness = sweep > 0 ? (look.delay_of(detection) - look.delay.low) / sweep : 0;
    double distance = 0, determinant = 1;
    for (int axis = 0; axis < sighting.late.size; ++axis) {
        const bool bearing = look.sensor.observer().has_bearing() && axis == Polar::kBearing;
        const auto gap = [&](double to, double from) { return bearing ? wrap(to - from) : to - from; };
        const double late = sighting.late.mean()[axis], spread = sighting.late.variance(axis);
        const double error = gap(measured[axis], late + earliness * gap(sighting.early.mean()[axis], late));
        const double predicted = spread + earliness * (sighting.early.variance(axis) - spread);
        const double variance =
            std::max(predicted - look.noise(axis, axis), 0.0) + own_variance(look, detection, axis);
        distance += error * error / variance;
        determinant *= kFullTurn * variance;
    }
    return -(distance + std::log(determinant)) / 2;
}

// The same for a component that is too close to be projected, judged in the ground plane alone.
double rough_log_density_nearby(const Look& look, ConstComponent state, std::int32_t detection) {
    const double* measured = look.scan.measurements[detection];
    const std::array place = look.sensor.observer().locate(measured);
    const double back = look.delay_of(detection) - look.delay.low, range2 = measured[0] * measured[0];
    const double range_noise = own_variance(look, detection, 0);
    const double noise = range_noise + range2 * own_variance(look, detection, Polar::kBearing);
    double distance = 0, determinant = 1 / (range2 + range_noise);
    for (int axis = 0; axis < 2; ++axis) {
        const double error = place[axis] - (state.mean()[2 * axis] - back * state.mean()[2 * axis + 1]);
        const double variance = state.variance(2 * axis) + noise;
        distance += error * error / variance;
        determinant *= kFullTurn * variance;
    }
    for (const auto [low, high] : std::span(look.sensor.settings().region).subspan(2)) {
        determinant *= (high - low) * (high - low);
    }
    return -(distance + std::log(determinant)) / 2;
}

// Leaves an even sample, and returns how many links each one stands for.
double sample_evenly(std::int64_t label, std::vector<Link>& near) {
    const std::size_t found = near.size(), phase = stream_key(label, found) % found;
    for (std::size_t i = 0; i < kMostLinks; ++i) near[i] = near[(i * found + phase) / kMostLinks];
    near.resize(kMostLinks);
    return static_cast<double>(found) / kMostLinks;
}

}  // namespace

// A track whose gate holds a crowd of faint pairs thus counts as missed by all but the likeliest, and fades
// no slower than it would in a clear sky.
void keep_promising(const Look& look, const Sighting& sighting, double stake, Scratch& scratch) {
    std::vector<Link>& near = scratch.near;
    const std::size_t room = std::max<std::size_t>(look.model.settings.pruning.components, kFewestTrials);
    if (near.size() <= room) return;
    const auto promise = [&](const Link& link) {
        const Background& background = look.background;
        return link.likelihood + background.log_newborn_echo[link.detection] -
               background.log_intensity[link.detection];
    };
    for (Link& link : near) {
        link.likelihood = sighting.too_close ? rough_log_density_nearby(look, sighting.state, link.detection)
                                             : rough_log_density(look, sighting, link.detection);
    }
    std::erase_if(near, [&](const Link& link) { return std::isnan(promise(link)); });
    if (near.size() <= room) return;

    std::vector<double>& ranked = scratch.numbers;
    ranked.resize(near.size());
    std::ranges::transform(near, ranked.begin(), promise);
    std::nth_element(ranked.data(), &ranked[room], ranked.data() + ranked.size(), std::greater{});
    const double bar = std::min(ranked[room], std::log(kFaintWeight / stake));
    std::erase_if(near, [&](const Link& link) { return promise(link) <= bar; });
}

// Counts how much each detection looks like a target. Ties go by lot, so that tracks on one spot choose
// different detections.
double keep_likeliest(const Look& look, std::int64_t label, Scratch& scratch) {
    std::vector<Link>& near = scratch.near;
    if (near.size() <= kMostLinks) return 1;
    const std::size_t keep = std::max(kMostLinks * kMostLinks / near.size(), kFewestLinks);
    const double each_stands_for = near.size() > kMostRanked ? sample_evenly(label, near) : 1;
    const std::size_t count = near.size();
    scratch.numbers.resize(2 * count);
    double *weights = scratch.numbers.data(), *sorted = weights + count;
    for (std::size_t i = 0; i < count; ++i) weights[i] = near[i].likelihood;
    vector_exp(weights, weights, count);
    for (std::size_t i = 0; i < count; ++i) {
        const double lot = static_cast<double>(stream_key(label, near[i].detection) >> 11) * 0x1p-73;
        sorted[i] = weights[i] *= look.background.newborn_share[near[i].detection] * (1 + lot);
    }
    std::nth_element(sorted, sorted + keep, sorted + count, std::greater{});
    double all = 0, of_kept = 0;
    std::size_t kept = 0;
    for (std::size_t i = 0; i < count; ++i) {
        all += weights[i];
        if (!(weights[i] > sorted[keep])) continue;
        of_kept += weights[i];
        near[kept++] = near[i];
    }
    near.resize(kept);
    return all / of_kept * each_stands_for;
}

}  // namespace hlmb
