#include "hlmb/filter/sensor.hpp"

#include <cmath>

#include "hlmb/amplitude/scoring.hpp"

namespace hlmb {
namespace {

// Some target is always left to be found, even where none may be born. Otherwise an echo too strong for
// clutter would force itself on any track, however far away.
constexpr double kFewestUndetected = 1e-12;

// The false-alarm rate is a mean over about this many scans.
constexpr double kScansRemembered = 50;

}  // namespace

Sensor::Sensor(const SensorSettings& settings, const BirthSettings& birth, const Matrix& prior,
               std::size_t offset)
    : settings_(settings),
      observer_(settings.geometry, prior),
      estimator_(settings.amplitude ? make_estimator(*settings.amplitude) : std::make_unique<SnrEstimator>()),
      initial_(birth.initial),
      births_(birth.sites.empty()),
      offset_(offset) {
    if (const auto& amplitude = settings.amplitude) {
        clutter_.emplace(amplitude->clutter, amplitude->clutter_shape, power_of(amplitude->threshold));
    }
    for (const Interval& side : settings.region) log_volume_ += std::log(side.high - side.low);
    memory.false_alarms = settings.false_alarms.value_or(0);
}

double Sensor::visible_share() const {
    const auto& fading = settings_.fading;
    return fading ? fading->visible / (fading->visible + fading->faded) : 1;
}

double Sensor::newborn_detection_probability() const {
    return settings_.detection_probability * visible_share() *
           std::min(estimator_->newborn_exceedance(), 1.0);
}

// A learnt rate gets half a false alarm of doubt, so that a run of clean scans does not rule clutter out.
double Sensor::false_alarms() const {
    return memory.false_alarms + (settings_.false_alarms ? 0 : 0.5 / (1 + memory.scans));
}

double Sensor::blind_newborn_existence() const {
    const double newborns = births_ ? memory.undetected * newborn_detection_probability() : 0;
    return newborns > 0 ? newborns / (newborns + false_alarms()) : 1;
}

void Sensor::weigh(const Scan& scan, Background& background, Workers& workers) const {
    const double undetected = std::max(births_ ? memory.undetected : 0, kFewestUndetected);
    const double log_clutter = std::log(false_alarms()) - log_volume_;
    const double log_birth =
        std::log(undetected * settings_.detection_probability * visible_share()) - log_volume_;
    const double threshold = settings_.amplitude ? settings_.amplitude->threshold : 0,
                 saturation = estimator_->saturation();

    workers.for_runs(scan.count, 1024, [&](std::size_t first, std::size_t count, Scratch& scratch) {
        const std::span power(&background.power[first], count);
        double *clutter = &background.log_intensity[first], *newborn = &background.log_newborn_echo[first];
        if (clutter_) {
            for (std::size_t i = 0; i < count; ++i) {
                power[i] = std::clamp(power_of(scan.amplitude(first + i)), 1e-100, saturation);
            }
            clutter_->score(power, clutter);
        } else {
            std::ranges::fill(power, 0.0);
            std::fill_n(clutter, count, 0.0);
        }
        for (std::size_t i = 0; scan.log_ratios && i < count; ++i) clutter[i] -= scan.log_ratios[first + i];
        estimator_->score_newborn(power, newborn, scratch.snr);
        mix_logs({clutter, log_clutter}, {newborn, log_birth}, clutter, &background.newborn_share[first],
                 count);
        for (std::size_t i = 0; clutter_ && i < count; ++i) {
            power[i] = scan.amplitude(first + i) < threshold ? -1 : power[i];
        }
    });
}

// Judges how many of the first detections are targets.
void Sensor::take_first_look(const Scan& scan, Background& background, Workers& workers) {
    weigh(scan, background, workers);
    const auto detections =
        static_cast<double>(std::ranges::count_if(background.power, [](double p) { return p >= 0; }));
    const auto expect = [&](double echoes) {
        memory.undetected =
            initial_.value_or(std::max(1.0, echoes / std::max(newborn_detection_probability(), 0.01)));
        memory.false_alarms = settings_.false_alarms.value_or(std::max(detections - echoes, 0.0));
    };
    if (const auto& given = settings_.false_alarms) {
        return expect(detections - *given - 2 * std::sqrt(*given));
    }

    // Expectation-maximisation. Where nothing tells targets from clutter, it stays at its cautious start.
    expect(detections / 10);
    for (int round = 0; round < 10; ++round) {
        weigh(scan, background, workers);
        double echoes = 0;
        for (std::size_t i = 0; i < scan.count; ++i) {
            echoes += background.ignored(i) ? 0 : background.newborn_share[i];
        }
        expect(echoes);
    }
}

void Sensor::look(const Scan& scan, Background& background, Workers& workers) {
    observer_.move_to(scan.pose ? *scan.pose : settings_.geometry.pose);
    for (auto* column : {&background.power, &background.log_intensity, &background.newborn_share,
                         &background.log_newborn_echo}) {
        column->resize(scan.count);
    }
    if (memory.scans == 0) take_first_look(scan, background, workers);
    weigh(scan, background, workers);
}

void Sensor::learn(double false_alarms) {
    memory.undetected *= 1 - newborn_detection_probability();
    memory.scans = memory.scans * (1 - 1 / kScansRemembered) + 1;
    if (!settings_.false_alarms) {
        memory.false_alarms = std::lerp(memory.false_alarms, false_alarms, 1 / memory.scans);
    }
}

}  // namespace hlmb
