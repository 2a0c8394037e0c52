// One scan, as all the stages after the background see it.
//
// When detections have times of their own, the Gaussians stay `lag` seconds behind the scan. Each then goes
// to its detection's time, is updated there, and goes on to the scan's.
#pragma once

#include "hlmb/filter/stages/background.hpp"

namespace hlmb {

struct TimingWorkspace {
    std::vector<double> steps;
    MotionWorkspace motion;
    LocalModels measurement;
};

// Some states at one time within the scan, and the densities of their measurements.
struct Prediction {
    Components states, measurements;
};

// A few heights, among which NaN stands for the sensor's stated one.
struct Heights {
    std::array<double, 4> values = {std::numeric_limits<double>::quiet_NaN()};
    std::size_t count = 1;

    const double* begin() const { return values.data(); }
    const double* end() const { return values.data() + count; }
};

struct UpdateContext {
    const Model& model;
    const Scan& scan;
    const Background& background;
    double lag;
    std::uint64_t key;

    const Settings& settings = model.settings;
    const Sensor& sensor = model.sensors[scan.sensor];
    const MeasurementModel& measurement = *sensor.measurement;
    double least_existence = model.least_existence();
    double least_intensity = find_least_intensity();
    Interval delay = delay_range();
    Matrix noise = widest_noise();
    Heights heights = extreme_heights();

    // Of the background at any detection, or 0 if amplitudes have a part in it.
    double find_least_intensity() const {
        if (sensor.settings.amplitude || scan.count == 0) return 0;
        return std::exp(std::ranges::min(std::span(background.log_intensity).first(scan.count)));
    }

    Interval delay_range() const {
        if (!scan.times || scan.count == 0) return {};
        const auto [earliest, latest] = std::minmax_element(scan.times, scan.times + scan.count);
        return {scan.time - *latest, scan.time - *earliest};
    }

    // The lowest and the highest and, if it lies between them, the sensor's own, at which a range is least.
    Heights extreme_heights() const {
        if (!scan.heights) return {};
        const std::span all(scan.heights, scan.count);
        double low = std::nan(""), high = low;
        for (const double each : all) {
            low = std::fmin(low, each);
            high = std::fmax(high, each);
        }
        if (std::isnan(low)) return {};
        Heights extremes{.count = std::ranges::any_of(all, [](double each) { return std::isnan(each); })};
        extremes.values[extremes.count++] = low;
        if (high > low) extremes.values[extremes.count++] = high;
        const double own = measurement.pose()->position[2];
        if (low < own && own < high) extremes.values[extremes.count++] = own;
        return extremes;
    }

    // No detection's variances exceed these.
    Matrix widest_noise() const {
        if (!scan.measurements.noise || scan.count == 0) return sensor.settings.geometry.noise;
        Matrix widest(measurement.size(), measurement.size());
        for (std::size_t j = 0; j < scan.count; ++j) {
            for (int i = 0; i < widest.rows(); ++i) {
                widest(i, i) = std::max(widest(i, i), scan.measurements.variance_of(j, i));
            }
        }
        return widest;
    }

    SnrBatch snr_states(TrackBlock& block) const { return sensor.snr_states(block, key); }

    // The chance that an echo above the threshold is reported, if the track is in view.
    double pd_in_view(TrackBlock& block, std::size_t track) const {
        return sensor.settings.detection_probability * sensor.p_visible(block, track);
    }

    // Without detection times, `to.states` is left unfilled.
    void predict(const Components& states, const Look& look, Prediction& to,
                 TimingWorkspace& workspace) const {
        if (scan.times) {
            const double step = lag - look.delay;
            step == 0 ? to.states.assign(states)
                      : model.motion.predict(states, {nullptr, states.size()}, {&step, 0}, to.states,
                                             workspace.motion);
        }
        measurement.predict(scan.times ? to.states : states, look, to.measurements, workspace.measurement);
    }

    // Under detection times every hit needs a trial update, which is too dear to make again for its child.
    bool keeps_trials() const { return scan.times; }

    // Sets child i to parent i, taken to the time of detection i and updated with it. A trial also gives the
    // log likelihoods and the squared distances, and updates the children only if trials are kept.
    void correct(const Components& parents, const std::int32_t* places, DetectionIndices detections,
                 Components& children, TimingWorkspace& workspace, double* log_likelihood = nullptr,
                 double* distance = nullptr) const {
        children.reset(parents.state_size(), detections.size());
        if (detections.empty()) return;

        if (scan.times) {
            double* step = room_in(workspace.steps, detections.size());
            for (const std::int32_t j : detections) *step++ = lag - scan.delay(j);
            model.motion.predict(parents, {places, detections.size()}, {workspace.steps.data()}, children,
                                 workspace.motion);
        } else {
            const Places chosen{places, detections.size()};
            for (std::size_t i = 0; i < chosen.count; ++i) children[i].assign(parents[chosen[i]]);
        }
        const bool updates = !distance || keeps_trials();
        const KalmanResults results{updates ? children.gaussians() : Gaussians<double>{}, log_likelihood,
                                    distance};
        measurement.update(children, scan, detections, results, workspace.measurement);
    }

    // Sets child i to a trial with detection i, taken on to the time of the scan.
    void catch_up(const Components& trials, const std::int32_t* places, DetectionIndices detections,
                  Components& children, TimingWorkspace& workspace) const {
        if (detections.empty()) return;
        double* step = room_in(workspace.steps, detections.size());
        for (const std::int32_t j : detections) *step++ = scan.delay(j);
        model.motion.predict(trials, {places, detections.size()}, {workspace.steps.data()}, children,
                             workspace.motion);
    }
};

}  // namespace hlmb
