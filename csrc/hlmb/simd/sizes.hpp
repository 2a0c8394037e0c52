// Sizes that the compiler may know, for *.lanes.cpp files only.
//
// A size is an int or a Fixed<n>. Code written once over both unrolls fully for the fixed sizes.
#pragma once

#include <utility>

#include "hlmb/simd/lanes.hpp"

namespace hlmb::HLMB_ISA {

template <int n>
struct Fixed {
    HLMB_INLINE constexpr operator int() const { return n; }
};

inline constexpr std::make_integer_sequence<int, kLanes> kEachLane{};

// Calls `work` with the size as a constant if it is one of those listed.
template <int... listed, class Work>
HLMB_INLINE void with_size(int size, Work work) {
    if (!((size == listed && (work(Fixed<listed>{}), true)) || ...)) work(size);
}

// Calls visit(i) for each i below n. A compiler would not unroll nests of plain loops, and the arrays that
// they index would then have to live in memory.
template <class Visit>
HLMB_INLINE void each(int n, Visit visit) {
    for (int i = 0; i < n; ++i) visit(i);
}

template <class Visit, int... i>
HLMB_INLINE void each(std::integer_sequence<int, i...>, [[maybe_unused]] Visit visit) {
    (visit(i), ...);
}

template <int n, class Visit>
HLMB_INLINE void each(Fixed<n>, Visit visit) {
    each(std::make_integer_sequence<int, n>{}, visit);
}

// Calls visit(i, j) for each entry of a matrix, or of its lower triangle.
template <class Rows, class Columns, class Visit>
HLMB_INLINE void each(Rows rows, Columns columns, Visit visit) {
    each(rows, [&](int i) HLMB_INLINED { each(columns, [&](int j) HLMB_INLINED { visit(i, j); }); });
}

template <class Size, class Visit>
HLMB_INLINE void each_lower(Size n, Visit visit) {
    each(n, n, [&](int i, int j) HLMB_INLINED {
        if (j <= i) visit(i, j);
    });
}

}  // namespace hlmb::HLMB_ISA
