// The generalised Pareto law of the excess e of a false alarm's power over the threshold:
//
//     P(E > e) = (1 + tail · e / level)^(−1 / tail).
//
// Any usual law tends to it above a high threshold (Pickands, 1975). A tail of 0 is Rayleigh clutter, whose
// level is the mean power of the noise whatever the threshold. It is fitted to the means of e^¼ and e^½,
// which a spike moves far less than it does the mean of e. With α = 1 / tail they are
//
//     E[e^p] = (α · level)^p Γ(1 + p) Γ(α − p) / Γ(α).
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "hlmb/amplitude/gamma_functions.hpp"

namespace hlmb {

struct Pareto {
    double level, tail;

    // Up to a tail of 1, where the mean of e ends.
    static Pareto fit(double mean_fourth_root, double mean_square_root) {
        static const Table table;
        const double ratio = mean_square_root / (mean_fourth_root * mean_fourth_root);
        const double place = std::fmin(std::fmax((ratio - Table::kLeast) / Table::kStep, 0.0), Table::kSteps);
        const int i = std::min(static_cast<int>(place), Table::kSteps - 1);
        const auto at = [&](const auto& column) {
            return column[i] + (place - i) * (column[i + 1] - column[i]);
        };
        const double root = mean_fourth_root * at(table.per_fourth_root);
        return {root * root * root * root, at(table.tail)};
    }

  private:
    // By the ratio E[e^½] / E[e^¼]², which rises with the tail and does not depend on the level.
    struct Table {
        static constexpr int kSteps = 64;
        // The ratios at a tail of 0, which is Γ(3/2) / Γ(5/4)², and at a tail of 1.
        static constexpr double kLeast = 1.0787052023767587, kMost = 4 / std::numbers::pi;
        static constexpr double kStep = (kMost - kLeast) / kSteps;
        std::array<double, kSteps + 1> tail, per_fourth_root;

        Table() {
            const auto moment = [](double of_tail, double p) {
                return std::tgamma(1 + p) *
                       std::exp(-p * std::log(of_tail) - log_rising_factorial(1 / of_tail - p, p));
            };
            for (int i = 0; i <= kSteps; ++i) {
                double low = 1e-6, high = 1;
                while (high - low > 1e-9) {
                    const double middle = (low + high) / 2;
                    const double ratio = moment(middle, 0.5) / std::pow(moment(middle, 0.25), 2);
                    (ratio < kLeast + i * kStep ? low : high) = middle;
                }
                tail[i] = low;
                per_fourth_root[i] = 1 / moment(low, 0.25);
            }
        }
    };
};

}  // namespace hlmb
