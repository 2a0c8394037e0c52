// Background: what else, besides a track, could have caused each detection. It may be clutter, of the
// intensity κ, or one of the u targets that the sensor has yet to find in its region of volume V:
//
//     b_j = u · detection_probability · v∞ · g(y_j | new target) / V.
//
// Where false alarms are very rare, a learnt level may be that of the targets' first echoes, and no later
// target would stand above it. So g / V gains the term  doubt · κ_j / rate:  a new target may be like that
// "clutter".
#pragma once

#include "hlmb/filter/model.hpp"
#include "hlmb/support/workers.hpp"

namespace hlmb {

// Each array has an entry for each detection, and stale ones beyond.
struct Background {
    std::vector<double> power;             // y = a² / 2; negative if the detection is ignored
    std::vector<double> log_intensity;     // of κ + b
    std::vector<double> newborn_share;     // b / (κ + b)
    std::vector<double> log_newborn_echo;  // of g(y | new target)
    std::vector<double> level;             // of the noise; empty if it is taken for 1
    std::vector<Location> locations;       // empty unless something needs them

    static bool is_ignored(double power) { return power < 0; }
    bool ignored(std::size_t detection) const { return is_ignored(power[detection]); }
    Model::Echo echo(std::size_t j) const {
        return {power[j], level.empty() ? 1 : level[j], locations.empty() ? 0 : locations[j].range};
    }
};

struct BackgroundWorkspace {
    std::vector<double> power, log_clutter;  // the first is never negative
    SnrWorkspace snr;
};

// Some target is always left to be found, even where none may be born. Otherwise an echo too strong for
// clutter would force itself on any track, however far away.
inline constexpr double kFewestUndetected = 1e-12;

// Less doubt than this is not worth its cost.
inline constexpr double kLeastDoubt = 0.01;

// The integral of b, which is how many targets a scan should detect for the first time.
inline double expected_newborns(const Model& model, const Sensor& sensor) {
    const double doubt = sensor.clutter->doubt();
    const double like_clutter = doubt > kLeastDoubt && sensor.clutter->expected_rate() > 0 ? doubt : 0;
    return model.undetected(sensor) *
           (sensor.newborn_pd() +
            like_clutter * sensor.settings.detection_probability * sensor.visible_share());
}

inline void weigh_run(const Model& model, const Sensor& sensor, const Scan& scan, std::size_t first,
                      std::size_t count, Background& background, BackgroundWorkspace& workspace) {
    const double undetected = std::max(model.undetected(sensor), kFewestUndetected);
    const double log_birth =
        std::log(undetected * sensor.settings.detection_probability * sensor.visible_share()) -
        sensor.log_volume;
    const std::span power(room_in(workspace.power, count), count);
    for (std::size_t i = 0; i < count; ++i) power[i] = std::abs(background.power[first + i]);
    double *clutter = room_in(workspace.log_clutter, count), *newborn = &background.log_newborn_echo[first];
    double* level = sensor.learns_level ? &background.level[first] : nullptr;
    sensor.clutter->score(scan, first, power, clutter, level);
    sensor.estimator->score_newborn(power, level, newborn, workspace.snr);
    double* share = &background.newborn_share[first];
    const double doubt = sensor.clutter->doubt(), rate = sensor.clutter->expected_rate();
    if (doubt > kLeastDoubt && rate > 0) {
        const double log_weight = std::log(doubt) - std::log(rate) + sensor.log_volume;
        mix_logs({newborn, 0}, {clutter, log_weight}, newborn, share, count);
    }
    for (std::size_t i = 0; scan.log_ratios && i < count; ++i) clutter[i] -= scan.log_ratios[first + i];
    mix_logs({clutter, 0}, {newborn, log_birth}, &background.log_intensity[first], share, count);
}

inline void find_powers(const Sensor& sensor, const Scan& scan, std::size_t first, std::size_t count,
                        double* power) {
    if (!sensor.settings.amplitude) {
        std::fill_n(power + first, count, 0.0);
        return;
    }
    const double threshold = sensor.settings.amplitude->threshold,
                 saturation = sensor.estimator->saturation();
    const double* amplitudes = scan.amplitudes;
    if (scan.noise_floors) {
        for (std::size_t j = first; j < first + count; ++j) power[j] = scan.amplitude(j);
        amplitudes = power;
    }
    find_powers(amplitudes + first, threshold, saturation, power + first, count);
}

// Judges how many of the first detections are targets. weigh() fills the background.
template <class Weigh>
inline void judge_first_scan(const Model& model, Sensor& sensor, const Background& background,
                             std::size_t count, Weigh weigh) {
    weigh();
    const auto detections = static_cast<double>(
        std::ranges::count_if(std::span(background.power).first(count), [](double p) { return p >= 0; }));
    const auto expect = [&](double echoes) {
        if (!sensor.measurement->starts_tracks()) echoes = 0;
        sensor.undetected = model.settings.birth.initial.value_or(
            std::max(1.0, echoes / std::max(sensor.newborn_pd(), 0.01)));
        sensor.clutter->guess_rate(std::max(detections - echoes, 0.0));
    };
    if (const double given = sensor.clutter->rate(); sensor.clutter->given()) {
        return expect(detections - given - 2 * std::sqrt(given));
    }

    // Expectation-maximisation. Where nothing tells targets from clutter, it stays at its cautious start.
    expect(detections / 10);
    for (int round = 0; round < 10; ++round) {
        weigh();
        double echoes = 0;
        for (std::size_t i = 0; i < count; ++i) {
            echoes += background.ignored(i) ? 0 : background.newborn_share[i];
        }
        expect(echoes);
    }
}

// A sensor's first scan also sets its undetected targets and, unless it was given, its false-alarm rate.
inline void weigh_background(const Model& model, Sensor& sensor, const Scan& scan, Background& background,
                             Workers workers, PerThread<BackgroundWorkspace>& workspaces) {
    for (auto* column : {&background.power, &background.log_intensity, &background.newborn_share,
                         &background.log_newborn_echo}) {
        room_in(*column, scan.count);
    }
    resize(background.level, sensor.learns_level ? scan.count : 0);
    const bool located =
        sensor.clutter->needs_locations() || sensor.range_exponent > 0 ||
        (!model.settings.birth.exclusion_zones.empty() && sensor.measurement->starts_tracks());
    resize(background.locations, located ? scan.count : 0);
    if (located) sensor.measurement->locate(scan, background.locations.data());
    workers.for_runs(scan.count, 4096, [&](std::size_t first, std::size_t count, std::size_t) {
        find_powers(sensor, scan, first, count, background.power.data());
    });
    sensor.clutter->begin(scan, background.locations.data(), {background.power.data(), scan.count});
    const auto weigh = [&] {
        workers.for_runs(scan.count, 1024, [&](std::size_t first, std::size_t count, std::size_t thread) {
            weigh_run(model, sensor, scan, first, count, background, workspaces[thread]);
        });
    };
    if (!sensor.clutter->started()) judge_first_scan(model, sensor, background, scan.count, weigh);
    weigh();
}

}  // namespace hlmb
