#include "hlmb/kinematics/kalman.hpp"

#include "hlmb/kinematics/lane_matrix.hpp"
#include "hlmb/simd/elementary.hpp"

namespace hlmb {
namespace HLMB_ISA {
namespace {

// Each new variance is raised by this share of the variance it came from, which outweighs the rounding error
// of the step. A covariance thus stays positive definite even when R is 1e-24 of P.
constexpr double kRoundingGuard = 0x1p-48;

constexpr double kLogTwoPi = 1.8378770664093453;

// The joint density of x and y = A x + b + w, which a prediction and an update both start from.
template <class M, class N>
struct Joint {
    M m;
    N n;
    Registers& room;
    LaneMatrix<M, N> matrix{m, n, room}, cross{m, n, room};  // A, and Cov(y, x) = A P
    LaneVector<N> x{n, room};
    LaneVector<M> offset{m, room}, y{m, room};
    LaneSymmetric<N> xx{n, room};
    LaneSymmetric<M> noise{m, room}, yy{m, room};

    // An upper bound, with room for what update() adds.
    static std::size_t registers(std::size_t m, std::size_t n) { return 2 * (m + n + 1) * (m + n + 1); }

    HLMB_INLINE void form(const LinearModel& model, const Gaussians<const double>& prior, std::size_t first,
                          int lanes) {
        matrix.read(model.matrix, first, lanes);
        noise.read(model.noise, first, lanes);
        if (model.offset.data) offset.read(model.offset, first, lanes);
        x.read(prior.mean, first, lanes);
        xx.read(prior.covariance, first, lanes);
        for (int i = 0; i < m; ++i) {
            y(i) = dot(model.offset.data ? offset(i) : Real{}, i, [&](int k) { return x(k); });
            for (int j = 0; j < n; ++j) cross(i, j) = dot(Real{}, i, [&](int k) { return xx(k, j); });
            for (int j = 0; j <= i; ++j) yy(i, j) = dot(noise(i, j), j, [&](int k) { return cross(i, k); });
            yy(i, i) *= 1 + kRoundingGuard;
        }
    }

    template <class Factor>
    HLMB_INLINE Real dot(Real sum, int row, Factor factor) const {
        for (int k = 0; k < n; ++k) sum += matrix(row, k) * factor(k);
        return sum;
    }
};

template <class M, class N>
void predict(M m, N n, const LinearModel& model, const Gaussians<const double>& prior,
             const Gaussians<double>& predicted, std::size_t count) {
    Registers room(Joint<M, N>::registers(m, n));
    Joint<M, N> joint{m, n, room};
    for (std::size_t first = 0; first < count; first += kLanes) {
        const int lanes = lanes_left(first, count);
        joint.form(model, prior, first, lanes);
        joint.y.write(predicted.mean, first, lanes);
        joint.yy.write(predicted.covariance, first, lanes);
    }
}

// Conditions on one coordinate of y after another. This is the LDLᵀ factorisation of the innovation
// covariance, and needs neither an inverse nor a square root.
template <class M, class N>
void update(M m, N n, const LinearModel& model, const Gaussians<const double>& prior,
            const Batch<const double>& measured, const KalmanResults& results, std::size_t count) {
    Registers room(Joint<M, N>::registers(m, n));
    Joint<M, N> joint{m, n, room};
    const LaneVector<M> z(m, room), innovation(m, room), precision(m, room);
    const LaneVector<N> mean(n, room);
    const LaneSymmetric<N> covariance(n, room);
    for (std::size_t first = 0; first < count; first += kLanes) {
        const int lanes = lanes_left(first, count);
        joint.form(model, prior, first, lanes);
        z.read(measured, first, lanes);
        for (int k = 0; k < m; ++k) innovation(k) = z(k) - joint.y(k);

        Real distance{};
        for (int k = 0; k < m; ++k) {
            precision(k) = 1.0 / (joint.yy(k, k) > 0.0 ? joint.yy(k, k) : splat(__builtin_nan("")));
            distance += innovation(k) * innovation(k) * precision(k);
            for (int i = k + 1; i < m; ++i) {
                const Real slope = joint.yy(i, k) * precision(k);
                innovation(i) -= slope * innovation(k);
                for (int j = k + 1; j <= i; ++j) joint.yy(i, j) -= slope * joint.yy(j, k);
                for (int j = 0; j < n; ++j) joint.cross(i, j) -= slope * joint.cross(k, j);
            }
        }
        if (results.distance) store(distance, results.distance + first, lanes);
        if (results.log_likelihood) {
            Real sum = -distance - m * kLogTwoPi;
            // Two factors of the determinant to a logarithm: more could overflow.
            for (int k = 0; k < m; k += 2)
                sum += log(k + 1 < m ? precision(k) * precision(k + 1) : precision(k));
            store(0.5 * sum, results.log_likelihood + first, lanes);
        }
        if (!results.posterior.mean.data) continue;

        for (int i = 0; i < n; ++i) {
            mean(i) = joint.x(i);
            for (int j = 0; j < i; ++j) covariance(i, j) = joint.xx(i, j);
            covariance(i, i) = joint.xx(i, i) * (1 + 2 * kRoundingGuard);
        }
        for (int k = 0; k < m; ++k) {
            for (int i = 0; i < n; ++i) {
                const Real gain = joint.cross(k, i) * precision(k);
                mean(i) += gain * innovation(k);
                for (int j = 0; j <= i; ++j) covariance(i, j) -= gain * joint.cross(k, j);
            }
        }
        mean.write(results.posterior.mean, first, lanes);
        covariance.write(results.posterior.covariance, first, lanes);
    }
}

// Runs `step` with fixed sizes if the model is m × n.
template <int m, int n, class Step>
bool if_sized(const LinearModel& model, Step step) {
    if (model.outputs != m || model.inputs != n) return false;
    step(Fixed<m>{}, Fixed<n>{});
    return true;
}

template <class Step>
bool if_common_measurement(const LinearModel& model, Step step) {
    return if_sized<2, 4>(model, step) || if_sized<3, 6>(model, step) || if_sized<2, 6>(model, step) ||
           if_sized<1, 2>(model, step);
}

}  // namespace
}  // namespace HLMB_ISA

using namespace HLMB_ISA;

template <Isa isa>
void Kalman<isa>::predict(const LinearModel& model, const Gaussians<const double>& prior,
                          const Gaussians<double>& predicted, std::size_t count) {
    const auto step = [&](auto m, auto n) { HLMB_ISA::predict(m, n, model, prior, predicted, count); };
    if (if_sized<4, 4>(model, step) || if_sized<6, 6>(model, step) || if_sized<2, 2>(model, step)) return;
    if (!if_common_measurement(model, step)) step(model.outputs, model.inputs);
}

template <Isa isa>
void Kalman<isa>::update(const LinearModel& model, const Gaussians<const double>& prior,
                         const Batch<const double>& measured, const KalmanResults& results,
                         std::size_t count) {
    const auto step = [&](auto m, auto n) { HLMB_ISA::update(m, n, model, prior, measured, results, count); };
    if (!if_common_measurement(model, step)) step(model.outputs, model.inputs);
}

template struct Kalman<kIsa>;

}  // namespace hlmb
