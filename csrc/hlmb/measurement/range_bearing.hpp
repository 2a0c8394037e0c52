// Range, bearing, and perhaps elevation and range rate; polar.hpp has the geometry.
//
// The model is linearised about the mean or over sigma points. A Gaussian that spreads over a wide angle is
// linearised about the detection instead, which is the converted-measurement filter.
#pragma once

#include "hlmb/measurement/measurement_model.hpp"
#include "hlmb/measurement/polar.hpp"
#include "hlmb/measurement/sigma_points.hpp"

namespace hlmb {

class RangeBearingMeasurement final : public MeasurementModel {
  public:
    explicit RangeBearingMeasurement(const Geometry& geometry)
        : MeasurementModel(geometry.noise, 2 + geometry.elevation, 2 * (2 + geometry.elevation)),
          polar_{geometry.pose, geometry.elevation, geometry.range_rate},
          unscented_(geometry.unscented),
          height_(geometry.height.value_or(std::nan(""))) {
        check_matrix("noise", noise_, polar_.size(), polar_.size(), kLargestNumber * kLargestNumber);
        const auto std_of = [&](int i, const char* key) {
            return checked(key, std::sqrt(noise_(i, i)), "√noise(" + to_text(i) + ", " + to_text(i) + ")");
        };
        polar_.range_std = std_of(0, "RangeBearingSensor.range_std");
        std_of(Polar::kBearing, "RangeBearingSensor.bearing_std");
        if (polar_.elevation) std_of(2, "RangeBearingSensor.elevation_std");
        if (polar_.range_rate) std_of(axes(), "RangeBearingSensor.range_rate_std");
        space_.period[Polar::kBearing] = kFullTurn;
        space_.range_rate = polar_.range_rate;
        if (const auto half = geometry.unambiguous_range_rate) {
            if (!polar_.range_rate) {
                refuse("unambiguous_range_rate needs range_rate_std, as no range rate is measured.");
            }
            space_.period[axes()] = 2 * checked("RangeBearingSensor.unambiguous_range_rate", *half);
        }
        if (geometry.height) {
            if (polar_.elevation) {
                refuse("height is given, but the sensor measures elevation. Leave one out.");
            }
            checked("RangeBearingSensor.height", height_);
        }
    }

    bool takes_heights() const override { return !polar_.elevation; }

    void set_prior(const Matrix& prior) override {
        positions_ = position_matrix(axes(), prior.rows());
        conditioned_ = {prior, positions_};
    }

    const Pose* pose() const override { return &polar_.pose; }
    void set_pose(const Pose& pose) override { polar_.move_to(pose); }

    bool locates() const override { return true; }
    void locate(const Scan& scan, Location* places) const override {
        for (std::size_t j = 0; j < scan.count; ++j) {
            const double* z = scan.measurements[j];
            const Polar polar = polar_of(scan, j);
            const Matrix position = polar.locate(z);
            const double level = polar_.elevation ? std::cos(z[2]) : 1;
            places[j] = {{position(0), position(1)},
                         std::abs(z[0]),
                         std::max(std::abs(z[0]) * level * level, polar.range_std)};
        }
    }

    std::array<double, 2> measure_place(std::array<double, 2> place) const override {
        const auto [x, y] = place;
        return {std::sqrt(x * x + y * y), std::atan2(y, x)};
    }

    void predict(const Components& states, const Look& look, Components& measurements) const override {
        const Polar polar = polar_at(look);
        predict_with(states, look, measurements,
                     [&](std::size_t i) { return about_mean(polar, states[i], look.noise); });
        for (std::size_t i = 0; i < states.size(); ++i) {
            if (!polar.too_close(states[i], look.noise)) continue;
            // So near the sensor, an error in any direction can become one of range.
            double& variance = measurements[i].variance(0);
            variance = look.noise(0, 0);
            for (int axis = 0; axis < axes(); ++axis) variance += states[i].variance(2 * axis);
        }
    }

    void start(const Scan& scan, DetectionIndices detections, const Matrix& mean, Components& newborns,
               std::size_t first, double* log_likelihood) const override {
        for (std::size_t i = 0; i < detections.size(); ++i) {
            const std::int32_t j = detections[i];
            const Polar polar = polar_of(scan, j);
            const double* measured = scan.measurements[j];
            const Matrix noise = noise_of(scan, j);
            Matrix polar_noise(axes(), axes()), inwards(axes(), 1);
            for (int row = 0; row < axes(); ++row) {
                for (int column = 0; column < axes(); ++column) polar_noise(row, column) = noise(row, column);
            }
            // The Gaussian of an arc lies inside it, and is thicker.
            const Curvature arc = polar.curvature_of_arc(measured, noise);
            for (int row = 0; row < axes(); ++row) {
                if (!matters(arc.mean[row], noise(row, row))) continue;
                inwards(row) = arc.mean[row];
                polar_noise(row, row) += arc.variance[row];
            }
            const Matrix gain = conditioned_.gain * polar.locate_jacobian(measured);
            newborns[first + i].set(moved_to(polar, measured, mean) - gain * inwards,
                                    conditioned_.covariance + congruence(gain, polar_noise));
            log_likelihood[i] =
                polar.range_rate ? take_range_rate(polar, newborns[first + i], measured[axes()], noise) : 0;
        }
    }

    void flag_non_gaussian(const Components& states, const Look& look, double step,
                           std::uint8_t* flags) const override {
        const Polar polar = polar_at(look);
        for (std::size_t i = 0; i < states.size(); ++i) {
            flags[i] |= polar.too_close(states[i], look.noise) ||
                        polar.passes_close(states[i], step, polar.range_std);
        }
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
            for (int i = 0; i < size(); ++i) variances[i] = variance_of(scan, j, i);
            // A rate that is missing or folded is left to the trial update.
            Polar polar = polar_of(scan, j);
            const bool unclear =
                polar.range_rate && (space_.periodic(axes()) || std::isnan(given[j][axes()]));
            polar.range_rate &= !unclear;
            *log_density++ = polar.rough_log_density(state, scan.delay(j) - delay, given[j], variances) -
                             (unclear ? std::log(rate_span_) : 0);
        }
    }

  private:
    Polar polar_at(double delay, double height, double range_variance) const {
        Polar polar = polar_.at(delay, std::isnan(height) ? height_ : height);
        polar.range_std = std::sqrt(range_variance);
        return polar;
    }
    Polar polar_at(const Look& look) const { return polar_at(look.delay, look.height, look.noise(0, 0)); }
    Polar polar_of(const Scan& scan, std::size_t j) const {
        return polar_at(scan.delay(j), scan.height(j), variance_of(scan, j, 0));
    }

    // A bias of less than a tenth of the noise is left out, so that a fine sensor gives the textbook filter.
    static bool matters(double bias, double variance) { return bias * bias > 0.01 * variance; }

    Linearised linearise(ConstComponent component, const Look& look, double* measured) const override {
        const Polar polar = polar_at(look);
        if (measured && polar.too_close(component, look.noise)) {
            return about_detection(polar, component, look.noise, measured);
        }
        const Linearised model = about_mean(polar, component, look.noise);
        if (measured) take_nearest_turn(component, model, measured);
        return model;
    }

    // An update with the gain K keeps the share ρ = 1 − K of the error across the line of sight, so the error
    // of the linearisation comes back scan after scan. Counted once, it would pass for knowledge of the
    // motion. A long sum of such errors has (1 + ρ) / (1 − ρ) times the variance that independent ones would
    // give. The range and its rate also share that error, and twice its diagonal bounds their covariance.
    Linearised about_mean(const Polar& polar, ConstComponent component, const Matrix& noise) const {
        Linearised model =
            unscented_ ? over_sigma_points(polar, component) : polar.extended(component.mean_vector());
        const Curvature curvature = polar.curvature(component, noise);
        const double repeats = (1 + polar.range_rate) * (2 / curvature.gain - 1);
        for (int row = 0; row < size(); ++row) {
            if (!unscented_ && matters(curvature.mean[row], noise(row, row))) {
                model.offset(row) += curvature.mean[row];
            }
            model.noise(row, row) += repeats * curvature.variance[row];
        }
        return model;
    }

    Linearised over_sigma_points(const Polar& polar, ConstComponent component) const {
        const SigmaPoints points(component);
        MeasurementSpace unfolded(size());
        unfolded.period[Polar::kBearing] = kFullTurn;
        return points.regress(unfolded, [&](int k) { return polar.measure(points[k]); });
    }

    // What is left of the error across the line of sight is then that of the detection.
    Linearised about_detection(const Polar& polar, ConstComponent component, const Matrix& noise,
                               double* measured) const {
        const Matrix state = moved_to(polar, measured, component.mean_vector());
        // A range well short of the target's height points at no place, and must not pass for one overhead.
        const double shortfall = std::abs(polar.rise) - std::abs(measured[0]) - 2 * polar.range_std;
        std::copy_n(polar.measure(state).data(), axes(), measured);
        Linearised model = polar.extended(state);
        const Curvature arc = polar.curvature_of_arc(measured, noise);
        for (int row = 0; row < axes(); ++row) {
            model.noise(row, row) = arc.mean[row] * arc.mean[row] + arc.variance[row];
        }
        if (polar.range_rate) {
            double speeds = 0;
            for (int axis = 0; axis < axes(); ++axis) speeds += component.variance(2 * axis + 1) / axes();
            model.noise(axes(), axes()) =
                polar.overhead_rate_variance(state) + 2 * arc.mean[0] / measured[0] * speeds;
        }
        measured[0] -= std::max(shortfall, 0.0);
        return model;
    }

    // The state, with its position where the measurement points.
    Matrix moved_to(const Polar& polar, const double* measured, const Matrix& state) const {
        return state + conditioned_.gain * (polar.locate(measured) - positions_ * state);
    }

    // Updates a newborn with the last coordinate alone, and returns its log likelihood.
    double take_range_rate(const Polar& polar, Component newborn, double measured,
                           const Matrix& noise) const {
        const int rate = axes(), n = newborn.size;
        const Linearised all = polar.extended(newborn.mean_vector());
        const double variance = noise(rate, rate) + polar.curvature(newborn, noise).variance[rate];
        Linearised model{
            {1, n, all.matrix.data() + rate * n}, {1, 1, all.offset.data() + rate}, {1, 1, &variance}};
        resolve_range_rate(newborn, space_.period[rate], rate_span_, model, &measured);
        const Gaussians<double> gaussian{{newborn.mean()}, {.data = newborn.covariance(), .packed = true}};
        double log_likelihood = 0;
        kalman_update({1, n, model.matrix.shared(), model.noise.shared(), model.offset.shared()}, gaussian,
                      {&measured}, {gaussian, &log_likelihood}, 1);
        return log_likelihood;
    }

    Polar polar_;
    bool unscented_;
    double height_;  // of a target, where a detection gives none; NaN for that of the sensor
    Matrix positions_;
    ConditionedPrior conditioned_;
};

}  // namespace hlmb
