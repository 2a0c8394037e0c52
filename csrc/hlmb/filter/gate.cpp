#include <cmath>
#include <numbers>

#include "hlmb/filter/shortlist.hpp"
#include "hlmb/filter/stages.hpp"

namespace hlmb {
namespace {

// The density of each component's measurement, had it been made `delay` seconds before the scan.
void project(const Look& look, const Components& components, double delay, Components& projected,
             Scratch& scratch) {
    if (!look.scan.times) return look.sensor.observer().project(components, look.noise, projected);
    scratch.components.assign(components);
    look.model.motion.propagate(scratch.components, look.lag - delay);
    look.sensor.observer().project(scratch.components, look.noise, projected);
}

Box gate_box(ConstComponent projected, double gate) {
    Box box = {};
    for (int axis = 0; axis < std::min(projected.size, 2); ++axis) {
        const double reach = gate * std::sqrt(projected.variance(axis));
        box[axis] = {projected.mean()[axis] - reach, projected.mean()[axis] + reach};
    }
    return box;
}

// The chance that the measurement falls within the field of view, coordinate by coordinate.
double chance_in_view(const Sensor& sensor, ConstComponent projected) {
    double chance = 1;
    int axis = 0;
    for (const auto [low, high] : sensor.settings().field_of_view) {
        const bool bearing = sensor.observer().has_bearing() && axis == Polar::kBearing;
        const double half = (high - low) / 2, scale = std::sqrt(2 * projected.variance(axis));
        const double offset = projected.mean()[axis++] - (low + half),
                     gap = std::abs(bearing ? wrap(offset) : offset);
        if (bearing && half >= std::numbers::pi) continue;
        chance *= (std::erfc((gap - half) / scale) - std::erfc((gap + half) / scale)) / 2;
    }
    return chance;
}

// The usual case: two coordinates, and one innovation covariance for all detections. Leaves −d²/2 in each
// candidate, and returns the factor that makes its exponential a density.
double search_ellipse(const Look& look, const Grid& grid, ConstComponent projected,
                      std::vector<Candidate>& near) {
    const double u = projected.mean()[0], v = projected.mean()[1], gate = look.model.settings.gate;
    const double per_u = 1 / projected.variance(0), slope = projected.covariance()[1] * per_u;
    const double per_v = 1 / (projected.variance(1) - slope * projected.covariance()[1]);
    const auto search = [&](auto difference) {
        grid.search(gate_box(projected, gate), [&](const Grid::Entry& entry) {
            const double du = entry.u - u, dv = difference(entry.v - v) - slope * du;
            const double distance = du * du * per_u + dv * dv * per_v;
            if (distance <= gate * gate) near.push_back({entry.detection, 1, -distance / 2});
        });
    };
    look.sensor.observer().has_bearing() ? search(wrap) : search(std::identity{});
    return std::sqrt(per_u * per_v) / kFullTurn;
}

// Covers the component's gates from the first detection of the scan to the last.
Box swept_box(const Look& look, const Sighting& sighting) {
    Box box = gate_box(sighting.late, look.model.settings.gate);
    const Box other = gate_box(sighting.early, look.model.settings.gate);
    for (int axis = 0; axis < std::min(sighting.late.size, 2); ++axis) {
        const double gap = sighting.early.mean()[axis] - sighting.late.mean()[axis];
        const double shift =
            look.sensor.observer().has_bearing() && axis == Polar::kBearing ? wrap(gap) - gap : 0;
        box[axis] = {std::min(box[axis].low, other[axis].low + shift),
                     std::max(box[axis].high, other[axis].high + shift)};
    }
    if (sighting.too_close) box = {Interval{-box[0].high, box[0].high}, Interval{-kFullTurn, kFullTurn}};
    return box;
}

void search_box(const Look& look, const Grid& grid, const Box& box, std::vector<Candidate>& near) {
    const bool bearing = look.sensor.observer().has_bearing();
    const double middle = (box[1].low + box[1].high) / 2;
    grid.search(box, [&](const Grid::Entry& entry) {
        const double v = bearing ? middle + wrap(entry.v - middle) : entry.v;
        if (entry.u < box[0].low || entry.u > box[0].high || v < box[1].low || v > box[1].high) return;
        near.push_back({entry.detection});
    });
}

// Every other case: a trial update with each candidate. Keeps those within the gate, with their log
// densities.
void try_each(const Look& look, ConstComponent component, Scratch& scratch) {
    if (scratch.near.empty()) return;
    Components& trials = scratch.detected;
    trials.reset(component.size);
    scratch.detections.clear();
    for (const Candidate& candidate : scratch.near) {
        trials.append(component);
        scratch.detections.push_back(candidate.detection);
    }
    scratch.numbers.resize(2 * trials.size());
    double *log_density = scratch.numbers.data(), *distance = log_density + trials.size();
    look.correct(trials, scratch.detections, scratch, log_density, distance);
    const double gate = look.model.settings.gate;
    std::size_t kept = 0;
    for (std::size_t i = 0; i < trials.size(); ++i) {
        scratch.near[i].log_density = log_density[i];
        if (distance[i] <= gate * gate) scratch.near[kept++] = scratch.near[i];
    }
    scratch.near.resize(kept);
}

}  // namespace

void index_detections(const Look& look, const Table& table, Grid& grid, Workers& workers) {
    if (table.blocks().empty()) return;
    const Observer& observer = look.sensor.observer();
    std::array<double, 2> cell = {1, 1};
    if (look.scan.count > Grid::kFew) {
        // The median of a sample, which a few huge covariances cannot move.
        constexpr std::size_t kSample = 8;
        Scratch& scratch = workers.own_scratch();
        scratch.missed.reset(look.model.motion.state_size());
        for (std::size_t i = 0; i < kSample; ++i) {
            const TrackBlock& block = table.blocks()[i * table.blocks().size() / kSample];
            scratch.missed.append(block.components[block.tracks[i * block.size() / kSample].first]);
        }
        project(look, scratch.missed, look.delay.low, scratch.projected, scratch);
        for (int axis = 0; axis < std::min(observer.size(), 2); ++axis) {
            std::array<double, kSample> variances;
            for (std::size_t i = 0; i < kSample; ++i) {
                variances[i] = std::fmin(scratch.projected[i].variance(axis), 1e300);
            }
            std::ranges::nth_element(variances, variances.begin() + kSample / 2 - 1);
            cell[axis] = 2 * look.model.settings.gate * std::sqrt(variances[kSample / 2 - 1]);
        }
    }
    grid.build(look.scan, look.background, observer.size(), cell, observer.has_bearing(), workers);
}

void gate(const Look& look, const Grid& grid, TrackBlock& block, Scratch& scratch) {
    const Observer& observer = look.sensor.observer();
    const bool timed = look.scan.times != nullptr;
    const bool one_ellipse = observer.size() == 2 && !timed && !look.scan.measurements.noise;
    if (timed) project(look, block.components, look.delay.high, scratch.projected_early, scratch);
    project(look, block.components, look.delay.low, scratch.projected, scratch);
    const Components &late = scratch.projected, &early = timed ? scratch.projected_early : late;
    const Components& moved = timed ? scratch.components : block.components;

    Pairs& pairs = block.pairs;
    pairs.links.clear();
    pairs.track_links.assign(1, 0);
    for (std::size_t i = 0; i < block.size(); ++i) {
        const Track& track = block.tracks[i];
        for (std::int32_t c = track.first; c < track.first + track.count; ++c) {
            const Component component = block.components[c];
            const bool too_close = observer.too_close(component) || observer.too_close(moved[c]);
            double factor = component.weight();
            scratch.near.clear();
            if (one_ellipse && !too_close) {
                factor *= search_ellipse(look, grid, late[c], scratch.near);
                sample_crowd(look, block.labels[i], scratch);
            } else {
                const Sighting sighting{moved[c], late[c], early[c], too_close};
                const double seen = track.existence * look.reach(block, i);
                search_box(look, grid, swept_box(look, sighting), scratch.near);
                keep_promising(look, sighting, component.weight() * seen / (1 - seen), scratch);
                sample_crowd(look, block.labels[i], scratch);
                try_each(look, component, scratch);
            }
            for (const auto [detection, stands_for, log_density] : scratch.near) {
                const double likelihood = factor * stands_for * std::exp(log_density);
                if (std::isnormal(likelihood)) pairs.links.push_back({detection, c, likelihood});
            }
        }
        // One order whatever the grid's, so that sums round alike.
        std::sort(pairs.links.begin() + pairs.track_links.back(), pairs.links.end(),
                  [](const Link& a, const Link& b) {
                      return a.detection != b.detection ? a.detection < b.detection
                                                        : a.component < b.component;
                  });
        pairs.track_links.push_back(static_cast<std::int32_t>(pairs.links.size()));
    }

    pairs.in_view.resize(look.sensor.settings().field_of_view.empty() ? 0 : late.size());
    for (std::size_t c = 0; c < pairs.in_view.size(); ++c) {
        pairs.in_view[c] = chance_in_view(look.sensor, late[c]);
    }
}

}  // namespace hlmb
