// Cuts the recorded tracks where the filter may have gone wrong: where two met, and where one coasted long.
// Between cuts, a track is taken to follow one target.
#pragma once

#include "hlmb/hindsight/replay.hpp"

namespace hlmb {

inline constexpr std::int32_t kNoTracklet = -1;

// A tracklet that raises the odds of its track by less than this may be clutter.
inline constexpr double kClearOfClutter = 1e8;

struct Tracklet {
    RecordedTrack* track;
    std::span<RecordedEcho> echoes;  // at least one
    bool first, last;                // of its track. A track's tracklets lie together, in order of time.

    // Those that it is joined to, and the chance that `before` is right. At first these are the filter's
    // joins.
    std::int32_t before = kNoTracklet, after = kNoTracklet;
    double probability = 1;

    // After its last echo, and all those joined before it. If that is in the last scan, nothing can follow,
    // and the density may stop short of it once the tracklet is clear of clutter.
    TargetDensity density = {};

    bool anchored() const { return first && track->anchor; }
};

// Also marks the echoes that are ambiguous. Only tracks that were ever confirmed take part and, unless the
// record is `live`, only up to the last echo at which they were.
std::vector<Tracklet> cut_tracks(Replay& replay, Record& record, bool live);

// Sets the target to its density after the first echo of a tracklet that is joined to none before it, and
// returns the other echoes.
std::span<RecordedEcho> begin(Replay& replay, const Tracklet& tracklet, TargetDensity& target);

}  // namespace hlmb
