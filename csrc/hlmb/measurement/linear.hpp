// z = H x + b + N(0, R). A detection starts a track at  m + K (z − b − H m),  with K from ConditionedPrior.
#pragma once

#include "hlmb/measurement/measurement_model.hpp"

namespace hlmb {

class LinearMeasurement : public MeasurementModel {
  public:
    explicit LinearMeasurement(const Geometry& geometry)
        : MeasurementModel(geometry.noise, 0, geometry.matrix.columns()),
          model_{geometry.matrix, Matrix(size(), 1), Matrix(size(), size())} {
        check_matrix("matrix", model_.matrix, size(), model_.matrix.columns());
        check_independent_rows("matrix", model_.matrix);
    }

    bool measures_position(int state) const override {
        if (reads_layout()) return MeasurementModel::measures_position(state);
        for (int row = 0; row < size(); ++row) {
            if (model_.matrix(row, state) != 0) return true;
        }
        return false;
    }

    // So wide that a measurement which mixes a position with a velocity is put down to the position.
    double prior_position_std(int state) const override {
        return !reads_layout() && measures_position(state) ? 1e7
                                                           : MeasurementModel::prior_position_std(state);
    }

    void set_prior(const Matrix& prior) override {
        prior_ = prior;
        conditioned_ = {prior, model_.matrix};
        newborn_covariance_ = conditioned_.with_noise(noise_);
    }

    void predict(const Components& states, const Look& look, Components& measurements) const override {
        measurements.reset(size(), states.size());
        if (states.size() == 0) return;
        const auto under = [&](const Linearised& model) {
            kalman_predict(shared(model, look.noise), states.gaussians(), measurements.gaussians(),
                           states.size());
        };
        look.delay == 0 ? under(model_) : under(model_before(look.delay));
    }

    void update(Components& states, const Scan& scan, DetectionIndices detections, double* log_likelihood,
                double* distance) const override {
        if (scan.measurements.noise || moves_during(scan)) {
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
            kalman_update(shared(model_, noise_), results.posterior, {measured[0], kMaxMeasurement}, results,
                          count);
        }
    }

    void start(const Scan& scan, DetectionIndices detections, const Matrix& mean, Components& newborns,
               std::size_t first, double* log_likelihood) const override {
        const Matrix expected = model_.matrix * mean;
        for (std::size_t i = 0; i < detections.size(); ++i) {
            const std::int32_t j = detections[i];
            const Matrix measured(size(), 1, scan.measurements[j]);
            if (moves_during(scan)) {
                const Linearised model = model_before(scan.delay(j));
                const ConditionedPrior own(prior_, model.matrix);
                newborns[first + i].set(mean + own.gain * (measured - model.offset - model.matrix * mean),
                                        own.with_noise(noise_of(scan, j)));
            } else {
                newborns[first + i].set(mean + conditioned_.gain * (measured - model_.offset - expected),
                                        scan.measurements.noise ? conditioned_.with_noise(noise_of(scan, j))
                                                                : newborn_covariance_);
            }
            log_likelihood[i] = 0;
        }
    }

  protected:
    LinearMeasurement(const Matrix& noise, int axes) : MeasurementModel(noise, axes, 2 * axes) {}

    virtual Linearised model_before(double /*delay*/) const { return model_; }

    Linearised model_;  // at the time of the scan
    Matrix prior_;

  private:
    Linearised linearise(ConstComponent, const Look& look, double*) const override {
        return model_before(look.delay);
    }

    bool moves_during(const Scan& scan) const { return scan.times && pose() && pose()->moves(); }

    static LinearModel shared(const Linearised& model, const Matrix& noise) {
        return {model.matrix.rows(), model.matrix.columns(), model.matrix.shared(), noise.shared(),
                model.offset.shared()};
    }

    ConditionedPrior conditioned_;
    Matrix newborn_covariance_;  // under the sensor's own noise
};

}  // namespace hlmb
