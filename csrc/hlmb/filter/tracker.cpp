#include "hlmb/filter/tracker.hpp"

#include <cmath>
#include <stdexcept>
#include <string>
#include <utility>

#include "hlmb/filter/birth.hpp"
#include "hlmb/filter/smoother.hpp"

namespace hlmb {

Tracker::Tracker(Settings settings)
    : model_(std::move(settings)),
      table_(model_.motion.state_size(), model_.signature_width),
      workers_(model_.settings.threads) {}

// One scan: predict → gate → score → cluster → associate → update → reduce → birth.

void Tracker::scan(const Scan& scan) {
    // A birth at a known place is stated for the time of the scan, so it cannot lag behind with the others.
    const bool lagging = scan.times && model_.settings.birth.sites.empty();
    const double lag = lagging ? scan.time - clock_.time.value_or(scan.time) : 0;
    advance(scan.time, !lagging);
    correct(scan, lag);
}

void Tracker::advance(double time, bool move_gaussians) {
    const Settings& settings = model_.settings;
    const bool first = !clock_.time;
    const double dt = time - clock_.time.value_or(time), hazard = -std::log(settings.survival);
    const Interlude interlude{model_, dt, std::exp(-hazard * dt),
                              model_.motion.modes() > 1 ? model_.motion.switching(dt) : Matrix(), next_key()};
    clock_.time = time;
    if (dt > 0) {
        stopwatch.start();
        workers_.for_each(table_.blocks(), [&](TrackBlock& block, Scratch& scratch) {
            hlmb::predict(interlude, block, scratch);
            if (move_gaussians) model_.motion.propagate(block.components, dt);
        });
        stopwatch.lap(Stage::predict);
    }
    // Of the targets that arrived since the last scan, some have already left.
    const double arrivals = settings.birth.rate * (hazard > 0 ? -std::expm1(-hazard * dt) / hazard : dt);
    for (Sensor& sensor : model_.sensors) sensor.wait(interlude.survival, arrivals);
    for (BirthSite site : settings.birth.sites) {
        if (!first) site.existence = dt > 0 ? -std::expm1(dt * std::log1p(-site.existence)) : 0;
        if (site.existence > 0) plant_track(model_, site, time, table_, workers_.own_scratch());
    }
}

void Tracker::correct(Scan scan, double lag) {
    Sensor& sensor = model_.sensors[scan.sensor];
    stopwatch.start();
    scan = tiling_.arrange(scan, sensor.observer().size(), workers_);
    stopwatch.lap(Stage::index);
    sensor.look(scan, background_, workers_);
    const Look look = make_look(model_, scan, background_, lag, next_key());
    stopwatch.lap(Stage::background);
    index_detections(look, table_, grid_, workers_);
    stopwatch.lap(Stage::index);

    workers_.for_each(table_.blocks(), [&](TrackBlock& block, Scratch& scratch) {
        gate(look, grid_, block, scratch);
        score(look, block, scratch);
    });
    stopwatch.lap(Stage::gate_and_score);

    association_.cluster(table_, scan.count, workers_);
    stopwatch.lap(Stage::cluster);
    association_.associate(model_.settings, background_, workers_);
    stopwatch.lap(Stage::associate);

    workers_.for_each(table_.blocks(), [&](TrackBlock& block, Scratch& scratch) {
        update_and_reduce(look, association_, block, scratch);
        table_.sweep(block);
    });
    table_.coalesce();
    stopwatch.lap(Stage::update_and_reduce);

    const double false_alarms = give_birth(look, association_, table_, parents_, workers_);
    sensor.learn(false_alarms);
    if (model_.settings.extraction.separation > 0) separation_.confirm(model_, table_);
    stopwatch.lap(Stage::birth);

    clock_.sensor = scan.sensor;
    first_row_ = scan.first_row;
    rows_.assign(scan.rows, scan.rows + (scan.rows ? scan.count : 0));
}

// The ways in

void Tracker::check(std::span<const Scan> scans) const {
    std::optional<double> last = clock_.time;
    std::size_t ignored = 0;
    for (const Scan& each : scans) {
        check_time(each.time, std::exchange(last, each.time), model_.motion);
        ignored += check_scan(each, model_.settings, model_.motion);
    }
    if (ignored > 0 && on_ignored) on_ignored(ignored);
}

void Tracker::step(const Scan& next) {
    check({&next, 1});
    scan(next);
}

void Tracker::predict(double time) {
    check_time(time, clock_.time, model_.motion);
    advance(time, true);
    table_.drop_unsound();
}

void Tracker::update(Scan next) {
    if (!clock_.time) {
        throw std::invalid_argument("update needs a time for its scan. Call predict(time) first.");
    }
    next.time = *clock_.time;
    check({&next, 1});
    correct(next, 0);
}

History Tracker::run(std::span<const Scan> scans, bool smoothed, const std::function<void()>& poll) {
    check(scans);
    const Which which = smoothed ? Which::all : Which::confirmed;
    History history(layout(true));
    std::vector<bool> confirmed;
    for (const Scan& next : scans) {
        if (poll) poll();
        scan(next);
        extract(history.extend(count(which)), true, which, next.sensor);
        if (!smoothed) continue;
        for (const TrackBlock& block : table_.blocks()) {
            for (const Track& track : block.tracks) confirmed.push_back(track.confirmed);
        }
    }
    if (smoothed) smooth(model_, history, confirmed, poll);
    return history;
}

// The ways out

ReportLayout Tracker::layout(bool timed) const {
    return {model_.motion.state_size(), model_.motion.modes() > 1 ? model_.motion.modes() : 0, timed};
}

std::size_t Tracker::count(Which which) const {
    std::size_t tracks = 0;
    for (const TrackBlock& block : table_.blocks()) tracks += count_tracks(block, which);
    return tracks;
}

void Tracker::extract(double* rows, bool timed, Which which, int sensor) {
    stopwatch.start();
    const auto blocks = table_.blocks();
    const ReportLayout shape = layout(timed);
    first_reports_.assign(1, 0);
    for (const TrackBlock& block : blocks) {
        first_reports_.push_back(first_reports_.back() + count_tracks(block, which));
    }
    workers_.for_each(blocks.size(), [&](std::size_t b, Scratch& scratch) {
        const Report first{rows + first_reports_[b] * shape.length(), shape};
        hlmb::extract(model_, model_.sensors.at(sensor), blocks[b], which, clock_.time.value_or(0), first,
                      scratch);
    });
    stopwatch.lap(Stage::extract);
}

// The table in the caller's hands

std::int64_t Tracker::add_track(const BirthSite& track) {
    const int size = model_.motion.state_size();
    if (track.mean.rows() != size || track.covariance.rows() != size ||
        !positive_definite(track.covariance) || !(track.existence > 0 && track.existence <= 1)) {
        throw std::invalid_argument("a track needs a state of " + std::to_string(size) +
                                    " numbers, a positive definite covariance and an existence in (0, 1].");
    }
    const std::int64_t label =
        plant_track(model_, track, clock_.time.value_or(0), table_, workers_.own_scratch());
    table_.blocks().back().tracks.back().confirmed = track.existence >= model_.settings.extraction.confirm;
    return label;
}

void Tracker::remove_tracks(std::span<const std::int64_t> labels) {
    for (const std::int64_t label : labels) {
        if (table_.find(label).block < table_.blocks().size()) continue;
        throw std::invalid_argument("labels holds " + std::to_string(label) +
                                    ", but no track has that label now. The table lists those that do.");
    }
    for (const std::int64_t label : labels) {
        const Place place = table_.find(label);
        table_.blocks()[place.block].tracks[place.track].count = 0;
    }
    for (TrackBlock& block : table_.blocks()) table_.sweep(block);
    table_.coalesce();
}

void Tracker::restore(const Snapshot& snapshot) {
    table_ = rebuild_table(model_, snapshot);
    clock_ = snapshot.clock;
    association_ = {};
    const double* memory = snapshot.sensors.data();
    for (Sensor& sensor : model_.sensors) {
        sensor.memory = {memory[0], memory[1], memory[2]};
        memory += 3;
    }
}

}  // namespace hlmb
