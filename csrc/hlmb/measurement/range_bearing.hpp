// Range, bearing, and perhaps elevation and range rate; polar.hpp has the geometry.
//
// The model is linearised about the mean or over sigma points. A Gaussian that spreads over a wide angle is
// linearised about the detection instead, which is the converted-measurement filter.
#pragma once

#include "hlmb/measurement/measurement_model.hpp"
#include "hlmb/measurement/polar.hpp"

namespace hlmb {

class RangeBearingMeasurement final : public MeasurementModel {
  public:
    explicit RangeBearingMeasurement(const Geometry& geometry)
        : MeasurementModel(geometry.noise, 2 + geometry.elevation, 2 * (2 + geometry.elevation)),
          polar_{geometry.pose, geometry.elevation, geometry.range_rate},
          unscented_(geometry.unscented) {
        check_matrix("noise", noise_, polar_.size(), polar_.size(), kLargestNumber * kLargestNumber);
        const auto std_of = [&](int i, const char* key) {
            return checked(key, std::sqrt(noise_(i, i)), "√noise(" + to_text(i) + ", " + to_text(i) + ")");
        };
        polar_.range_std = std_of(0, "RangeBearingSensor.range_std");
        std_of(Polar::kBearing, "RangeBearingSensor.bearing_std");
        if (polar_.elevation) std_of(2, "RangeBearingSensor.elevation_std");
        if (polar_.range_rate) std_of(axes(), "RangeBearingSensor.range_rate_std");
        for (int i = Polar::kBearing; i < axes(); ++i) polar_.angle_variance += noise_(i, i);
        space_.period[Polar::kBearing] = kFullTurn;
    }

    void set_prior(const Matrix& prior) override {
        positions_ = position_matrix(axes(), prior.rows());
        conditioned_ = {prior, positions_};
    }

    const Pose* pose() const override { return &polar_.pose; }
    void set_pose(const Pose& pose) override { polar_.pose = pose; }

    void locate(const Scan& scan, Location* places) const override {
        for (std::size_t j = 0; j < scan.count; ++j) {
            const double* z = scan.measurements[j];
            const Matrix position = polar_.locate(z);
            const double level = polar_.elevation ? std::cos(z[2]) : 1;
            places[j] = {{position(0), position(1)},
                         std::abs(z[0]),
                         std::max(std::abs(z[0]) * level * level, polar_.range_std)};
        }
    }

    std::array<double, 2> measure_place(std::array<double, 2> place) const override {
        const auto [x, y] = place;
        return {std::sqrt(x * x + y * y), std::atan2(y, x)};
    }

    void predict(const Components& states, const Matrix& noise, Components& measurements) const override {
        MeasurementModel::predict(states, noise, measurements);
        for (std::size_t i = 0; i < states.size(); ++i) {
            if (!polar_.too_close(states[i])) continue;
            // So near the sensor, an error in any direction can become one of range.
            double& variance = measurements[i].variance(0);
            variance = noise(0, 0);
            for (int axis = 0; axis < axes(); ++axis) variance += states[i].variance(2 * axis);
        }
    }

    void start(const Scan& scan, DetectionIndices detections, const Matrix& mean, Components& newborns,
               std::size_t first, double* log_likelihood) const override {
        for (std::size_t i = 0; i < detections.size(); ++i) {
            const double* measured = scan.measurements[detections[i]];
            const Matrix noise = noise_of(scan, detections[i]);
            Matrix polar_noise(axes(), axes());
            for (int row = 0; row < axes(); ++row) {
                for (int column = 0; column < axes(); ++column) polar_noise(row, column) = noise(row, column);
            }
            const Matrix gain = conditioned_.gain * polar_.locate_jacobian(measured);
            newborns[first + i].set(moved_to(measured, mean),
                                    conditioned_.covariance + congruence(gain, polar_noise));
            log_likelihood[i] = polar_.range_rate ? take_range_rate(newborns[first + i], measured, noise) : 0;
        }
    }

    void flag_non_gaussian(const Components& states, std::uint8_t* flags) const override {
        for (std::size_t i = 0; i < states.size(); ++i) flags[i] |= polar_.too_close(states[i]);
    }

    // Only the range is of use, and noise can make it negative.
    Box widen(const Box& box) const override {
        return {Interval{-box[0].high, box[0].high}, Interval{-kFullTurn, kFullTurn}};
    }

    void rough_log_densities(ConstComponent state, double delay, const Scan& scan,
                             DetectionIndices detections, double* log_density) const override {
        const Measurements& given = scan.measurements;
        double variances[kMaxMeasurement];
        for (const std::int32_t j : detections) {
            for (int i = 0; i < size(); ++i) {
                variances[i] = given.noise ? given.variance_of(j, i) : noise_(i, i);
            }
            *log_density++ = polar_.rough_log_density(state, scan.delay(j) - delay, given[j], variances);
        }
    }

  private:
    Linearised linearise(ConstComponent component, double* measured) const override {
        Matrix state = component.mean_vector();
        if (measured && polar_.too_close(component)) {
            state = moved_to(measured, state);
            std::copy_n(polar_.measure(state).data(), axes(), measured);
            Linearised model = polar_.extended(state);
            if (polar_.range_rate) model.noise(axes(), axes()) = polar_.overhead_rate_variance(state);
            return model;
        }
        Linearised model = unscented_ ? polar_.unscented(component) : polar_.extended(state);
        polar_.add_curvature(component, model.noise);
        if (measured) {
            const double bearing = (model.matrix * state + model.offset)(Polar::kBearing);
            measured[Polar::kBearing] = space_.nearest(Polar::kBearing, measured[Polar::kBearing], bearing);
        }
        return model;
    }

    // The state, with its position where the measurement points.
    Matrix moved_to(const double* measured, const Matrix& state) const {
        return state + conditioned_.gain * (polar_.locate(measured) - positions_ * state);
    }

    // Updates a newborn with the last coordinate alone, and returns its log likelihood.
    double take_range_rate(Component newborn, const double* measured, Matrix noise) const {
        const int rate = axes(), n = newborn.size;
        const Linearised model = polar_.extended(newborn.mean_vector());
        polar_.add_curvature(newborn, noise);
        const LinearModel row{1,
                              n,
                              {model.matrix.data() + rate * n, 0, n, 1},
                              {&noise(rate, rate)},
                              {model.offset.data() + rate}};
        const Gaussians<double> gaussian{{newborn.mean()}, {.data = newborn.covariance(), .packed = true}};
        double log_likelihood = 0;
        kalman_update(row, gaussian, {measured + rate}, {gaussian, &log_likelihood}, 1);
        return log_likelihood;
    }

    Polar polar_;
    bool unscented_;
    Matrix positions_;
    ConditionedPrior conditioned_;
};

}  // namespace hlmb
