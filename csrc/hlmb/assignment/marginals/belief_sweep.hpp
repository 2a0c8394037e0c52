// One sweep of belief propagation, on the active instruction set.
#pragma once

#include <cstddef>
#include <cstdint>

#include "hlmb/simd/isa.hpp"

namespace hlmb {

// 1 and some terms, as the largest term and the sum of all else. The sum without a term x is then
// rest + (largest − x). Subtracting x from the whole sum would lose small terms beside a large one.
struct SplitSum {
    double largest, rest;
};

// The logarithm that stands for a weight of 0. Unlike −∞, it can be subtracted from itself.
inline constexpr double kLogOfNothing = -1e300;

// A slice has one row in each lane, and its cells hold the rows' first entries, then their second, and so on.
// Cells beyond the end of a row have no weight, and a column beyond the real ones.
struct BeliefSlices {
    bool logarithms;  // whether the weights, messages and sums are held as those
    std::int32_t rows, columns;
    const std::size_t* starts;  // of each slice's cells
    const std::int32_t* column;
    const double* weight;
    double *row_message, *belief;
    double* change;                            // by slice: the most in any belief, when it was last swept
    SplitSum *column_sums, *next_column_sums;  // of the row messages
};

// Over some rows or columns, of each one's chance of staying unassigned.
struct MissSums {
    double chances, squares;
};

struct SweepResult {
    double change;  // the most in any belief
    MissSums rows;
};

template <Isa>
struct BeliefSweep {
    static int lanes();
    // Renews the row messages of the `chosen` slices, and adds them to next_column_sums. Each message from a
    // column is divided by `divisor` first.
    static SweepResult run(const BeliefSlices& slices, const std::int32_t* chosen, std::size_t count,
                           double divisor);
    static MissSums column_misses(const BeliefSlices& slices);
};

}  // namespace hlmb
