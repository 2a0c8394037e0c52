#include "hlmb/motion/discretise.hpp"

#include <cmath>

namespace hlmb {
namespace {

Transition compose(const Transition& first, const Transition& second) {
    return {second.matrix * first.matrix, congruence(second.matrix, first.noise) + second.noise};
}

}  // namespace

Transition repeat(Transition step, std::uint64_t times) {
    const int n = step.matrix.rows();
    Transition whole{Matrix::identity(n), Matrix(n, n)};
    for (; times > 0; times /= 2) {
        if (times % 2 == 1) whole = compose(whole, step);
        if (times > 1) step = compose(step, step);
    }
    return whole;
}

// Scaling and squaring: a Taylor series over a step short enough for it, doubled until it spans dt.
Transition discretise(const Matrix& dynamics, const Matrix& density, double dt) {
    const int n = dynamics.rows();
    double norm = 0;
    for (int k = 0; k < dynamics.size(); ++k) norm += std::abs(dynamics.data()[k] * dt);
    const int doublings = norm > 0.25 ? std::min(std::ilogb(norm), 1024) + 3 : 0;
    const double h = std::ldexp(dt, -doublings);

    Transition term{Matrix::identity(n), std::abs(h) * density};
    Transition step = term;
    for (int order = 1; order <= 14; ++order) {
        const Matrix drift = dynamics * term.noise;
        term = {h / order * (dynamics * term.matrix), h / (order + 1) * (drift + drift.transposed())};
        step = {step.matrix + term.matrix, step.noise + term.noise};
    }
    for (int i = 0; i < doublings; ++i) step = compose(step, step);
    return step;
}

}  // namespace hlmb
