// Linearises a function without its derivative, by regression on the 2n points at ±√n standard deviations.
// Their weights are equal and positive, so the residual Ω is a true covariance.
#pragma once

#include "hlmb/gaussian/components.hpp"
#include "hlmb/gaussian/local_models.hpp"
#include "hlmb/measurement/space.hpp"

namespace hlmb {

class SigmaPoints {
  public:
    explicit SigmaPoints(ConstComponent gaussian)
        : mean_(gaussian.mean_vector()),
          covariance_(gaussian.covariance_matrix()),
          steps_(std::sqrt(gaussian.size) * cholesky(covariance_)) {}

    // The mean comes first, with no weight: periodic coordinates are taken on its turn.
    static constexpr int count(int state_size) { return 2 * state_size + 1; }
    Matrix operator[](int k) const {
        Matrix point = mean_;
        for (int i = 0; k > 0 && i < point.rows(); ++i) point(i) += (k % 2 ? 1 : -1) * steps_(i, (k - 1) / 2);
        return point;
    }

    // value_at(k) is the function at point k.
    template <class Function>
    Linearised regress(const MeasurementSpace& space, Function value_at) const {
        const int n = mean_.rows(), m = space.size;
        const Matrix centre = value_at(0);
        Matrix odd(m, n), even(m, n), bias(m, 1);
        for (int k = 0; k < n; ++k) {
            const Matrix forth = value_at(2 * k + 1), back = value_at(2 * k + 2);
            for (int i = 0; i < m; ++i) {
                const double ahead = space.difference(i, forth(i), centre(i));
                const double behind = space.difference(i, back(i), centre(i));
                odd(i, k) = (ahead - behind) / 2;
                even(i, k) = (ahead + behind) / 2;
                bias(i) += even(i, k) / n;
            }
        }
        // The odd part of each pair is linear in the state; the even part, less its mean, is the residual.
        for (int i = 0; i < m; ++i) {
            for (int k = 0; k < n; ++k) even(i, k) -= bias(i);
        }
        const Matrix h = solve(covariance_, 1.0 / n * (steps_ * odd.transposed())).transposed();
        return {h, centre + bias - h * mean_, 1.0 / n * (even * even.transposed())};
    }

  private:
    Matrix mean_, covariance_, steps_;
};

}  // namespace hlmb
