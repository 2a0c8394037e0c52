// Range, bearing, and perhaps elevation and range rate; polar.hpp has the geometry.
//
// The model is linearised about the mean or over sigma points. A Gaussian that spreads over a wide angle is
// linearised about the detection instead, which is the converted-measurement filter.
#pragma once

#include "hlmb/measurement/doppler.hpp"
#include "hlmb/measurement/polar_sensor.hpp"

namespace hlmb {

class RangeBearingMeasurement final : public PolarMeasurement {
  public:
    explicit RangeBearingMeasurement(const Geometry& geometry)
        : PolarMeasurement(geometry), unscented_(geometry.unscented) {
        const int rows = axes() + geometry.range_rate;
        check_matrix("noise", noise_, rows, rows, kLargestNumber * kLargestNumber);
        const auto std_of = [&](int i, const char* key) {
            return checked(key, std::sqrt(noise_(i, i)), "√noise(" + to_text(i) + ", " + to_text(i) + ")");
        };
        std_of(0, "RangeBearingSensor.range_std");
        std_of(kBearing, "RangeBearingSensor.bearing_std");
        if (geometry.elevation) std_of(2, "RangeBearingSensor.elevation_std");
        if (geometry.range_rate) std_of(axes(), "RangeBearingSensor.range_rate_std");
        space_.period[kBearing] = kFullTurn;
        space_.range_rate = geometry.range_rate;
        if (const auto half = geometry.unambiguous_range_rate) {
            if (!geometry.range_rate) {
                refuse("unambiguous_range_rate needs range_rate_std, as no range rate is measured.");
            }
            space_.period[axes()] = 2 * checked("RangeBearingSensor.unambiguous_range_rate", *half);
        }
        if (geometry.height) {
            if (geometry.elevation) {
                refuse("height is given, but the sensor measures elevation. Leave one out.");
            }
            checked("RangeBearingSensor.height", *geometry.height);
        }
    }

    bool takes_heights() const override { return axes() == 2; }
    void set_prior(const Matrix& prior) override { prior_ = prior; }

    bool locates() const override { return true; }
    void locate(const Scan& scan, Location* places) const override {
        in_runs(looks_of(scan, {}), scan.count, [&](auto isa, const PolarBatch& batch, std::size_t first) {
            Polar<isa>::locate(batch, {places[first].position.data(), sizeof(Location) / sizeof(double)});
        });
    }

    std::array<double, 2> measure_place(std::array<double, 2> place) const override {
        const auto [x, y] = place;
        return {std::sqrt(x * x + y * y), std::atan2(y, x)};
    }

    // The prior links no position to the rest of the state, which is thus as the prior has it.
    void start(const Scan& scan, DetectionIndices detections, const Matrix& mean, Components& newborns,
               double* log_likelihood, LocalModels& models) const override {
        const std::size_t count = detections.size();
        const Looks looks = looks_of(scan, detections);
        newborns[0].set(mean, prior_);
        for (std::size_t i = 1; i < count; ++i) newborns[i].assign(newborns[0]);
        in_runs(looks, count, [&](auto isa, const PolarBatch& batch, std::size_t first) {
            Polar<isa>::start(batch, newborns.gaussians(first).mean, newborns.state_size());
        });
        std::fill_n(log_likelihood, count, 0.0);
        if (!space_.range_rate) return;
        models.reset(size(), newborns.state_size(), count);
        linearise_as(Linearisation::newborn, newborns, looks, models);
        for (std::size_t i = 0; i < count; ++i) {
            log_likelihood[i] = take_range_rate(newborns[i], models.get(i), looks.measurement(i)[axes()]);
        }
    }

    // Only the range is of use, and noise can make it negative.
    Box widen(const Box& box) const override {
        return {Interval{-box[0].high, box[0].high}, Interval{-kFullTurn, kFullTurn}};
    }

    void rough_log_densities(ConstComponent state, double delay, const Scan& scan,
                             DetectionIndices detections, double* log_density) const override {
        const Looks looks = looks_of(scan, detections);
        for (std::size_t i = 0; i < detections.size(); ++i) log_density[i] = looks.delay(i) - delay;
        in_runs(looks, detections.size(), [&](auto isa, const PolarBatch& batch, std::size_t first) {
            Polar<isa>::rough_log_densities(batch, state.mean(), state.size, log_density + first,
                                            space_.periodic(axes()), rate_span_, log_density + first);
        });
    }

  private:
    void linearise(const Components& states, const Looks& looks, LocalModels& models) const override {
        for (std::size_t i = 0; unscented_ && i < states.size(); ++i) {
            set_model(states, looks, i, over_sigma_points(states[i], looks, i, 0), models);
        }
        linearise_as(unscented_ ? Linearisation::regressed : Linearisation::extended, states, looks, models);
    }

    void linearise_as(Linearisation kind, const Components& states, const Looks& looks,
                      LocalModels& models) const {
        in_runs(looks, states.size(), [&](auto isa, const PolarBatch& batch, std::size_t first) {
            Polar<isa>::linearise(batch, states.gaussians(first).mean, kind, models.columns().from(first));
        });
    }

    // Updates a newborn with the last row of its model alone, and returns its log likelihood.
    double take_range_rate(Component newborn, const Linearised& all, double measured) const {
        const int rate = axes(), n = newborn.size;
        const double variance = all.noise(rate, rate);
        Linearised model{
            {1, n, all.matrix.data() + rate * n}, {1, 1, all.offset.data() + rate}, {1, 1, &variance}};
        resolve_range_rate(newborn, space_.period[rate], rate_span_, model, &measured);
        const Gaussians<double> gaussian{{newborn.mean()}, {.data = newborn.covariance(), .packed = true}};
        double log_likelihood = 0;
        kalman_update({1, n, model.matrix.shared(), model.noise.shared(), model.offset.shared()}, gaussian,
                      {&measured}, {gaussian, &log_likelihood}, 1);
        return log_likelihood;
    }

    bool unscented_;
    Matrix prior_;
};

}  // namespace hlmb
