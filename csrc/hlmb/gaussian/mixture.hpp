// Reduction of a Gaussian mixture, after Vo and Ma (2006). Component i joins the group of the heaviest, h, if
// (m_i − m_h)ᵀ P_h⁻¹ (m_i − m_h) ≤ merge_distance². A group becomes one Gaussian:
//
//     w = Σ w_i,    m = Σ w_i m_i / w,    P = Σ w_i (P_i + (m_i − m)(m_i − m)ᵀ) / w.
#pragma once

#include "hlmb/gaussian/components.hpp"

namespace hlmb {

// Several mixtures, one after another. A term has the mean and covariance of a record, and a weight and a
// mode of its own. Mixture i has the terms from starts[i] up to starts[i + 1].
struct Mixtures {
    int state_size;
    std::size_t count;
    const std::int32_t* starts;
    const double* const* records;
    const double *weights, *modes;  // each may be read a register beyond its end
};

struct Reduction {
    double merge_distance;
    int cap;             // on the results of each mode
    bool drops_unsound;  // whether the records may hold Gaussians that are not sound
};

// For t terms, `columns` has room for record_length arrays of `length` ≥ t + kWidestRegister doubles.
struct ReductionRoom {
    double* columns;
    std::size_t length;
    std::int32_t* group;  // room for t
};

template <Isa>
struct MixtureKernels {
    // In each mixture, the heaviest term absorbs those of its motion mode that lie within `merge_distance`
    // standard deviations of it; then the heaviest of the rest does the same. Writes the results to
    // `reduced`, which lies apart from the records, with weights that sum to 1. Says how many each mixture
    // has, and returns how many in all.
    static std::size_t reduce(const Mixtures&, Reduction, ReductionRoom, double* reduced,
                              std::int32_t* counts);

    static void write_moments(int state_size, const double* records, int count, double* moments);
    static bool all_sound(int state_size, const double* records, std::size_t count);
};

// Of so many records in a row. A Gaussian is sound if its squares stay finite, and its covariance is no more
// indefinite than rounding could make it. An unstable motion model breaks the first in the end.
inline bool all_sound(ConstComponent first, std::size_t count) {
    return dispatch(
        [&](auto isa) { return MixtureKernels<isa>::all_sound(first.size, first.record, count); });
}

// Writes the mean and then the whole covariance matrix of the mixture of so many records in a row.
inline void write_moments(ConstComponent first, int count, double* moments) {
    dispatch([&](auto isa) { MixtureKernels<isa>::write_moments(first.size, first.record, count, moments); });
}

}  // namespace hlmb
