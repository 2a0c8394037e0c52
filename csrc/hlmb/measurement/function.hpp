// The caller's own z = h(x), linearised over sigma points. It is called once for a whole batch of Gaussians.
#pragma once

#include "hlmb/measurement/measurement_model.hpp"
#include "hlmb/measurement/sigma_points.hpp"

namespace hlmb {

class FunctionMeasurement final : public MeasurementModel {
  public:
    explicit FunctionMeasurement(const Geometry& geometry)
        : MeasurementModel(geometry.noise, geometry.function.axes, 0), function_(geometry.function) {
        checked("FunctionSensor.axes", function_.axes);
        if (!function_.measure) refuse("a sensor of this kind needs its function.");
        for (const int angle : function_.angles) {
            if (angle < 0 || angle >= size()) {
                refuse("angles holds " + to_text(angle) + ", but the coordinates are 0 to " +
                       to_text(size() - 1) + ".");
            }
            space_.period[angle] = kFullTurn;
        }
    }

    bool may_throw() const override { return true; }
    bool starts_tracks() const override { return function_.start != nullptr; }

    void start(const Scan& scan, DetectionIndices detections, const Matrix& mean, Components& newborns,
               double* log_likelihood, LocalModels&) const override {
        const int n = mean.rows();
        std::vector<double> measured, means(detections.size() * n), covariances(means.size() * n);
        for (const std::int32_t j : detections) {
            measured.insert(measured.end(), scan.measurements[j], scan.measurements[j] + size());
        }
        function_.start(measured, n, means, covariances);
        for (std::size_t i = 0; i < detections.size(); ++i) {
            const Matrix state(n, 1, &means[i * n]), covariance(n, n, &covariances[i * n * n]);
            const std::string which =
                " that start gave for detection " + std::to_string(scan.row(detections[i]));
            check_matrix("the mean" + which, state, n, 1);
            check_covariance("the covariance" + which, covariance);
            newborns[i].set(state, covariance);
            log_likelihood[i] = 0;
        }
    }

  private:
    std::vector<double> measure_sigma_points(const Components& states) const {
        const int n = states.state_size(), each = SigmaPoints::count(n);
        std::vector<double> points(states.size() * each * n), values(states.size() * each * size());
        for (std::size_t i = 0; i < states.size(); ++i) {
            const SigmaPoints own(states[i]);
            for (int k = 0; k < each; ++k) std::copy_n(own[k].data(), n, &points[(i * each + k) * n]);
        }
        if (!points.empty()) function_.measure(points, n, values);
        for (std::size_t i = 0; i < values.size(); ++i) {
            if (std::abs(values[i]) <= kLargestNumber) continue;
            std::string state;
            for (int k = 0; k < n; ++k) state += (k ? ", " : "") + to_text(points[i / size() * n + k]);
            refuse("the sensor's function gave " + to_text(values[i]) + " for the state [" + state +
                   "], but it must give finite numbers within ±1e30 for every state.");
        }
        return values;
    }

    void linearise(const Components& states, const Looks& looks, LocalModels& models) const override {
        const std::vector values = measure_sigma_points(states);
        for (std::size_t i = 0; i < states.size(); ++i) {
            const double* own = &values[i * SigmaPoints::count(states.state_size()) * size()];
            const auto value_at = [&](int k) { return Matrix(size(), 1, own + k * size()); };
            set_model(states, looks, i, SigmaPoints(states[i]).regress(space_, value_at), models);
        }
    }

    SensorFunction function_;
};

}  // namespace hlmb
