// Targets appear and vanish at runways and at the edge of cover, and seldom elsewhere, whereas the tracker is
// told one rate for the whole region. With a log in view, each such event gets a factor on that rate:
//
//     f = w_0 · (all events + 1) / (all expected + 1) + Σ_s w_s · (other events in square s) / (expected
//     there).
//
// The squares are of several sizes about the event, in the sensor's first two coordinates. The weights w are
// those under which the events best predict one another, found by expectation-maximisation.
#pragma once

#include <algorithm>
#include <array>
#include <numeric>
#include <span>
#include <vector>

#include "hlmb/measurement/space.hpp"

namespace hlmb {

// A sensor's region, cut into cells, with something counted in each.
class RegionCounts {
  public:
    static constexpr int kSide = 256;
    using Cell = std::array<int, 2>;

    // Beyond the region, a place counts as on its edge.
    static Cell cell_of(const MeasurementSpace& space, std::span<const Interval> region,
                        const double* measurement) {
        Cell cell = {};
        for (int axis = 0; axis < std::min(space.size, 2); ++axis) {
            const auto [low, high] = region[axis];
            const double place =
                (space.nearest(axis, measurement[axis], (low + high) / 2) - low) / (high - low);
            cell[axis] = place > 0 ? static_cast<int>(std::min(place * kSide, kSide - 1.0)) : 0;
        }
        return cell;
    }

    explicit RegionCounts(int coordinates)
        : rows_(coordinates > 1 ? kSide : 1), sums_((rows_ + 1) * (kSide + 1)) {}

    RegionCounts emptied() const { return RegionCounts(rows_ > 1 ? 2 : 1); }

    void add(Cell cell, double weight) { at(cell[0] + 1, cell[1] + 1) += weight; }
    void spread_evenly(double total) {
        for (int v = 0; v < rows_; ++v) std::fill_n(&at(1, v + 1), kSide, total / kSide / rows_);
    }

    // Comes between the two above and the two below.
    void accumulate() {
        for (int v = 1; v <= rows_; ++v) {
            double row = 0;
            for (int u = 1; u <= kSide; ++u) at(u, v) = at(u, v - 1) + (row += at(u, v));
        }
    }

    double total() const { return sums_.back(); }
    double within(int reach, Cell cell) const {
        const int left = std::max(cell[0] - reach, 0), right = std::min(cell[0] + reach + 1, kSide);
        const int low = std::max(cell[1] - reach, 0) * (kSide + 1),
                  high = std::min(cell[1] + reach + 1, rows_) * (kSide + 1);
        return sums_[high + right] - sums_[high + left] - sums_[low + right] + sums_[low + left];
    }

  private:
    double& at(int u, int v) { return sums_[v * (kSide + 1) + u]; }

    int rows_;
    std::vector<double> sums_;
};

struct RateEvent {
    RegionCounts::Cell cell;
    double probability;  // that it happened
    double* factor;      // to be found
};

inline void find_local_rates(std::span<const RateEvent> events, RegionCounts expected) {
    constexpr std::array kReaches = {1, 3, 6, 12, 24, 48};  // cells
    constexpr int kIterations = 30;
    constexpr double kNoneExpected = 1e-30;  // a ratio to less than this could overflow
    using Terms = std::array<double, 1 + kReaches.size()>;

    RegionCounts seen = expected.emptied();
    expected.accumulate();
    for (const RateEvent& event : events) seen.add(event.cell, event.probability);
    seen.accumulate();
    std::vector<Terms> rates(events.size(), {(seen.total() + 1) / (expected.total() + 1)});
    for (std::size_t i = 0; i < events.size(); ++i) {
        for (std::size_t s = 0; s < kReaches.size(); ++s) {
            const double others = seen.within(kReaches[s], events[i].cell) - events[i].probability;
            const double usual = expected.within(kReaches[s], events[i].cell);
            rates[i][s + 1] = usual > kNoneExpected ? std::max(others, 0.0) / usual : 0;
        }
    }

    Terms weights;
    weights.fill(1.0 / weights.size());
    const auto factor = [&](const Terms& own) {
        return std::inner_product(own.begin(), own.end(), weights.begin(), 0.0);
    };
    for (int iteration = 0; iteration < kIterations; ++iteration) {
        Terms counts = {1};  // one more event, that no neighbour explains
        for (std::size_t i = 0; i < events.size(); ++i) {
            if (events[i].probability < 1e-6) continue;
            const double share = events[i].probability / factor(rates[i]);
            for (std::size_t s = 0; s < counts.size(); ++s) counts[s] += share * weights[s] * rates[i][s];
        }
        for (std::size_t s = 0; s < counts.size(); ++s) weights[s] = counts[s] / (seen.total() + 1);
    }
    for (std::size_t i = 0; i < events.size(); ++i) *events[i].factor = factor(rates[i]);
}

}  // namespace hlmb
