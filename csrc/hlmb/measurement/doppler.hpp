// A range rate that is missing, or is known only up to a whole number of periods.
//
// Given the other coordinates, its innovation ν has some variance S, and its likelihood is Σ_k N(ν +
// k·period; S). One Gaussian cannot hold several folds, and if it leant towards the likeliest, the same
// reading would confirm that choice scan after scan. So the rate weighs in the likelihood at once, but
// updates the state only when one fold is all but certain. Until then the positions narrow the choice.
#pragma once

#include "hlmb/gaussian/components.hpp"
#include "hlmb/gaussian/local_models.hpp"
#include "hlmb/measurement/space.hpp"

namespace hlmb {

inline constexpr double kCertainFold = 0.999;

// Makes the last coordinate leave the state alone, and multiply the likelihood by `density`.
inline void leave_out_range_rate(Linearised& model, double* measured, double density) {
    const int rate = model.matrix.rows() - 1;
    for (int j = 0; j < model.matrix.columns(); ++j) model.matrix(rate, j) = 0;
    for (int i = 0; i < rate; ++i) model.noise(rate, i) = model.noise(i, rate) = 0;
    model.offset(rate) = measured[rate] = 0;
    model.noise(rate, rate) = 1 / (kFullTurn * density * density);
}

// Readies the last coordinate for a Kalman update. The model's noise includes the sensor's. A missing rate
// has the density that clutter's has, 1 / span, so that it speaks for neither.
inline void resolve_range_rate(ConstComponent state, double period, double span, Linearised& model,
                               double* measured) {
    const int rate = model.matrix.rows() - 1;
    if (std::isnan(measured[rate])) return leave_out_range_rate(model, measured, 1 / span);
    if (!std::isfinite(period)) return;

    // Forward substitution takes out what the other innovations explain.
    const Matrix factor = cholesky(congruence(model.matrix, state.covariance_matrix()) + model.noise);
    Matrix error = Matrix(rate + 1, 1, measured) - model.matrix * state.mean_vector() - model.offset;
    for (int i = 0; i < rate; ++i) {
        for (int j = i + 1; factor(i, i) > 0 && j <= rate; ++j) {
            error(j) -= factor(j, i) * error(i) / factor(i, i);
        }
    }
    const double spread = factor(rate, rate), nearest = wrap(error(rate), period);
    if (spread > period) return leave_out_range_rate(model, measured, 1 / period);

    double folds = 1;  // their sum, over the nearest one's
    for (int k = 1; (k - 1) * period < 6 * spread; ++k) {
        for (const double step : {k * period, -k * period}) {
            folds += std::exp(-step * (step / 2 + nearest) / (spread * spread));
        }
    }
    // A rate that fits no fold must still fail the gate.
    const double distance = std::abs(nearest) / spread;
    if (folds * kCertainFold > 1 && distance < 10) {
        const double density = folds * std::exp(-distance * distance / 2) / (std::sqrt(kFullTurn) * spread);
        return leave_out_range_rate(model, measured, density);
    }
    measured[rate] += nearest - error(rate);
}

}  // namespace hlmb
