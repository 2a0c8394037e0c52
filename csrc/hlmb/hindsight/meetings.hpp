// Two tracks meet while their positions differ by less than a few standard deviations of their predictions:
//
//     d² = Σ_axes (p − p′)² / (var + var′) < reach².
//
// Both are cut where d² is least. Tracks that meet at about one time are cut at the same scan, so that each
// keeps its whole past and its whole future.
#pragma once

#include <set>

#include "hlmb/filter/stages/grid.hpp"

namespace hlmb {

// Where one track was in one scan.
struct TrackPosition {
    std::array<double, 3> mean = {}, variance = {1, 1, 1};
    std::int32_t track = 0;
    bool* ambiguous = nullptr;  // of its echo, if it had one
};

class Meetings {
  public:
    explicit Meetings(std::size_t tracks) : cuts_(tracks) {}

    // Takes one scan after another.
    void add(std::int64_t scan, std::span<const TrackPosition> positions, int axes) {
        if (positions.size() < 2) return;
        index(positions, axes);
        for (std::size_t i = 0; i < positions.size(); ++i) {
            const TrackPosition& own = positions[i];
            // Of two tracks that meet, at least one is within this many of its own deviations of the other.
            const double reach = std::numbers::sqrt2 * kReach;
            Box box = {};
            for (int axis = 0; axis < std::min(axes, 2); ++axis) {
                const double half = reach * std::sqrt(own.variance[axis]);
                box[axis] = {own.mean[axis] - half, own.mean[axis] + half};
            }
            const auto first = std::ssize(approaches_);
            grid_.search(box, [&](std::int32_t j) {
                const TrackPosition& other = positions[j];
                double distance = 0;
                for (int axis = 0; axis < axes; ++axis) {
                    distance += std::pow(own.mean[axis] - other.mean[axis], 2) /
                                (own.variance[axis] + other.variance[axis]);
                }
                if (other.track == own.track || !(distance < kReach * kReach)) return;
                approaches_.push_back({std::minmax(own.track, other.track), scan, distance});
                if (own.ambiguous) *own.ambiguous = true;
                if (other.ambiguous) *other.ambiguous = true;
            });
            if (std::ssize(approaches_) - first <= kMostNeighbours) continue;
            std::ranges::nth_element(approaches_.begin() + first,
                                     approaches_.begin() + first + kMostNeighbours, approaches_.end(), {},
                                     &Approach::distance);
            approaches_.resize(first + kMostNeighbours);
        }
    }

    // For each track, the scans after which it is cut.
    std::vector<std::set<std::int64_t>> cuts() && {
        const auto key = [](const Approach& each) { return std::pair(each.tracks, each.scan); };
        std::ranges::sort(approaches_, {}, key);
        approaches_.erase(std::ranges::unique(approaches_, {}, key).begin(), approaches_.end());
        std::vector<std::size_t> closest;
        for (std::size_t k = 0; k < approaches_.size(); ++k) {
            const std::span near = about(k, kApart);
            if (&*std::ranges::min_element(near, {}, &Approach::distance) == &approaches_[k])
                closest.push_back(k);
        }
        std::ranges::sort(closest, {}, [&](std::size_t k) { return std::pair(approaches_[k].distance, k); });
        for (const std::size_t k : closest) {
            const std::int64_t scan = place_cut(k);
            cuts_[approaches_[k].tracks.first].insert(scan);
            cuts_[approaches_[k].tracks.second].insert(scan);
        }
        return std::move(cuts_);
    }

  private:
    static constexpr double kReach = 3;
    static constexpr std::int64_t kApart = 5,
                                  kShift = 3;  // scans: between two cuts of a pair, and from its best
    static constexpr std::ptrdiff_t kMostNeighbours = 8;  // which bounds the work in a dense cluster

    struct Approach {
        std::pair<std::int32_t, std::int32_t> tracks;
        std::int64_t scan;
        double distance;
    };

    void index(std::span<const TrackPosition> positions, int axes) {
        std::array<double, 2> cell = {1, 1};
        for (int axis = 0; axis < std::min(axes, 2); ++axis) {
            spreads_.clear();
            for (const TrackPosition& each : positions) spreads_.push_back(each.variance[axis]);
            const auto median = spreads_.begin() + std::ssize(spreads_) / 2;
            std::ranges::nth_element(spreads_, median);
            cell[axis] = 3 * kReach * std::sqrt(*median);
        }
        points_.clear();
        for (const TrackPosition& each : positions)
            points_.insert(points_.end(), {each.mean[0], each.mean[1]});
        grid_.build({.count = positions.size(), .measurements = {.values = points_.data(), .stride = 2}},
                    [](std::size_t) { return false; }, MeasurementSpace(2), cell, {1});
    }

    // The approaches of the same two tracks within so many scans of this one.
    std::span<const Approach> about(std::size_t k, std::int64_t scans) const {
        const auto belongs = [&](std::size_t other) {
            return approaches_[other].tracks == approaches_[k].tracks &&
                   std::abs(approaches_[other].scan - approaches_[k].scan) <= scans;
        };
        std::size_t first = k, last = k + 1;
        while (first > 0 && belongs(first - 1)) --first;
        while (last < approaches_.size() && belongs(last)) ++last;
        return {&approaches_[first], last - first};
    }

    std::int64_t place_cut(std::size_t k) const {
        const Approach& closest = approaches_[k];
        const auto distance_at = [near = about(k, 1)](std::int64_t scan) {
            const auto found = std::ranges::find(near, scan, &Approach::scan);
            return found == near.end() ? kReach * kReach : found->distance;
        };
        const std::int64_t own =
            closest.scan - (distance_at(closest.scan - 1) < distance_at(closest.scan + 1));
        const std::span near = about(k, kShift);
        std::int64_t best = own;
        for (std::int64_t scan = near.front().scan - 1, most = 0; scan <= near.back().scan; ++scan) {
            const int shared =
                cuts_[closest.tracks.first].contains(scan) + cuts_[closest.tracks.second].contains(scan);
            if (shared > most || (shared == most && std::abs(scan - own) < std::abs(best - own))) {
                best = scan;
                most = shared;
            }
        }
        return best;
    }

    std::vector<Approach> approaches_;
    std::vector<std::set<std::int64_t>> cuts_;
    std::vector<double> points_, spreads_;
    Grid grid_;
};

}  // namespace hlmb
