#include "hlmb/hindsight/tracklets.hpp"

#include <map>

#include "hlmb/hindsight/meetings.hpp"

namespace hlmb {
namespace {

// A track is cut where a target would stay undetected so long with less than this chance.
constexpr double kRareGap = 0.02;

// A target is lost once so many echoes in a row are likelier as clutter than as its own.
constexpr int kEchoesDisowned = 3;

// A track can meet another while it misses so many scans in a row.
constexpr std::int64_t kMissedScans = 3;

// The part of each track that counts, in order of label.
std::vector<Tracklet> whole_tracks(const Replay& replay, Record& record, bool live) {
    std::vector<Tracklet> tracks;
    for (auto* list : {&record.ended, &record.open}) {
        for (RecordedTrack& track : *list) {
            std::span echoes = track.echoes;
            while (!live && !echoes.empty() && !echoes.back().confirmed)
                echoes = echoes.first(echoes.size() - 1);
            if (track.confirmed && !echoes.empty()) tracks.push_back({&track, echoes, true, true});
        }
    }
    std::ranges::sort(tracks, {}, [](const Tracklet& each) { return each.track->label; });

    // A track may have been born from a detection that another took. The other keeps it.
    std::vector<std::map<std::int64_t, Tracklet*>> births(record.scans.size());
    for (Tracklet& each : tracks) {
        if (!each.anchored())
            births[each.echoes[0].scan - record.first_scan].emplace(each.echoes[0].row, &each);
    }
    std::vector<Tracklet*> second;
    for (const Tracklet& each : tracks) {
        for (const RecordedEcho& echo : each.echoes) {
            const auto& born = births[echo.scan - record.first_scan];
            if (const auto found = born.find(echo.row); found != born.end() && found->second != &each) {
                second.push_back(found->second);
            }
        }
    }
    for (Tracklet* each : std::set(second.begin(), second.end())) each->echoes = each->echoes.subspan(1);
    for (Tracklet& each : tracks) {
        while (!each.anchored() && !each.echoes.empty() && !replay.can_start(each.echoes[0])) {
            each.echoes = each.echoes.subspan(1);
        }
    }
    std::erase_if(tracks, [](const Tracklet& each) { return each.echoes.empty(); });
    return tracks;
}

// For each track, the scans after which it is cut because it met another.
std::vector<std::set<std::int64_t>> find_meetings(const Replay& replay, std::span<const Tracklet> tracks) {
    const Record& record = replay.record();
    std::vector<std::vector<TrackPosition>> positions(record.scans.size());
    for (std::int32_t i = 0; i < std::ssize(tracks); ++i) {
        const RecordedEcho* last = nullptr;
        for (RecordedEcho& echo : tracks[i].echoes) {
            const bool bridged = last && echo.scan - last->scan <= kMissedScans + 1 &&
                                 record.scan(echo.scan).time > record.scan(last->scan).time;
            for (std::int64_t scan = bridged ? last->scan + 1 : echo.scan; scan < echo.scan; ++scan) {
                const double since = record.scan(last->scan).time;
                const double share = (record.scan(scan).time - since) / (record.scan(echo.scan).time - since);
                TrackPosition between{last->position, last->position_variance, i};
                for (int axis = 0; axis < 3; ++axis)
                    between.mean[axis] += share * (echo.position[axis] - last->position[axis]);
                positions[scan - record.first_scan].push_back(between);
            }
            positions[echo.scan - record.first_scan].push_back(
                {echo.position, echo.position_variance, i, &echo.ambiguous});
            last = &echo;
        }
    }
    Meetings meetings(tracks.size());
    for (std::int64_t scan = record.first_scan; scan <= record.last_scan(); ++scan) {
        if (replay.poll()) replay.poll()();
        meetings.add(scan, positions[scan - record.first_scan], position_axes(replay.model()));
    }
    return std::move(meetings).cuts();
}

// Ends a tracklet before this echo, with this density, and returns the echoes that it gave up.
std::span<RecordedEcho> cut_at(const RecordedEcho& echo, const TargetDensity& density, Tracklet& head) {
    const std::span rest = head.echoes.subspan(&echo - head.echoes.data());
    head.echoes = head.echoes.first(head.echoes.size() - rest.size());
    head.density = density;
    return rest;
}

// Follows a track as the filter had it, and cuts it on the way.
void cut_track(Replay& replay, const Tracklet& track, const std::set<std::int64_t>& meetings, bool live,
               std::vector<Tracklet>& tracklets) {
    TargetDensity target, before;
    double odds_at_cut = 0, odds_predicted = 0;
    int disowned = 0;
    tracklets.push_back(track);
    auto meeting = meetings.lower_bound(track.echoes[0].scan);
    for (RecordedEcho& echo : begin(replay, track, target)) {
        // The filter holds many paths at once, so a track's first or last echoes may belong to another path
        // than the rest. What follows is then a track of its own.
        if (disowned >= kEchoesDisowned && !live && !track.anchored() && replay.can_start(echo)) {
            tracklets.push_back({track.track, cut_at(echo, target, tracklets.back()), true, true});
            replay.start(echo, target);
            meeting = meetings.lower_bound(echo.scan);
            odds_at_cut = disowned = 0;
            continue;
        }
        const bool unbroken = meeting == meetings.end() &&
                              &track.echoes.back() - &echo == replay.record().last_scan() - target.scan - 1;
        if (unbroken && target.log_odds - odds_at_cut > std::log(kClearOfClutter)) break;
        const bool met = meeting != meetings.end() && *meeting < echo.scan;
        if (met || echo.scan > target.scan + 1) before = target;
        bool rare = false;
        const auto coasted = [&](const TargetDensity& now, const RecordedEcho* taken) {
            if (!taken) rare = now.log_odds - before.log_odds < std::log(kRareGap);
        };
        const auto predicted = [&](const TargetDensity& now) { odds_predicted = now.log_odds; };
        replay.follow(target, echo, {std::ref(predicted), std::ref(coasted)});
        disowned = target.log_odds < odds_predicted ? disowned + 1 : 0;
        // Every tracklet begins with an echo that could start a track.
        if (!(met || rare) || !replay.can_start(echo)) continue;
        meeting = meetings.lower_bound(echo.scan);
        const auto number = static_cast<std::int32_t>(tracklets.size());
        Tracklet& head = tracklets.back();
        const std::span rest = cut_at(echo, before, head);
        head.last = false;
        head.after = number;
        odds_at_cut = before.log_odds;
        tracklets.push_back({track.track, rest, false, true, number - 1});
    }
    tracklets.back().density = std::move(target);
}

}  // namespace

std::span<RecordedEcho> begin(Replay& replay, const Tracklet& tracklet, TargetDensity& target) {
    if (const auto& anchor = tracklet.track->anchor; anchor && tracklet.first) {
        target = *anchor;
    } else {
        replay.start(tracklet.echoes[0], target);
    }
    return tracklet.echoes.subspan(1);
}

std::vector<Tracklet> cut_tracks(Replay& replay, Record& record, bool live) {
    const std::vector<Tracklet> tracks = whole_tracks(replay, record, live);
    const std::vector meetings = find_meetings(replay, tracks);
    std::vector<Tracklet> tracklets;
    for (std::size_t i = 0; i < tracks.size(); ++i)
        cut_track(replay, tracks[i], meetings[i], live, tracklets);
    return tracklets;
}

}  // namespace hlmb
