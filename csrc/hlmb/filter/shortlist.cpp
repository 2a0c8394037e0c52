#include "hlmb/filter/shortlist.hpp"

#include <bit>
#include <cmath>
#include <limits>
#include <numbers>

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

}  // namespace

// A track whose gate holds a crowd of faint pairs thus counts as missed by all but the likeliest, and fades
// no slower than it would in a clear sky.
void keep_promising(const Look& look, const Sighting& sighting, double stake, Scratch& scratch) {
    std::vector<Candidate>& near = scratch.near;
    const std::size_t room = std::max<std::size_t>(look.model.settings.pruning.components, kFewestTrials);
    if (near.size() <= room) return;
    for (Candidate& each : near) each.log_density = rough_log_density(look, sighting, each.detection);
    const auto promise_of = [&](const Candidate& each) { return promise(look.background, each); };
    std::vector<double>& ranked = scratch.numbers;
    ranked.resize(near.size());
    std::ranges::transform(near, ranked.begin(), promise_of);
    std::nth_element(ranked.data(), &ranked[room], ranked.data() + ranked.size(), std::greater{});
    const double bar = std::min(ranked[room], std::log(kFaintWeight / stake));
    std::erase_if(near, [&](const Candidate& each) { return promise_of(each) <= bar; });
}

// Priority sampling (Duffield, Lund and Thorup, 2007), which keeps each weight right on average. Were each
// track to take its likeliest, those of a knot would all take the same, and the rest would start new tracks.
void sample_crowd(const Look& look, std::int64_t label, Scratch& scratch) {
    std::vector<Candidate>& near = scratch.near;
    if (near.size() <= kMostLinks) return;
    const std::size_t keep = std::max(kMostLinks * kMostLinks / near.size(), kFewestLinks);

    // A priority is log(weight / u) for a uniform u, and `bar` is the highest of those that are not kept.
    auto& heap = scratch.drawn;
    heap.clear();
    const auto higher = [](const auto& a, const auto& b) { return a.first > b.first; };
    double bar = -std::numeric_limits<double>::infinity();
    for (const Candidate& each : near) {
        const std::uint64_t lot = stream_key(label, each.detection) | 1;
        const double log_weight = promise(look.background, each);
        if (log_weight + (std::countl_zero(lot) + 1) * std::numbers::ln2 <= bar) continue;
        heap.emplace_back(log_weight - std::log(static_cast<double>(lot) * 0x1p-64), each);
        std::ranges::push_heap(heap, higher);
        if (heap.size() <= keep) continue;
        bar = std::max(bar, heap.front().first);
        std::ranges::pop_heap(heap, higher);
        heap.pop_back();
    }
    near.clear();
    for (auto [priority, each] : heap) {
        each.stands_for = static_cast<float>(std::exp(std::max(bar - promise(look.background, each), 0.0)));
        near.push_back(each);
    }
}

}  // namespace hlmb
