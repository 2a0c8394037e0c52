#include "hlmb/gaussian/lane_kalman.hpp"

namespace hlmb {
namespace HLMB_ISA {
namespace {

// A sum that is 0 until it meets a number that is not finite.
class Taint {
  public:
    template <class Size>
    HLMB_INLINE void add(const LaneGaussian<Size>& gaussian) {
        // Several short sums do not wait for one another.
        Real sums[4] = {};
        each(gaussian.n, [&](int i) HLMB_INLINED { sums[i % 4] += 0.0 * gaussian.mean(i); });
        each_lower(gaussian.n, [&](int i, int j) HLMB_INLINED {
            sums[triangle(i, j) % 4] += 0.0 * gaussian.covariance(i, j);
        });
        taint_ += (sums[0] + sums[1]) + (sums[2] + sums[3]);
    }
    HLMB_INLINE void add(Real x) { taint_ += 0.0 * x; }
    bool clean() const { return !any(taint_ != 0.0); }

  private:
    Real taint_ = {};
};

template <class Pattern, class M, class N>
bool predict(M m, N n, const LinearModel model, const Gaussians<const double> prior,
             const Gaussians<double> predicted, std::size_t count) {
    Joint<M, N, Pattern> joint(m, n, model);
    LaneGaussian x(n);
    Taint taint;
    for (std::size_t first = 0; first < count; first += kLanes) {
        joint.read(model, first, count);
        x.read(prior, first, count);
        joint.form(x);
        // A dense matrix passes any taint on to its result.
        if (std::is_same_v<Pattern, Positions>) taint.add(x);
        taint.add(joint.y);
        joint.y.write(predicted, first, count);
    }
    return taint.clean();
}

// `prior_at(first)` gives the Gaussians from `first` on.
template <class Pattern, class M, class N, class Prior>
HLMB_INLINE bool update(M m, N n, const LinearModel model, Prior prior_at, const Batch<const double> measured,
                        const KalmanResults results, std::size_t count) {
    Joint<M, N, Pattern> joint(m, n, model);
    LaneMatrix z(m);
    LaneGaussian posterior(n);
    Taint taint;
    // A logarithm at the end of the chain of divisions would hold up the next register, so it waits for a
    // later loop.
    constexpr int kRun = 16;
    LaneMatrix<M, Fixed<kRun>> precisions(m);
    Real distances[kRun];
    for (std::size_t run = 0; run < count; run += std::size_t{kRun} * kLanes) {
        int done = 0;
        for (std::size_t first = run; done < kRun && first < count; first += kLanes, ++done) {
            const LaneGaussian<N>& x = prior_at(first);
            joint.read(model, first, count);
            z.read(measured, first, count);
            joint.form(x);
            if (std::is_same_v<Pattern, Positions>) taint.add(x);
            taint.add(joint.y);
            taint.add(distances[done] = joint.innovate(z));
            each(m, [&](int k) HLMB_INLINED { precisions(k, done) = joint.precision(k); });
            if (!results.posterior.mean.data) continue;
            joint.condition(x, posterior);
            posterior.write(results.posterior, first, count);
        }
        for (int k = 0; k < done; ++k) {
            const std::size_t first = run + static_cast<std::size_t>(k) * kLanes;
            const int lanes = lanes_left(first, count);
            if (results.distance) store(distances[k], results.distance + first, lanes);
            if (!results.log_likelihood) continue;
            const auto precision = [&](int i) HLMB_INLINED { return precisions(i, k); };
            store(log_likelihood(m, precision, distances[k]), results.log_likelihood + first, lanes);
        }
    }
    return taint.clean();
}

template <class Pattern, class M, class N>
bool update_given(M m, N n, const LinearModel& model, const Gaussians<const double> prior,
                  const Batch<const double>& measured, const KalmanResults& results, std::size_t count) {
    LaneGaussian x(n);
    const auto prior_at = [&](std::size_t first) HLMB_INLINED -> const LaneGaussian<N>& {
        x.read(prior, first, count);
        return x;
    };
    return update<Pattern>(m, n, model, prior_at, measured, results, count);
}

template <class MotionPattern, class Pattern, class M, class N>
bool update_predicted(M m, N n, const LinearModel motion, const LinearModel& sensor,
                      const Gaussians<const double> prior, const Batch<const double>& measured,
                      const KalmanResults& results, std::size_t count) {
    const auto inputs = [&] {
        if constexpr (std::is_same_v<N, int>)
            return motion.inputs;
        else
            return n;
    }();
    Joint<N, N, MotionPattern> move(n, inputs, motion);
    LaneGaussian x(inputs);
    const auto prior_at = [&](std::size_t first) HLMB_INLINED -> const LaneGaussian<N>& {
        move.read(motion, first, count);
        x.read(prior, first, count);
        move.form(x);
        return move.y;
    };
    return update<Pattern>(m, n, sensor, prior_at, measured, results, count);
}

// Whether the model is of this size, and all its items have this pattern.
template <int m, int n, class Pattern = Dense>
bool is(const LinearModel& model) {
    if (model.outputs != m || model.inputs != n) return false;
    if (std::is_same_v<Pattern, Dense>) return true;
    bool fits = model.matrix.item == 0;
    for (int i = 0; i < m; ++i) {
        for (int j = 0; j < n; ++j) {
            fits = fits && (Pattern::has(i, j) ||
                            model.matrix.data[i * model.matrix.row + j * model.matrix.column] == 0);
        }
    }
    return fits;
}

constexpr Fixed<2> two;
constexpr Fixed<3> three;
constexpr Fixed<4> four;
constexpr Fixed<6> six;

}  // namespace
}  // namespace HLMB_ISA

using namespace HLMB_ISA;

template <Isa isa>
bool Kalman<isa>::predict(const LinearModel& model, const Gaussians<const double>& prior,
                          const Gaussians<double>& predicted, std::size_t count) {
    const auto under = [&]<class Pattern>(Pattern, auto m, auto n) {
        return HLMB_ISA::predict<Pattern>(m, n, model, prior, predicted, count);
    };
    if (count == 0) return true;
    if (is<2, 4, Positions>(model)) return under(Positions{}, two, four);
    if (is<2, 4>(model)) return under(Dense{}, two, four);
    if (is<4, 4>(model)) return under(Dense{}, four, four);
    if (is<3, 6>(model)) return under(Dense{}, three, six);
    if (is<6, 6>(model)) return under(Dense{}, six, six);
    return under(Dense{}, model.outputs, model.inputs);
}

template <Isa isa>
bool Kalman<isa>::update(const LinearModel& model, const Gaussians<const double>& prior,
                         const Batch<const double>& measured, const KalmanResults& results,
                         std::size_t count) {
    const auto under = [&]<class Pattern>(Pattern, auto m, auto n) {
        return update_given<Pattern>(m, n, model, prior, measured, results, count);
    };
    if (count == 0) return true;
    if (is<2, 4, Positions>(model)) return under(Positions{}, two, four);
    if (is<2, 4>(model)) return under(Dense{}, two, four);
    if (is<3, 6>(model)) return under(Dense{}, three, six);
    return under(Dense{}, model.outputs, model.inputs);
}

template <Isa isa>
bool Kalman<isa>::step(const LinearModel& motion, const LinearModel& sensor,
                       const Gaussians<const double>& prior, const Batch<const double>& measured,
                       const KalmanResults& results, std::size_t count) {
    const auto under = [&]<class MotionPattern, class Pattern>(MotionPattern, Pattern, auto m, auto n) {
        return update_predicted<MotionPattern, Pattern>(m, n, motion, sensor, prior, measured, results,
                                                        count);
    };
    if (count == 0) return true;
    if (is<4, 4, Integrators>(motion) && is<2, 4, Positions>(sensor)) {
        return under(Integrators{}, Positions{}, two, four);
    }
    if (is<4, 4>(motion) && is<2, 4>(sensor)) return under(Dense{}, Dense{}, two, four);
    if (is<6, 6>(motion) && is<3, 6>(sensor)) return under(Dense{}, Dense{}, three, six);
    return under(Dense{}, Dense{}, sensor.outputs, sensor.inputs);
}

template struct Kalman<kIsa>;

}  // namespace hlmb
