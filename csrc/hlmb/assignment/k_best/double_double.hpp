// A number held as the sum of two doubles, which keeps 1e-9 beside 1e12. It only adds and compares.
#pragma once

#include <cmath>
#include <compare>

namespace hlmb {

struct DoubleDouble {
    double high = 0;  // the value, rounded
    double low = 0;   // what the rounding left out

    constexpr DoubleDouble(double rounded = 0, double rest = 0) : high(rounded), low(rest) {}
    explicit operator double() const { return high; }

    // Knuth's two-sum, which is exact.
    static DoubleDouble sum(double a, double b) {
        const double rounded = a + b, b_part = rounded - a;
        return {rounded, (a - (rounded - b_part)) + (b - b_part)};
    }

    friend DoubleDouble operator+(DoubleDouble a, DoubleDouble b) {
        const DoubleDouble highs = sum(a.high, b.high), lows = sum(a.low, b.low);
        if (std::isinf(highs.high)) return highs.high;
        const DoubleDouble most = sum(highs.high, highs.low + lows.high);
        return sum(most.high, most.low + lows.low);
    }
    friend DoubleDouble operator-(DoubleDouble a, DoubleDouble b) {
        return a + DoubleDouble(-b.high, -b.low);
    }
    friend auto operator<=>(const DoubleDouble&, const DoubleDouble&) = default;
};

// A sum of finite doubles that carries its rounding errors along.
class CompensatedSum {
  public:
    void add(double term) {
        const DoubleDouble next = DoubleDouble::sum(sum_, term);
        sum_ = next.high;
        error_ += next.low;
    }
    double value() const { return sum_ + error_; }

  private:
    double sum_ = 0, error_ = 0;
};

}  // namespace hlmb
