#include "hlmb/hindsight/live.hpp"

#include <unordered_set>

#include "hlmb/hindsight/join.hpp"

namespace hlmb {
namespace {

void absorb(Replay& replay, const RecordedEcho& echo, std::optional<TargetDensity>& anchor) {
    if (!anchor) {
        if (replay.can_start(echo)) replay.start(echo, anchor.emplace());
    } else if (echo.scan > anchor->scan) {
        replay.follow(*anchor, echo);
    }
}

// A track's old echoes go into its anchor. A track that has no others is forgotten, until it has one again.
void forget_before(std::int64_t scan, Replay& replay, std::vector<RecordedTrack>& tracks) {
    std::erase_if(tracks, [&](const RecordedTrack& track) {
        return !track.echoes.empty() && track.echoes.back().scan < scan;
    });
    for (RecordedTrack& track : tracks) {
        const auto kept = std::ranges::lower_bound(track.echoes, scan, {}, &RecordedEcho::scan);
        if (kept == track.echoes.begin()) continue;
        for (const RecordedEcho& echo : std::span(track.echoes.begin(), kept + 1)) {
            absorb(replay, echo, track.anchor);
        }
        track.echoes.erase(track.echoes.begin(), kept);
    }
}

void forget_old_scans(Model& model, Record& record) {
    const double oldest = record.scans.back().time - model.settings.reassociation_lag;
    const auto old =
        std::ranges::lower_bound(record.scans, oldest, {}, &RecordedScan::time) - record.scans.begin();
    if (old == 0) return;
    Replay replay(model, record);
    for (auto* tracks : {&record.open, &record.ended})
        forget_before(record.first_scan + old, replay, *tracks);
    record.scans.erase(record.scans.begin(), record.scans.begin() + old);
    record.first_scan += old;
}

bool follows_filter(std::span<const Tracklet> tracklets, std::int32_t i) {
    return tracklets[i].before == (tracklets[i].first ? kNoTracklet : i - 1);
}

}  // namespace

Corrections correct_labels(Model& model, Record& record, std::int64_t& next_label) {
    forget_old_scans(model, record);
    Replay replay(model, record);
    std::vector tracklets = cut_tracks(replay, record, true);
    std::vector trajectories = join(replay, tracklets, true, next_label);

    const auto in_table = [&](const RecordedTrack* track) {
        const auto found = std::ranges::lower_bound(record.open, track->label, {}, &RecordedTrack::label);
        return found != record.open.end() && &*found == track;
    };
    Corrections corrections;
    std::vector<RecordedTrack> open, ended;
    std::unordered_set<std::int64_t> replaced;
    for (const Trajectory& each : trajectories) {
        const Tracklet &first = tracklets[each.first], &last = tracklets[each.last];
        std::int32_t latest = each.last;  // of its joins that the filter did not make
        while (latest != each.first && follows_filter(tracklets, latest)) latest = tracklets[latest].before;
        if (latest == each.first && first.first && last.last) continue;

        const bool goes_on = last.last && in_table(last.track);
        RecordedTrack& track = (goes_on ? open : ended).emplace_back(RecordedTrack{each.label, true});
        if (first.anchored()) track.anchor = first.track->anchor;
        for (std::int32_t i = each.first; i != kNoTracklet; i = tracklets[i].after) {
            const Tracklet& part = tracklets[i];
            track.echoes.insert(track.echoes.end(), part.echoes.begin(), part.echoes.end());
            replaced.insert(part.track->label);
            if (i != each.last && part.last && in_table(part.track))
                corrections.removed.push_back(part.track->label);
        }
        if (!goes_on) continue;
        TargetDensity now = last.density;
        for (const RecordedEcho& echo : last.echoes) {
            if (echo.scan > now.scan) replay.follow(now, echo);
        }
        while (now.scan < record.last_scan()) {
            replay.predict(now);
            replay.miss(now);
        }
        corrections.changed[last.track->label] = {each.label, now.block.sensor_states};
        if (each.label != last.track->label) {
            corrections.joins.push_back(describe_join(record, tracklets, latest, each.label));
            corrections.joins.back().label_after = last.track->label;
        }
    }
    if (replaced.empty()) return {};
    for (const auto& [tracks, added] : {std::pair(&record.open, &open), std::pair(&record.ended, &ended)}) {
        std::erase_if(*tracks, [&](const RecordedTrack& track) { return replaced.contains(track.label); });
        std::ranges::move(*added, std::back_inserter(*tracks));
    }
    std::ranges::sort(record.open, {}, &RecordedTrack::label);
    return corrections;
}

}  // namespace hlmb
