#include "hlmb/filter/scan.hpp"

#include <cmath>
#include <string>

#include "hlmb/simd/vector_math.hpp"

namespace hlmb {
namespace {

constexpr double kDay = 86400;

// Refuses the first row of `values` that holds a number outside [low, high].
void check_range(const Scan& scan, const char* name, const double* values, std::size_t stride, int width,
                 double low, double high, const char* too_low, const char* too_high,
                 bool last_may_be_missing = false) {
    if (!values) return;
    // Almost every scan passes, and a count runs across vector lanes.
    const std::size_t count = scan.count * stride;
    if (stride == static_cast<std::size_t>(width) && count_within(values, count, low, high) == count) return;
    for (std::size_t detection = 0; detection < scan.count; ++detection) {
        for (int k = 0; k < width; ++k) {
            const double value = values[detection * stride + k];
            if ((value >= low && value <= high) ||
                (last_may_be_missing && k == width - 1 && std::isnan(value)))
                continue;
            const char* rule = !std::isfinite(value) ? "it must be a finite number. Leave that detection out."
                               : value < low         ? too_low
                                                     : too_high;
            refuse(std::string(name) + "[" + std::to_string(scan.row(detection)) +
                   (width > 1 ? ", " + std::to_string(k) : "") + "] is " + to_text(value) + ", but " + rule);
        }
    }
}

void check_noise(const Scan& scan, int size) {
    const Measurements& given = scan.measurements;
    for (std::size_t detection = 0; given.noise && detection < scan.count; ++detection) {
        Matrix noise(size, size);
        bool sound = true;
        for (int i = 0; i < size; ++i) {
            for (int j = 0; j < size; ++j) noise(i, j) = given.noise_of(detection)[i * given.stride + j];
            sound = sound && noise(i, i) <= kLargestNumber;
            for (int j = 0; j < i; ++j) {
                sound = sound &&
                        std::abs(noise(i, j) - noise(j, i)) <= 1e-6 * std::sqrt(noise(i, i) * noise(j, j));
            }
        }
        if (!sound || !positive_definite(noise)) {
            refuse(
                "noise_covariances[" + std::to_string(scan.row(detection)) +
                "] must be finite, symmetric and positive definite. Its diagonal holds variances above 0.");
        }
    }
}

}  // namespace

void check_time(double time, std::optional<double> last, const Motion& motion, double max_delay) {
    if (!(std::abs(time) <= kLargestTime)) {
        refuse("time is " + to_text(time) + ", but it must be a finite number of seconds within ±" +
               to_text(kLargestTime) + ".");
    }
    if (!last) return;
    if (time < *last - max_delay) {
        refuse("time is " + to_text(time) + ", but the tracker already stands at " + to_text(*last) +
               (max_delay > 0 ? ", which is more than max_delay = " + to_text(max_delay) + " s later."
                              : ". Give the scans in order of time."));
    }
    if (const auto period = motion.period_at_odds_with(time - *last)) {
        refuse("time is " + to_text(time) + ", which is not a whole number of the motion's periods of " +
               to_text(*period) + " s after " + to_text(*last) +
               ". For any step, give LinearMotion its dynamics in place of a transition.");
    }
}

void check_track(const BirthSite& track, const Model& model) {
    const int size = model.motion.state_size();
    if (track.mean.rows() != size || track.covariance.rows() != size || track.covariance.columns() != size ||
        !positive_definite(track.covariance) || !(track.existence > 0 && track.existence <= 1)) {
        refuse("a track needs a state of " + std::to_string(size) +
               " numbers, a positive definite covariance and an existence in (0, 1].");
    }
    check_matrix("state", track.mean, size, 1);
    check_matrix("covariance", track.covariance, size, size, kLargestNumber * kLargestNumber);
}

std::size_t check_scan(const Scan& scan, const Model& model) {
    const Settings& settings = model.settings;
    if (scan.sensor < 0 || static_cast<std::size_t>(scan.sensor) >= settings.sensors.size()) {
        refuse("sensor is " + std::to_string(scan.sensor) + ", but it must be from 0 to " +
               std::to_string(settings.sensors.size() - 1) + ".");
    }
    const SensorSettings& sensor = settings.sensors[scan.sensor];
    const MeasurementModel& measurement = *model.sensors[scan.sensor].measurement;
    const int size = measurement.size();
    if (scan.count > kMaxDetections) {
        refuse("measurements has " + std::to_string(scan.count) + " rows in one scan, but the limit is " +
               std::to_string(kMaxDetections) + ". Check that the times tell the scans apart.");
    }
    if (scan.pose && !measurement.pose()) {
        refuse(
            "pose is given, but a LinearSensor has none, nor has a FunctionSensor. Transform the "
            "measurements instead.");
    }
    if (scan.pose) check_pose(*scan.pose, measurement.axes());
    if (scan.count == 0) return 0;
    if (!scan.measurements.values || scan.measurements.stride < static_cast<std::size_t>(size)) {
        refuse("measurements needs " + std::to_string(size) + " columns for this sensor.");
    }
    const auto given = [](double height) { return !std::isnan(height); };
    if (scan.heights && !measurement.takes_heights() &&
        std::any_of(scan.heights, scan.heights + scan.count, given)) {
        refuse(
            "heights is given, but only a RangeBearingSensor without elevation takes them. Give NaN for "
            "other sensors.");
    }
    if (sensor.amplitude && !scan.amplitudes) {
        refuse(
            "amplitudes is missing. Give one for each detection, or build the tracker with amplitude=None.");
    }
    if (scan.times && !model.motion.takes_any_step()) {
        refuse(
            "detection_times is given, but the motion takes only whole periods. Give LinearMotion its "
            "dynamics in place of a transition.");
    }
    const char* absurd = "it must be within ±1e30. If it marks a missing value, leave that detection out.";
    const char* far_off = "it must be within a day of its scan's time. Give both on the same clock.";
    constexpr double kLargest = std::numeric_limits<double>::max();
    check_range(scan, "measurements", scan.measurements.values, scan.measurements.stride, size,
                -kLargestNumber, kLargestNumber, absurd, absurd, measurement.space().range_rate);
    check_range(scan, "heights", scan.heights, 1, 1, -kLargestNumber, kLargestNumber, absurd, absurd, true);
    check_range(scan, "detection_times", scan.times, 1, 1, scan.time - kDay, scan.time + kDay, far_off,
                far_off);
    check_range(scan, "log_likelihood_ratios", scan.log_ratios, 1, 1, -kLargestNumber, kLargestNumber, absurd,
                absurd);
    check_noise(scan, size);
    if (!sensor.amplitude) return 0;

    check_range(scan, "amplitudes", scan.amplitudes, 1, 1, 0, kLargest,
                "an amplitude cannot be negative. If these are dB, convert them with hlmb.from_db().", "");
    check_range(scan, "noise_floors", scan.noise_floors, 1, 1, 1e-300, kLargest,
                "a noise floor divides the amplitude and must be above 0.", "");
    if (!scan.noise_floors) {
        return scan.count - count_within(scan.amplitudes, scan.count, sensor.amplitude->threshold, kLargest);
    }
    std::size_t weak = 0;
    for (std::size_t detection = 0; detection < scan.count; ++detection) {
        weak += scan.amplitude(detection) < sensor.amplitude->threshold;
    }
    return weak;
}

}  // namespace hlmb
