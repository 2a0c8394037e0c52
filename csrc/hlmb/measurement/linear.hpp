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
        const std::size_t count = detections.size();
        const bool moves = moves_during(scan);
        std::fill_n(log_likelihood, count, 0.0);
        newborns[0].set(mean, newborn_covariance_);
        for (std::size_t i = 1; i < count; ++i) newborns[i].assign(newborns[0]);
        for (std::size_t i = 0; (moves || scan.measurements.noise) && i < count; ++i) {
            if (!moves) {
                conditioned_.with_noise(looks.noise_of(i, size())).pack(newborns[i].covariance());
                continue;
            }
            const Linearised model = model_before(looks.delay(i));
            const ConditionedPrior own(prior_, model.matrix);
            const Matrix innovation =
                Matrix(size(), 1, looks.measurement(i)) - model.offset - model.matrix * mean;
            newborns[i].set(mean + own.gain * innovation, own.with_noise(looks.noise_of(i, size())));
        }
        if (moves) return;
        const Matrix expected = model_.matrix * mean + model_.offset;
        for (int k = 0; k < size(); ++k) {
            for (int row = 0; row < mean.rows(); ++row) {
                const double gain = conditioned_.gain(row, k), reference = expected(k);
                if (gain == 0) continue;
                for (std::size_t i = 0; i < count; ++i) {
                    newborns[i].mean()[row] += gain * (scan.measurements[detections[i]][k] - reference);
                }
            }
        }
    }

  protected:
    LinearMeasurement(const Matrix& noise, int axes) : MeasurementModel(noise, axes, 2 * axes) {}

    virtual Linearised model_before(double /*delay*/) const { return model_; }

    Linearised model_;  // at the time of the scan
    Matrix prior_;

  private:
    void linearise(const Components& states, const Looks& looks, LocalModels& models) const override {
        for (std::size_t i = 0; i < states.size(); ++i) {
            set_model(states, looks, i, model_before(looks.delay(i)), models);
        }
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
