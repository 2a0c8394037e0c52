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

    void predict(const Components& states, const Look& look, Components& measurements) const override {
        const std::vector values = measure_sigma_points(states);
        predict_with(states, look, measurements, [&](std::size_t i) { return regress(states, values, i); });
    }

    void update(Components& states, const Scan& scan, DetectionIndices detections, double* log_likelihood,
                double* distance) const override {
        const std::vector values = measure_sigma_points(states);
        update_with(states, scan, detections, log_likelihood, distance,
                    [&](std::size_t i, const Look&, double* measured) {
                        const Linearised model = regress(states, values, i);
                        take_nearest_turn(states[i], model, measured);
                        return model;
                    });
    }

    void start(const Scan& scan, DetectionIndices detections, const Matrix& mean, Components& newborns,
               std::size_t first, double* log_likelihood) const override {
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
            newborns[first + i].set(state, covariance);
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

    Linearised regress(const Components& states, const std::vector<double>& values, std::size_t i) const {
        const double* own = &values[i * SigmaPoints::count(states.state_size()) * size()];
        return SigmaPoints(states[i]).regress(space_,
                                              [&](int k) { return Matrix(size(), 1, own + k * size()); });
    }

    Linearised linearise(ConstComponent, const Look&, double*) const override {
        throw std::logic_error("a caller's function is linearised a batch at a time");
    }

    SensorFunction function_;
};

}  // namespace hlmb
