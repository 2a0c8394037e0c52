#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

namespace hlmb {

// A positive number held as its logarithm. The marginal solvers are written over a Weight, and fall back on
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

template <class Weight>
inline constexpr Weight kUnitWeight{1};
template <>
inline constexpr LogWeight kUnitWeight<LogWeight>{0};

}  // namespace hlmb
