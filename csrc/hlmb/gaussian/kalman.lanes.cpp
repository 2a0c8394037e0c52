#include "hlmb/gaussian/kalman.hpp"

#include "hlmb/gaussian/lane_matrix.hpp"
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
    Real taint = {};  // 0 until it meets a number that is not finite

    bool sound() const { return !any(taint != 0.0); }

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
            taint += 0.0 * (y(i) + yy(i, i));
        }
    }

    template <class Factor>
    HLMB_INLINE Real dot(Real sum, int row, Factor factor) const {
        for (int k = 0; k < n; ++k) sum += matrix(row, k) * factor(k);
        return sum;
    }
};

template <class M, class N>
bool predict(M m, N n, const LinearModel& model, const Gaussians<const double>& prior,
             const Gaussians<double>& predicted, std::size_t count) {
    Registers room(Joint<M, N>::registers(m, n));
    Joint<M, N> joint{m, n, room};
    for (std::size_t first = 0; first < count; first += kLanes) {
        const int lanes = lanes_left(first, count);
        joint.form(model, prior, first, lanes);
        joint.y.write(predicted.mean, first, lanes);
        joint.yy.write(predicted.covariance, first, lanes);
    }
    return joint.sound();
}

// Conditions on one coordinate of y after another. This is the LDLᵀ factorisation of the innovation
// covariance, and needs neither an inverse nor a square root.
template <class M, class N>
bool update(M m, N n, const LinearModel& model, const Gaussians<const double>& prior,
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
        joint.taint += 0.0 * distance;
        if (results.distance) store(distance, results.distance + first, lanes);
        if (results.log_likelihood) {
            Real sum = -distance - m * kLogTwoPi;
            // Two factors of the determinant to a logarithm: more could overflow.
            for (int k = 0; k < m; k += 2) {
                sum += log(k + 1 < m ? precision(k) * precision(k + 1) : precision(k));
            }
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
    return joint.sound();
}

template <int m, int n>
struct Size {};

// Runs `step` with fixed sizes if the model is one of those listed, and otherwise with its own.
template <class Step>
bool sized(const LinearModel& model, Step step) {
    return step(model.outputs, model.inputs);
}

template <class Step, int m, int n, class... Rest>
bool sized(const LinearModel& model, Step step, Size<m, n>, Rest... rest) {
    return model.outputs == m && model.inputs == n ? step(Fixed<m>{}, Fixed<n>{})
                                                   : sized(model, step, rest...);
}

}  // namespace
}  // namespace HLMB_ISA

using namespace HLMB_ISA;

template <Isa isa>
bool Kalman<isa>::predict(const LinearModel& model, const Gaussians<const double>& prior,
                          const Gaussians<double>& predicted, std::size_t count) {
    const auto step = [&](auto m, auto n) { return HLMB_ISA::predict(m, n, model, prior, predicted, count); };
    return sized(model, step, Size<4, 4>{}, Size<2, 4>{}, Size<6, 6>{}, Size<3, 6>{});
}

template <Isa isa>
bool Kalman<isa>::update(const LinearModel& model, const Gaussians<const double>& prior,
                         const Batch<const double>& measured, const KalmanResults& results,
                         std::size_t count) {
    const auto step = [&](auto m, auto n) {
        return HLMB_ISA::update(m, n, model, prior, measured, results, count);
    };
    return sized(model, step, Size<2, 4>{}, Size<3, 6>{});
}

template struct Kalman<kIsa>;

}  // namespace hlmb
