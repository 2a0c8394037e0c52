// The calls that change a tracker, and their place in its journal. tracker.cpp takes the scans.
//
// A scan that comes late is put in its place: the tracker goes back to the state before it, and takes the
// later calls again. A prediction that no scan has followed is taken back when time moves on, because noise
// that holds one value through a step is not the same as that of several shorter steps.
#include <utility>

#include "hlmb/filter/tracker.hpp"
#include "hlmb/hindsight/live.hpp"
#include "hlmb/hindsight/reassociate.hpp"
#include "hlmb/hindsight/smoother.hpp"
#include "hlmb/tracker/relabel.hpp"

namespace hlmb {
namespace {

using Kind = Event::Kind;

std::vector<Fed> fed_tracks(const Table& table) {
    std::vector<Fed> fed;
    for (const TrackBlock& block : table.blocks()) {
        for (std::size_t i = 0; i < block.size(); ++i) {
            const Track& track = block.tracks[i];
            if (track.detection >= 0) fed.push_back({block.labels[i], track.detection, track.existence});
        }
    }
    return fed;
}

}  // namespace

// Only a caller's own sensor can throw once a call has been admitted.
template <class Call>
void Tracker::all_or_nothing(Call call) {
    const auto may_throw = [](const Sensor& sensor) { return sensor.measurement->may_throw(); };
    if (std::ranges::none_of(model_.sensors, may_throw)) return call();
    const Snapshot state = snapshot();
    auto rest = std::tuple(journal_, record_, last_, merged_, joins_, diagnostics_);
    try {
        call();
    } catch (...) {
        go_back_to(state);
        std::tie(journal_, record_, last_, merged_, joins_, diagnostics_) = std::move(rest);
        throw;
    }
}

void Tracker::admit(std::span<const Scan> scans, double max_delay) {
    std::optional<double> last = clock_.time;
    std::size_t ignored = 0;
    for (const Scan& each : scans) {
        check_time(each.time, std::exchange(last, each.time), model_.motion, max_delay);
        ignored += check_scan(each, model_);
    }
    const bool late = !scans.empty() && scans[0].time < clock_.time;
    if (late && (journal_.empty() || scans[0].time < journal_[0]->before.clock.time)) {
        refuse("time is " + to_text(scans[0].time) +
               ", but the tracker has kept nothing from that far back.");
    }
    if (ignored > 0 && on_ignored) on_ignored(ignored);
    merged_.clear();
    joins_.clear();
    diagnostics_.clear();
}

void Tracker::step(const Scan& next) {
    all_or_nothing([&] {
        admit({&next, 1}, model_.settings.max_delay);
        if (clock_.time && next.time < *clock_.time) return take_late(next);
        take(next, model_.settings.max_delay > 0);
        mend_labels();
    });
}

void Tracker::predict(double time) {
    check_time(time, clock_.time, model_.motion);
    take_back_prediction();
    Event event{Kind::predict, time};
    if (model_.settings.max_delay > 0 || !model_.motion.steps_add_up()) return record(std::move(event));
    perform(event);
}

void Tracker::update(Scan next) {
    if (!clock_.time) refuse("update needs a time for its scan. Call predict(time) first.");
    next.time = *clock_.time;
    all_or_nothing([&] {
        admit({&next, 1}, 0);
        if (model_.settings.max_delay > 0) return record({Kind::update, next.time, KeptScan(next)});
        journal_.clear();
        correct(next, 0);
        mend_labels();
    });
}

History Tracker::run(std::span<const Scan> scans, Hindsight hindsight, const std::function<void()>& poll,
                     bool with_evidence) {
    const bool whole = hindsight.smooth || hindsight.reassociate;
    if (!whole && hindsight.min_detections > 1) {
        refuse("min_detections needs whole tracks. Ask for smooth or reassociate as well.");
    }
    History history(layout(true));
    all_or_nothing([&] {
        admit(scans, 0);
        history =
            whole ? look_back(scans, hindsight, poll, with_evidence) : filter(scans, poll, with_evidence);
    });
    return history;
}

// Every run samples innovations, so it takes too few to cost anything. A prime stride meets each of several
// sensors that take turns.
void Tracker::take_in_run(std::span<const Scan> scans, const Scan& next, bool with_evidence) {
    constexpr std::size_t kStride = 11, kLargestSample = 4096;
    const bool sampled = (&next - scans.data()) % kStride == kStride - 1;
    wanted_ = {with_evidence, sampled && diagnostics_.innovations.size() < kLargestSample};
    take(next, next.time > scans.back().time - model_.settings.max_delay);
}

History Tracker::filter(std::span<const Scan> scans, const std::function<void()>& poll, bool with_evidence) {
    History history(layout(true));
    for (const Scan& next : scans) {
        if (poll) poll();
        take_in_run(scans, next, with_evidence);
        mend_labels();
        extract(history.extend(count(), &scans.back() - &next), true, Which::confirmed, next.sensor);
    }
    return history;
}

// No label is mended on the way, and a `reassociation_lag` starts afresh after the last scan.
History Tracker::look_back(std::span<const Scan> scans, Hindsight hindsight,
                           const std::function<void()>& poll, bool with_evidence) {
    History history(layout(true));
    std::vector<bool> confirmed;
    record_ = hindsight.reassociate ? std::optional(Record{}) : std::nullopt;
    try {
        for (const Scan& next : scans) {
            if (poll) poll();
            take_in_run(scans, next, with_evidence);
            if (hindsight.reassociate) continue;
            extract(history.extend(count(Which::all), &scans.back() - &next), true, Which::all, next.sensor);
            for (const TrackBlock& block : table_.blocks()) {
                for (const Track& track : block.tracks) confirmed.push_back(track.confirmed);
            }
        }
    } catch (...) {
        restart_record();
        throw;
    }
    std::optional<Record> record = std::move(record_);
    restart_record();
    if (record) {
        joins_ = reassociate(model_, std::move(*record), hindsight.min_detections, table_.next_label, history,
                             poll);
    } else {
        smooth(model_.motion, model_.settings.extraction.confirm, hindsight.min_detections, history,
               confirmed, poll);
    }
    return history;
}

void Tracker::mend_labels() {
    if (!record_) return;
    const Corrections corrections = correct_labels(model_, *record_, table_.next_label);
    if (corrections.changed.empty() && corrections.removed.empty()) return;
    table_.remove(corrections.removed);
    Snapshot now = snapshot();
    const auto new_label = [&](std::int64_t label) {
        const auto found = corrections.changed.find(label);
        return found == corrections.changed.end() ? label : found->second.label;
    };
    std::set<std::int64_t> given;
    for (const auto& [label, change] : corrections.changed) {
        given.insert(change.label);
        const auto track = std::ranges::lower_bound(now.labels, label) - now.labels.begin();
        std::ranges::copy(change.sensor_states, &now.signatures[track * model_.sensor_stride]);
    }
    relabel(now, new_label);
    go_back_to(now);
    // A track that has left its label to another goes by none.
    for (std::int64_t& label : last_.association.problem.labels)
        label = given.contains(label) && !corrections.changed.contains(label) ? -1 : new_label(label);
    joins_.insert(joins_.end(), corrections.joins.begin(), corrections.joins.end());
}

std::int64_t Tracker::add_track(const BirthSite& track) {
    check_track(track, model_);
    edit({.kind = Kind::add_track, .track = track});
    return table_.next_label - 1;
}

void Tracker::remove_tracks(std::span<const std::int64_t> labels) {
    for (const std::int64_t label : labels) {
        if (table_.find(label).block < table_.blocks().size()) continue;
        refuse("labels holds " + std::to_string(label) +
               ", but no track has that label now. The table lists those that do.");
    }
    edit({.kind = Kind::remove_tracks, .labels = {labels.begin(), labels.end()}});
    // Their labels must not come back.
    const std::set removed(labels.begin(), labels.end());
    if (record_)
        std::erase_if(record_->open, [&](const RecordedTrack& each) { return removed.contains(each.label); });
}

void Tracker::restore(const Snapshot& snapshot, std::span<const double> journal,
                      std::span<const double> echoes) {
    Record record = unpack_record(echoes, model_, snapshot);
    Journal events = unpack(journal, model_, snapshot.clock.time);
    for (const auto& event : events) {
        const bool issued = event->fed.empty() || event->fed.back().label < snapshot.next_label;
        if (!issued || event->before.next_label > snapshot.next_label) {
            refuse("the saved state has unsound labels.");
        }
    }
    go_back_to(snapshot);
    journal_ = std::move(events);
    if (record_) record_ = std::move(record);
    last_ = {};
    merged_.clear();
    joins_.clear();
    diagnostics_.clear();
}

// The journal

void Tracker::take(const Scan& next, bool recorded) {
    if (next.time > clock_.time) take_back_prediction();
    if (recorded) return record({Kind::step, next.time, KeptScan(next)});
    journal_.clear();
    scan(next);
}

void Tracker::edit(Event event) {
    event.time = clock_.time.value_or(0);
    if (clock_.time && model_.settings.max_delay > 0) return record(std::move(event));
    journal_.clear();
    perform(event);
}

void Tracker::perform(const Event& event) {
    switch (event.kind) {
        case Kind::predict:
            advance(event.time, true);
            return table_.drop_unsound();
        case Kind::step:
            return scan(event.scan.view(event.time));
        case Kind::update:
            return correct(event.scan.view(event.time), 0);
        case Kind::add_track:
            return insert(event.track);
        case Kind::remove_tracks:
            return table_.remove(event.labels);
    }
}

Event Tracker::performed(Event event) {
    event.before = snapshot();
    perform(event);
    event.fed = event.takes_scan() ? fed_tracks(table_) : std::vector<Fed>{};
    if (event.kind == Kind::add_track) event.fed = {{table_.next_label - 1, 0, 1}};
    return event;
}

// Forgets what no late scan could come before.
void Tracker::record(Event event) {
    const double oldest = event.time - model_.settings.max_delay;
    auto done = std::make_shared<Event>(performed(std::move(event)));
    std::erase_if(journal_, [&](const auto& each) { return each->time <= oldest; });
    journal_.push_back(std::move(done));
}

const Snapshot* Tracker::before_prediction() const {
    const bool pending = !journal_.empty() && journal_.back()->kind == Kind::predict;
    // The first prediction only sets the clock.
    return pending && journal_.back()->before.clock.time ? &journal_.back()->before : nullptr;
}

void Tracker::take_back_prediction() {
    if (const Snapshot* before = before_prediction()) {
        go_back_to(*before);
        journal_.pop_back();
    }
}

void Tracker::go_back_to(const Snapshot& state) {
    table_ = restore_snapshot(model_, state);
    clock_ = state.clock;
}

// The tracks end at the same time as before, but report their detections in the late scan.
void Tracker::take_late(const Scan& late) {
    const auto first =
        std::ranges::upper_bound(journal_, late.time, {}, [](const auto& event) { return event->time; });
    const Journal later(first, journal_.end());
    const std::int64_t next_label = table_.next_label;
    go_back_to(later[0]->before);
    table_.next_label = next_label;
    Relabelling labels(later[0]->before.labels);

    std::vector<Event> events;
    events.push_back(performed({Kind::step, late.time, KeptScan(late)}));
    auto outcome = std::tuple(last_, merged_);
    for (const auto& old : later) {
        Event event{old->kind, old->time, old->scan, old->track};
        if (!old->labels.empty()) {
            labels.decide();
            const std::set removed(old->labels.begin(), old->labels.end());
            for (const TrackBlock& block : table_.blocks()) {
                std::ranges::copy_if(block.labels, std::back_inserter(event.labels),
                                     [&](std::int64_t label) { return removed.contains(labels(label)); });
            }
        }
        events.push_back(performed(std::move(event)));
        events.back().labels = old->labels;
        labels.compare(*old, events.back());
    }

    labels.decide();
    journal_.erase(first, journal_.end());
    for (Event& event : events) {
        relabel(event.before, std::cref(labels));
        labels.apply(event.fed);
    }
    Snapshot now = snapshot();
    relabel(now, std::cref(labels));
    now.clock.sensor = late.sensor;
    for (std::size_t i = 0; i < now.labels.size(); ++i) {
        const auto found = std::ranges::equal_range(events[0].fed, now.labels[i], {}, &Fed::label);
        now.detections[i] = found.empty() ? -1 : found[0].row;
    }
    go_back_to(now);
    for (Event& event : events) journal_.push_back(std::make_shared<Event>(std::move(event)));
    std::tie(last_, merged_) = std::move(outcome);
    for (std::int64_t& label : last_.association.problem.labels) label = labels(label);
}

}  // namespace hlmb
