// The equations of kalman.hpp for one register of Gaussians, for *.lanes.cpp files only.
#pragma once

#include "hlmb/gaussian/lane_matrix.hpp"
#include "hlmb/simd/elementary.hpp"

namespace hlmb::HLMB_ISA {

// Each new variance is raised by this share of the variance it came from, which outweighs the rounding error
// of the step. A covariance thus stays positive definite even when R is 1e-24 of P.
inline constexpr double kRoundingGuard = 0x1p-48;

// The entries of a matrix that may differ from 0. Leaving out the others changes no result.
struct Dense {
    HLMB_INLINE static constexpr bool has(int, int) { return true; }
};
struct Integrators {  // of a state [x, vx, y, vy, ...]
    HLMB_INLINE static constexpr bool has(int i, int j) { return j == i || j == (i | 1); }
};
struct Positions {  // of such a state
    HLMB_INLINE static constexpr bool has(int i, int j) { return j == 2 * i; }
};

// From the precisions of independent innovations, and their squared distance.
template <class M, class Precision>
HLMB_INLINE Real log_likelihood(M m, Precision precision, Real distance) {
    constexpr double kLogTwoPi = 1.8378770664093453;
    Real sum = -distance - m * kLogTwoPi;
    // Two factors of the determinant to a logarithm: more could overflow.
    each(m, [&](int k) HLMB_INLINED {
        if (k % 2 == 0) sum += log(k + 1 < m ? precision(k) * precision(k + 1) : precision(k));
    });
    return 0.5 * sum;
}

// The joint density of x and y = A x + b + w, which a prediction and an update both start from.
template <class M, class N, class Pattern = Dense>
struct Joint {
    M m;
    N n;
    LaneMatrix<M, N> matrix{m, n}, cross{m, n};  // A, and Cov(y, x) = A P
    LaneMatrix<M> offset{m}, precision{m};
    LaneSymmetric<M> noise{m, m};
    LaneGaussian<M> y{m};

    HLMB_INLINE Joint(M outputs, N inputs) : m(outputs), n(inputs) {
        each(m, [&](int i) HLMB_INLINED { offset(i) = splat(-0.0); });
    }

    HLMB_INLINE Joint(M outputs, N inputs, const LinearModel& model) : Joint(outputs, inputs) {
        matrix.read_first(model.matrix);
        noise.read_first(model.noise);
        if (model.offset.data) offset.read_first(model.offset);
    }

    HLMB_INLINE void read(const LinearModel& model, std::size_t first, std::size_t count) {
        matrix.read_if_varied(model.matrix, first, count);
        noise.read_if_varied(model.noise, first, count);
        if (model.offset.data) offset.read_if_varied(model.offset, first, count);
    }

    HLMB_INLINE void form(const LaneGaussian<N>& x) {
        each(m, [&](int i) HLMB_INLINED {
            y.mean(i) = dot(offset(i), i, [&](int k) HLMB_INLINED { return x.mean(k); });
        });
        each(m, n, [&](int i, int j) HLMB_INLINED {
            cross(i, j) = dot(splat(-0.0), i, [&](int k) HLMB_INLINED { return x.covariance(k, j); });
        });
        each_lower(m, [&](int i, int j) HLMB_INLINED {
            const Real sum = dot(noise(i, j), j, [&](int k) HLMB_INLINED { return cross(i, k); });
            y.covariance(i, j) = i == j ? sum * (1 + kRoundingGuard) : sum;
        });
    }

    // Conditions on one coordinate of y after another. This is the LDLᵀ factorisation of the innovation
    // covariance, and needs neither an inverse nor a square root. It leaves independent innovations in y's
    // mean, and returns their squared Mahalanobis distance.
    HLMB_INLINE Real innovate(const LaneMatrix<M>& z) {
        Real distance{};
        each(m, [&](int k) HLMB_INLINED { y.mean(k) = z(k) - y.mean(k); });
        each(m, [&](int k) HLMB_INLINED {
            precision(k) = 1.0 / (y.covariance(k, k) > 0.0 ? y.covariance(k, k) : splat(__builtin_nan("")));
            distance += y.mean(k) * y.mean(k) * precision(k);
            each(m, [&](int i) HLMB_INLINED {
                if (i <= k) return;
                const Real slope = y.covariance(i, k) * precision(k);
                y.mean(i) -= slope * y.mean(k);
                each(m, [&](int j) HLMB_INLINED {
                    if (k < j && j <= i) y.covariance(i, j) -= slope * y.covariance(j, k);
                });
                each(n, [&](int j) HLMB_INLINED { cross(i, j) -= slope * cross(k, j); });
            });
        });
        return distance;
    }

    // This follows innovate().
    HLMB_INLINE void condition(const LaneGaussian<N>& x, LaneGaussian<N>& posterior) const {
        each(n, [&](int i) HLMB_INLINED { posterior.mean(i) = x.mean(i); });
        each_lower(n, [&](int i, int j) HLMB_INLINED {
            posterior.covariance(i, j) = x.covariance(i, j) * (i == j ? 1 + 2 * kRoundingGuard : 1);
        });
        each(m, n, [&](int k, int i) HLMB_INLINED {
            const Real gain = cross(k, i) * precision(k);
            posterior.mean(i) += gain * y.mean(k);
            each(n, [&](int j) HLMB_INLINED {
                if (j <= i) posterior.covariance(i, j) -= gain * cross(k, j);
            });
        });
    }

  private:
    template <class Factor>
    HLMB_INLINE Real dot(Real sum, int row, Factor factor) const {
        each(n, [&](int k) HLMB_INLINED {
            if (Pattern::has(row, k)) sum += matrix(row, k) * factor(k);
        });
        return sum;
    }
};

}  // namespace hlmb::HLMB_ISA
