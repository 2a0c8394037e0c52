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

double rough_log_density(const Look& look, const Sighting& sighting, std::int32_t detection) {
    const Measurements& given = look.scan.measurements;
    const double *measured = given[detection], delay = look.delay_of(detection) - look.delay.low;
    double noise[kMaxMeasurement];
    for (int axis = 0; axis < sighting.late.size; ++axis) {
        noise[axis] =
            given.noise ? given.noise_of(detection)[axis * (given.stride + 1)] : look.noise(axis, axis);
    }
    const Observer& observer = look.sensor.observer();
    if (sighting.too_close) return observer.polar().rough_log_density(sighting.state, delay, measured, noise);

    const double earliness = delay > 0 ? delay / (look.delay.high - look.delay.low) : 0;
    double distance = 0, determinant = 1;
    for (int axis = 0; axis < sighting.late.size; ++axis) {
        const bool bearing = observer.has_bearing() && axis == Polar::kBearing;
        const auto gap = [&](double to, double from) { return bearing ? wrap(to - from) : to - from; };
        const double late = sighting.late.mean()[axis], spread = sighting.late.variance(axis);
        const double error = gap(measured[axis], late + earliness * gap(sighting.early.mean()[axis], late));
        const double predicted = spread + earliness * (sighting.early.variance(axis) - spread);
        const double variance = std::max(predicted - look.noise(axis, axis), 0.0) + noise[axis];
        distance += error * error / variance;
        determinant *= kFullTurn * variance;
    }
    return -(distance + std::log(determinant)) / 2;
}

// Its log weight against the background, if the track's echoes were like a new target's.
double promise(const Background& background, const Candidate& candidate) {
    const double log_weight = candidate.log_density + background.log_newborn_echo[candidate.detection] -
                              background.log_intensity[candidate.detection];
    return std::isnan(log_weight) ? -std::numeric_limits<double>::infinity() : log_weight;
}

// Reorders them. In a long list, the answer for its start first rules out most of the rest.
double largest_after(std::size_t count, std::span<double> values) {
    if (values.size() > 32 * count) {
        const double least = largest_after(count, values.first(values.size() / 8));
        const auto rest = std::ranges::partition(values, [least](double value) { return value >= least; });
        values = values.first(values.size() - rest.size());
    }
    std::nth_element(values.data(), &values[count], values.data() + values.size(), std::greater{});
    return values[count];
}

}  // namespace

// A track whose gate holds a crowd of faint pairs thus counts as missed by all but the likeliest, and fades
// no slower than it would in a clear sky.
void keep_promising(const Look& look, const Sighting& sighting, double stake, Scratch& scratch) {
    std::vector<Candidate>& near = scratch.near;
    const std::size_t room = std::max<std::size_t>(look.model.settings.pruning.components, kFewestTrials);
    if (near.size() <= room) return;
    for (Candidate& each : near) each.log_density = rough_log_density(look, sighting, each.detection);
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
    const std::size_t count = near.size(), keep = std::max(kMostLinks * kMostLinks / count, kFewestLinks);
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
        near[i].stands_for = static_cast<float>(std::exp(shortfall));
        near[kept++] = near[i];
    }
    near.resize(kept);
}

}  // namespace hlmb
