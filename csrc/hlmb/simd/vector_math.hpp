// Simple functions over arrays, on the active instruction set. `out` may be `in`.
#pragma once

#include <cstddef>

#include "hlmb/simd/isa.hpp"

namespace hlmb {

template <Isa>
struct VectorMath {
    static void exp(const double* in, double* out, std::size_t count);
    static void log(const double* in, double* out, std::size_t count);
    static std::size_t count_within(const double* in, std::size_t count, double low, double high);
    // The rough logarithm to 4 or 6 places, for the test of its bound.
    static double rough_log(double x, int places);
};

inline void vector_exp(const double* in, double* out, std::size_t count) {
    dispatch([&](auto isa) { VectorMath<isa>::exp(in, out, count); });
}

inline void vector_log(const double* in, double* out, std::size_t count) {
    dispatch([&](auto isa) { VectorMath<isa>::log(in, out, count); });
}

// Both bounds count as within, and NaN does not.
inline std::size_t count_within(const double* in, std::size_t count, double low, double high) {
    return dispatch([&](auto isa) { return VectorMath<isa>::count_within(in, count, low, high); });
}

}  // namespace hlmb
