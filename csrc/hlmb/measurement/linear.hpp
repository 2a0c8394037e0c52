// z = H x + b + N(0, R). A detection starts a track at  m + K (z − b − H m),  with K from ConditionedPrior.
#pragma once

#include "hlmb/measurement/measurement_model.hpp"

namespace hlmb {

class LinearMeasurement : public MeasurementModel {
  public:
    explicit LinearMeasurement(const Geometry& geometry)
        : MeasurementModel(geometry.noise, 0, geometry.matrix.columns()), matrix_(geometry.matrix) {
        check_matrix("matrix", matrix_, size(), matrix_.columns());
        check_independent_rows("matrix", matrix_);
    }

    // So wide that a measurement which mixes a position with a velocity is put down to the position.
    double prior_position_std(int state) const override {
        for (int row = 0; row < matrix_.rows(); ++row) {
            if (matrix_(row, state) != 0) return 1e7;
        }
        return MeasurementModel::prior_position_std(state);
    }

    void set_prior(const Matrix& prior) override {
        conditioned_ = {prior, matrix_};
        newborn_covariance_ = newborn_covariance(noise_);
    }

    void predict(const Components& states, const Matrix& noise, Components& measurements) const override {
        measurements.reset(size(), states.size());
        if (states.size() == 0) return;
        kalman_predict(shared(noise), states.gaussians(), measurements.gaussians(), states.size());
    }

    void update(Components& states, const Scan& scan, DetectionIndices detections, double* log_likelihood,
                double* distance) const override {
        if (scan.measurements.noise) {
            return MeasurementModel::update(states, scan, detections, log_likelihood, distance);
        }
        constexpr std::size_t kChunk = 64;
        double measured[kChunk][kMaxMeasurement];
        for (std::size_t first = 0; first < detections.size(); first += kChunk) {
            const std::size_t count = std::min(kChunk, detections.size() - first);
            for (std::size_t i = 0; i < count; ++i) {
                for (int k = 0; k < size(); ++k) measured[i][k] = scan.measurements[detections[first + i]][k];
            }
            const KalmanResults results = states.results(first, log_likelihood, distance);
            kalman_update(shared(noise_), results.posterior, {measured[0], kMaxMeasurement}, results, count);
        }
    }

    void start(const Scan& scan, DetectionIndices detections, const Matrix& mean, Components& newborns,
               std::size_t first, double* log_likelihood) const override {
        const Matrix expected = matrix_ * mean;
        for (std::size_t i = 0; i < detections.size(); ++i) {
            const Matrix innovation =
                Matrix(size(), 1, scan.measurements[detections[i]]) - offset_ - expected;
            newborns[first + i].set(mean + conditioned_.gain * innovation,
                                    scan.measurements.noise
                                        ? newborn_covariance(noise_of(scan, detections[i]))
                                        : newborn_covariance_);
            log_likelihood[i] = 0;
        }
    }

  protected:
    LinearMeasurement(const Matrix& noise, int axes) : MeasurementModel(noise, axes, 2 * axes) {}

    Linearised linearise(ConstComponent, double*) const override {
        return {matrix_, offset_, Matrix(size(), size())};
    }

    Matrix matrix_, offset_{size(), 1};

  private:
    LinearModel shared(const Matrix& noise) const {
        return {size(), matrix_.columns(), matrix_.shared(), noise.shared(), offset_.shared()};
    }
    Matrix newborn_covariance(const Matrix& noise) const {
        return conditioned_.covariance + congruence(conditioned_.gain, noise);
    }

    ConditionedPrior conditioned_;
    Matrix newborn_covariance_;  // under the sensor's own noise
};

}  // namespace hlmb
