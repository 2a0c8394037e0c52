// The coordinates of a measurement. This is all that gating knows of them.
#pragma once

#include <array>
#include <cmath>
#include <limits>
#include <numbers>
#include <span>

#include "hlmb/support/checks.hpp"

namespace hlmb {

inline constexpr double kFullTurn = 2 * std::numbers::pi;

// The same angle within half a period of 0.
inline double wrap(double angle, double period = kFullTurn) {
    return std::abs(angle) <= period / 2 ? angle : std::remainder(angle, period);
}

struct Interval {
    double low, high;
};

inline double log_volume(std::span<const Interval> region) {
    double sum = 0;
    for (const Interval& side : region) sum += std::log(side.high - side.low);
    return sum;
}

// Over the first two coordinates. A measurement of one coordinate has 0 for its second.
using Box = std::array<Interval, 2>;

struct MeasurementSpace {
    explicit MeasurementSpace(int coordinates) : size(coordinates) {
        period.fill(std::numeric_limits<double>::infinity());
    }

    int size;
    std::array<double, kMaxMeasurement> period;  // infinite, unless the coordinate comes round as angles do

    // Whether the last coordinate is a range rate, which may be NaN for missing, and may fold.
    bool range_rate = false;
    bool is_range_rate(int axis) const { return range_rate && axis == size - 1; }

    // A range rate that folds can take no more values than one period holds.
    void cut_to_period(std::span<Interval> intervals) const {
        if (!range_rate || std::ssize(intervals) != size) return;
        const double half = period[size - 1] / 2;
        if (intervals.back().high - intervals.back().low > 2 * half) intervals.back() = {-half, half};
    }

    bool periodic(int axis) const { return std::isfinite(period[axis]); }
    double difference(int axis, double to, double from) const { return wrap(to - from, period[axis]); }

    // The same coordinate, on the turn that is nearest to `reference`.
    double nearest(int axis, double value, double reference) const {
        return periodic(axis) ? reference + difference(axis, value, reference) : value;
    }

    // Refuses intervals that are empty, or longer than their coordinate's period.
    void check(const std::string& name, std::span<const Interval> intervals) const {
        for (std::size_t axis = 0; axis < intervals.size(); ++axis) {
            const auto [low, high] = intervals[axis];
            const bool rising = -kLargestNumber <= low && low < high && high <= kLargestNumber;
            if (rising && (axis >= period.size() || high - low <= period[axis] + 0.01)) continue;
            refuse(name + "[" + std::to_string(axis) + "] is (" + to_text(low) + ", " + to_text(high) +
                   "), " +
                   (rising ? "more than a full turn. Give bearings in radians."
                           : "but its first number must be the lower, and both within ±1e30."));
        }
    }
};

}  // namespace hlmb
