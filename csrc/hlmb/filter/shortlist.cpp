#include "hlmb/filter/shortlist.hpp"

#include <cmath>
#include <limits>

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

// Its log weight against the background, if the track's echoes were like a new target's.
double promise(const Background& background, const Candidate& candidate) {
    const double log_weight = candidate.log_density + background.log_newborn_echo[candidate.detection] -
                              background.log_intensity[candidate.detection];
    return std::isnan(log_weight) ? -std::numeric_limits<double>::infinity() : log_weight;
}

// Reorders them.
double largest_after(std::size_t count, std::span<double> values) {
    std::nth_element(values.data(), &values[count], values.data() + values.size(), std::greater{});
    return values[count];
}

void sample_evenly(std::int64_t label, std::vector<Candidate>& near) {
    const std::size_t found = near.size(), phase = stream_key(label, found) % found;
    for (std::size_t i = 0; i < kMostLinks; ++i) {
        near[i] = near[(i * found + phase) / kMostLinks];
        near[i].stands_for = static_cast<float>(found) / kMostLinks;
    }
    near.resize(kMostLinks);
}

}  // namespace

// A track whose gate holds a crowd of faint pairs thus counts as missed by all but the likeliest, and fades
// no slower than it would in a clear sky.
void keep_promising(const Look& look, const Sighting& sighting, double stake, Scratch& scratch) {
    std::vector<Candidate>& near = scratch.near;
    const std::size_t room = std::max<std::size_t>(look.model.settings.pruning.components, kFewestTrials);
    if (near.size() <= room) return;
    for (Candidate& each : near) {
        each.log_density = sighting.too_close ? rough_log_density_nearby(look, sighting.state, each.detection)
                                              : rough_log_density(look, sighting, each.detection);
    }
    const auto promise_of = [&](const Candidate& each) { return promise(look.background, each); };
    scratch.numbers.resize(near.size());
    std::ranges::transform(near, scratch.numbers.begin(), promise_of);
    const double bar = std::min(largest_after(room, scratch.numbers), std::log(kFaintWeight / stake));
    std::erase_if(near, [&](const Candidate& each) { return promise_of(each) <= bar; });
}

// Priority sampling (Duffield, Lund and Thorup, 2007), which keeps each weight right on average. Were each
// track to take its likeliest, those of a knot would all take the same, and the rest would start new tracks.
void sample_crowd(const Look& look, std::int64_t label, Scratch& scratch) {
    std::vector<Candidate>& near = scratch.near;
    if (near.size() <= kMostLinks) return;
    const std::size_t keep = std::max(kMostLinks * kMostLinks / near.size(), kFewestLinks);
    if (near.size() > kMostRanked) sample_evenly(label, near);

    const std::size_t count = near.size();
    scratch.numbers.resize(2 * count);
    const std::span priority(scratch.numbers.data(), count), ranked(&scratch.numbers[count], count);
    for (std::size_t i = 0; i < count; ++i) {
        priority[i] = static_cast<double>((stream_key(label, near[i].detection) >> 11) + 1) * 0x1p-53;
    }
    vector_log(priority.data(), priority.data(), count);
    for (std::size_t i = 0; i < count; ++i) {
        ranked[i] = priority[i] = promise(look.background, near[i]) - priority[i];
    }
    const double bar = largest_after(keep, ranked);
    std::size_t kept = 0;
    for (std::size_t i = 0; i < count; ++i) {
        if (priority[i] <= bar) continue;
        const double shortfall = std::max(bar - promise(look.background, near[i]), 0.0);
        near[i].stands_for *= static_cast<float>(std::exp(shortfall));
        near[kept++] = near[i];
    }
    near.resize(kept);
}

}  // namespace hlmb
