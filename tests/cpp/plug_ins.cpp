// A sensor that the core has never heard of, written in this one file.
#include <random>

#include "checks.hpp"
#include "scene.hpp"

namespace checks {
namespace {

using hlmb::Matrix;

// Measures [bearing, ln range] from the origin, so its first coordinate is the periodic one.
class LogPolar final : public hlmb::MeasurementModel {
  public:
    explicit LogPolar(const Matrix& noise) : MeasurementModel(noise, 2, 4) {
        space_.period[0] = hlmb::kFullTurn;
    }

    void set_prior(const Matrix& prior) override { conditioned_ = {prior, hlmb::position_matrix(2, 4)}; }

    void start(const hlmb::Scan& scan, hlmb::DetectionIndices detections, const Matrix& mean,
               hlmb::Components& newborns, double* log_likelihood, hlmb::LocalModels&) const override {
        for (std::size_t i = 0; i < detections.size(); ++i) {
            const double* z = scan.measurements[detections[i]];
            const double x = std::exp(z[1]) * std::cos(z[0]), y = std::exp(z[1]) * std::sin(z[0]);
            const double place[] = {x, y}, slope[] = {-y, x, x, y};
            const Matrix spread = congruence(conditioned_.gain * Matrix(2, 2, slope), noise_);
            newborns[i].set(mean + conditioned_.gain * Matrix(2, 1, place), conditioned_.covariance + spread);
            log_likelihood[i] = 0;
        }
    }

  private:
    void linearise(const hlmb::Components& states, const hlmb::Looks& looks,
                   hlmb::LocalModels& models) const override {
        for (std::size_t i = 0; i < states.size(); ++i) {
            const double x = states[i].mean()[0], y = states[i].mean()[2], r2 = x * x + y * y;
            const double z[] = {std::atan2(y, x), std::log(r2) / 2};
            const double slope[] = {-y / r2, 0, x / r2, 0, x / r2, 0, y / r2, 0};
            const Matrix h(2, 4, slope);
            set_model(states, looks, i, {h, Matrix(2, 1, z) - h * states[i].mean_vector(), Matrix(2, 2)},
                      models);
        }
    }

    hlmb::ConditionedPrior conditioned_;
};

}  // namespace

// The target creeps across the bearing ±π, among enough false alarms for the grid to be used.
void a_new_sensor_is_one_file() {
    constexpr double kStd = 2e-3, kPi = std::numbers::pi;
    const hlmb::Settings settings{.motion = {{.noise_std = 0.1}},
                                  .sensors = {{.geometry = {.noise = kStd * kStd * Matrix::identity(2)},
                                               .region = {{-kPi, kPi}, {7, 9}},
                                               .false_alarms = 100,
                                               .amplitude = hlmb::AmplitudeModel{.threshold = 2}}},
                                  .birth = {.speed_std = 5}};
    for (const bool timed : {false, true}) {
        hlmb::Tracker tracker(settings,
                              [](const hlmb::Geometry& geometry) -> std::unique_ptr<hlmb::MeasurementModel> {
                                  return std::make_unique<LogPolar>(geometry.noise);
                              });
        std::mt19937_64 engine(1);
        std::normal_distribution<double> noise(0, kStd);
        std::uniform_real_distribution<double> bearing(-kPi, kPi), log_range(7, 9);
        std::int64_t label = -1;
        for (int time = 0; time < 60; ++time) {
            const double x = -5000, y = 30.0 - time;
            std::vector<double> z = {hlmb::wrap(std::atan2(y, x) + noise(engine)),
                                     std::log(std::hypot(x, y)) + noise(engine)};
            while (z.size() < 202) z.insert(z.end(), {bearing(engine), log_range(engine)});
            std::vector<double> amplitudes(101, 2.2), times(101, time);
            amplitudes[0] = 12;
            tracker.step({.time = times[0],
                          .count = 101,
                          .measurements = {.values = z.data(), .stride = 2},
                          .amplitudes = amplitudes.data(),
                          .times = timed ? times.data() : nullptr});
            require(tracker.count() == 1, "the target has the only track");
            std::vector<double> row = report(tracker);
            const hlmb::Report track{row.data(), tracker.layout(false)};
            if (time == 0) label = track.label();
            require(track.label() == label && track.detection() == 0, "that track takes each echo");
            require(std::hypot(track.state()[0] - x, track.state()[2] - y) < 4 * kStd * 5000,
                    "it lies on the target");
        }
    }
}

}  // namespace checks
