#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

namespace hlmb {

// A plain weight must stay below this, which leaves room for summing many. It is a little under exp(600), so
// a weight that was clamped there does not pass for a true one.
inline constexpr double kLargestWeight = 1e260;

// A positive number held as its logarithm. Exact marginals are written over a Weight, and fall back on
// this one when products of likelihood ratios would overflow a double.
struct LogWeight {
    double log = -std::numeric_limits<double>::infinity();

    friend LogWeight operator*(LogWeight a, LogWeight b) { return {a.log + b.log}; }
    friend LogWeight operator/(LogWeight a, LogWeight b) { return {a.log - b.log}; }
    friend LogWeight operator+(LogWeight a, LogWeight b) {
        const auto [low, high] = std::minmax(a.log, b.log);
        return {std::isinf(low) ? high : high + std::log1p(std::exp(low - high))};
    }
    explicit operator double() const { return std::exp(log); }
};

inline double log_of(double weight) { return std::log(weight); }
inline double log_of(LogWeight weight) { return weight.log; }

template <class Weight>
inline constexpr Weight kUnitWeight{1};
template <>
inline constexpr LogWeight kUnitWeight<LogWeight>{0};

}  // namespace hlmb
