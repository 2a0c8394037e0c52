// Kalman steps over batches of Gaussians, one Gaussian to a vector lane. For x ~ N(m, P) and y = A x + b + w:
//
//     predict   ŷ = A m + b,   S = A P Aᵀ + Cov(w)
//     update    K = P Aᵀ S⁻¹,   m′ = m + K (y − ŷ),   P′ = P − K S Kᵀ,   likelihood N(y; ŷ, S)
//
// These kernels hold the only Kalman equations in the library. A nonlinear model linearises itself and passes
// one matrix per Gaussian; a linear model passes one for all.
#pragma once

#include <cstddef>
#include <cstdint>

#include "hlmb/simd/isa.hpp"

namespace hlmb {

// Where entry (i, j), j ≤ i, of a packed lower triangle lies; triangle(n) is the length of one.
[[gnu::always_inline]] constexpr int triangle(int i, int j = 0) { return i * (i + 1) / 2 + j; }

// Borrowed matrices, one for each item of a batch, with strides counted in doubles. A vector is a matrix of
// one column. With `item` = 0 all items share one matrix; with `item` = 1 whole registers load at once.
template <class Number>
struct Batch {
    Number* data = nullptr;
    std::ptrdiff_t item = 0, row = 1, column = 0;
    bool packed = false;  // a lower triangle, row after row; `row` and `column` are then unused
    const std::int32_t* index = nullptr;  // if given, item i lies where item index[i] otherwise would

    operator Batch<const Number>() const { return {data, item, row, column, packed, index}; }
};

// Only the lower triangle of a covariance is read, and a result is symmetric to the last bit.
template <class Number>
struct Gaussians {
    Batch<Number> mean, covariance;

    operator Gaussians<const Number>() const { return {mean, covariance}; }
};

// y = matrix · x + offset + w with w ~ N(0, noise): a transition or a measurement.
struct LinearModel {
    int outputs = 0, inputs = 0;
    Batch<const double> matrix, noise;
    Batch<const double> offset = {};  // may be absent
};

// Where an update leaves its results. Each may be absent.
struct KalmanResults {
    Gaussians<double> posterior = {};
    double* log_likelihood = nullptr;
    double* distance = nullptr;  // squared Mahalanobis distance of the innovation
};

template <Isa>
struct Kalman {
    static bool predict(const LinearModel& model, const Gaussians<const double>& prior,
                        const Gaussians<double>& predicted, std::size_t count);
    static bool update(const LinearModel& model, const Gaussians<const double>& prior,
                       const Batch<const double>& measured, const KalmanResults& results, std::size_t count);
    static bool step(const LinearModel& motion, const LinearModel& sensor,
                     const Gaussians<const double>& prior, const Batch<const double>& measured,
                     const KalmanResults& results, std::size_t count);
};

// The density of y for each Gaussian x. The result may overwrite the prior. Both kernels return false if
// any result is not finite, which spares callers a pass over the input.
inline bool kalman_predict(const LinearModel& model, const Gaussians<const double>& prior,
                           const Gaussians<double>& predicted, std::size_t count) {
    return dispatch([&](auto isa) { return Kalman<isa>::predict(model, prior, predicted, count); });
}

// The density of x given the measured y. The result may overwrite the prior. Where the innovation covariance
// is not positive definite, the log likelihood and the distance are NaN.
inline bool kalman_update(const LinearModel& model, const Gaussians<const double>& prior,
                          const Batch<const double>& measured, const KalmanResults& results,
                          std::size_t count) {
    return dispatch([&](auto isa) { return Kalman<isa>::update(model, prior, measured, results, count); });
}

// A prediction and then an update, in one pass over memory.
inline bool kalman_step(const LinearModel& motion, const LinearModel& sensor,
                        const Gaussians<const double>& prior, const Batch<const double>& measured,
                        const KalmanResults& results, std::size_t count) {
    return dispatch(
        [&](auto isa) { return Kalman<isa>::step(motion, sensor, prior, measured, results, count); });
}

}  // namespace hlmb
