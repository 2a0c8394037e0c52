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

    void predict(const Components& states, const Look& look, Components& measurements,
                 LocalModels&) const override {
        measurements.reset(size(), states.size());
        if (states.size() == 0) return;
        const auto under = [&](const Linearised& model) {
            kalman_predict(shared(model, look.noise.shared()), states.gaussians(), measurements.gaussians(),
                           states.size());
        };
        look.delay == 0 ? under(model_) : under(model_before(look.delay));
    }

    void update(const Components& states, const Scan& scan, DetectionIndices detections,
                const KalmanResults& results, LocalModels& models) const override {
        if (moves_during(scan)) return MeasurementModel::update(states, scan, detections, results, models);
        const Looks looks = looks_of(scan, detections);
        kalman_update(shared(model_, looks.noise), states.gaussians(), looks.measured, results,
                      states.size());
    }

    void start(const Scan& scan, DetectionIndices detections, const Matrix& mean, Components& newborns,
               double* log_likelihood, LocalModels&) const override {
        const Looks looks = looks_of(scan, detections);
        const auto place = [&](std::size_t i, const Matrix& gain, const Matrix& expected) {
            for (int row = 0; row < mean.rows(); ++row) {
                double shift = 0;
                for (int k = 0; k < size(); ++k)
                    shift += gain(row, k) * (looks.measurement(i)[k] - expected(k));
                newborns[i].mean()[row] = mean(row) + shift;
            }
        };
        const Matrix expected = model_.matrix * mean + model_.offset;
        const bool moves = moves_during(scan), alike = !moves && !scan.measurements.noise;
        for (std::size_t i = 0; i < detections.size(); ++i) {
            if (moves) {
                const Linearised model = model_before(looks.delay(i));
                const ConditionedPrior own(prior_, model.matrix);
                own.with_noise(looks.noise_of(i, size())).pack(newborns[i].covariance());
                place(i, own.gain, model.matrix * mean + model.offset);
            } else {
                if (!alike) {
                    conditioned_.with_noise(looks.noise_of(i, size())).pack(newborns[i].covariance());
                } else if (i == 0) {
                    newborn_covariance_.pack(newborns[i].covariance());
                } else {
                    newborns[i].assign(newborns[0]);
                }
                place(i, conditioned_.gain, expected);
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
    void linearise(const Components& states, const Looks& looks, LocalModels& models) const override {
        for (std::size_t i = 0; i < states.size(); ++i)
            set_model(states, looks, i, model_before(looks.delay(i)), models);
    }

    bool moves_during(const Scan& scan) const { return scan.times && pose() && pose()->moves(); }

    static LinearModel shared(const Linearised& model, const Batch<const double>& noise) {
        return {model.matrix.rows(), model.matrix.columns(), model.matrix.shared(), noise,
                model.offset.shared()};
    }

    ConditionedPrior conditioned_;
    Matrix newborn_covariance_;  // under the sensor's own noise
};

}  // namespace hlmb
