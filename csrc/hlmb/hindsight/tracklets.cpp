#include "hlmb/hindsight/tracklets.hpp"

#include <map>

#include "hlmb/hindsight/meetings.hpp"

namespace hlmb {
namespace {

// A track is cut where a target would stay undetected so long with less than this chance.
constexpr double kRareGap = 0.02;

// For so many scans after an echo, a track can still meet another.
constexpr std::int64_t kCoastedScans = 2;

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

// Follows each track as the filter had it.
class Survey {
  public:
    explicit Survey(Replay& replay) : positions(replay.record().scans.size()), replay_(replay) {
        const Model& model = replay.model();
        // Where nothing says which states are positions, the first ones stand for them.
        states_ = model.order.positions;
        for (int i = 0; model.order.positions.empty() && i < model.motion.state_size(); ++i)
            states_.push_back(i);
        states_.resize(std::min<std::size_t>(states_.size(), 3));
    }

    int axes() const { return static_cast<int>(states_.size()); }

    void add(const Tracklet& track, std::int32_t number) {
        const std::span rest = begin(replay_, track, target_);
        note(number, &track.echoes[0].ambiguous);
        for (RecordedEcho& echo : rest) {
            const std::int64_t last = target_.scan;
            const double before = target_.log_odds;
            bool rare = false;
            const auto coasted = [&](const TargetDensity& target, const RecordedEcho* taken) {
                if (taken) return;
                if (target.scan <= last + kCoastedScans) note(number, nullptr);
                rare = target.log_odds - before < std::log(kRareGap);
            };
            replay_.follow(target_, echo, {.updated = std::ref(coasted)});
            note(number, &echo.ambiguous);
            if (rare) gaps.emplace_back(number, last);
        }
        const std::int64_t last = std::min(target_.scan + kCoastedScans, replay_.record().last_scan());
        while (target_.scan < last) {
            replay_.predict(target_);
            note(number, nullptr);
        }
    }

    std::vector<std::vector<TrackPosition>> positions;        // for each scan
    std::vector<std::pair<std::int32_t, std::int64_t>> gaps;  // a track, and its last scan before one

  private:
    // The spread is that of a prediction over one more interval like the last.
    void note(std::int32_t number, bool* ambiguous) {
        const Components& now = target_.block.components;
        const int n = now.state_size(), count = static_cast<int>(now.size());
        const double step = replay_.interval_before(target_.scan);
        replay_.model().motion.predict(now, {nullptr, now.size()}, {&step, 0}, later_, workspace_);
        double moments[2][kMaxState * (kMaxState + 1)];
        write_moments(now[0], count, moments[0]);
        write_moments(later_[0], count, moments[1]);
        TrackPosition position{.track = number, .ambiguous = ambiguous};
        for (int axis = 0; axis < axes(); ++axis) {
            position.mean[axis] = moments[0][states_[axis]];
            position.variance[axis] = moments[1][n + states_[axis] * (n + 1)];
            if (!std::isfinite(position.mean[axis]) || !std::isnormal(position.variance[axis])) return;
        }
        positions[target_.scan - replay_.record().first_scan].push_back(position);
    }

    Replay& replay_;
    std::vector<int> states_;
    TargetDensity target_;
    Components later_;
    MotionWorkspace workspace_;
};

}  // namespace

std::span<RecordedEcho> begin(Replay& replay, const Tracklet& tracklet, TargetDensity& target) {
    if (tracklet.anchored()) {
        target = *tracklet.track->anchor;
    } else {
        replay.start(tracklet.echoes[0], target);
    }
    return tracklet.echoes.subspan(1);
}

std::vector<Tracklet> cut_tracks(Replay& replay, Record& record, bool live) {
    const std::vector<Tracklet> tracks = whole_tracks(replay, record, live);
    Survey survey(replay);
    for (std::int32_t i = 0; i < std::ssize(tracks); ++i) survey.add(tracks[i], i);
    Meetings meetings(tracks.size());
    for (std::int64_t scan = record.first_scan; scan <= record.last_scan(); ++scan) {
        meetings.add(scan, std::exchange(survey.positions[scan - record.first_scan], {}), survey.axes());
    }
    std::vector cuts = std::move(meetings).cuts();
    for (const auto& [track, scan] : survey.gaps) cuts[track].insert(scan);

    std::vector<Tracklet> tracklets;
    for (std::size_t i = 0; i < tracks.size(); ++i) {
        tracklets.push_back(tracks[i]);
        for (const std::int64_t scan : cuts[i]) {
            Tracklet& head = tracklets.back();
            // Every tracklet begins with an echo that could start a track.
            const auto next = std::find_if(
                std::ranges::upper_bound(head.echoes, scan, {}, &RecordedEcho::scan), head.echoes.end(),
                [&](const RecordedEcho& echo) { return replay.can_start(echo); });
            if (scan < head.echoes[0].scan || next == head.echoes.end()) continue;
            const auto number = static_cast<std::int32_t>(tracklets.size());
            const Tracklet tail{head.track, {next, head.echoes.end()}, false, true, number - 1};
            head = {head.track, {head.echoes.begin(), next}, head.first, false, head.before, number};
            tracklets.push_back(tail);
        }
    }
    return tracklets;
}

}  // namespace hlmb
