// A C++ caller gets the defaults and the refusals that the manual gives for Python.
#include <functional>
#include <limits>

#include "checks.hpp"
#include "scene.hpp"

namespace checks {
namespace {

using hlmb::Settings;
using Estimator = hlmb::AmplitudeModel::Estimator;
using Kind = hlmb::MotionMode::Kind;
using Change = std::function<void(Settings&)>;

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

hlmb::SensorSettings& sensor(Settings& settings) { return settings.sensors[0]; }
hlmb::AmplitudeModel& amplitude(Settings& settings, Estimator estimator = Estimator::conjugate) {
    auto& model = sensor(settings).amplitude;
    model = model.value_or(hlmb::AmplitudeModel{});
    model->estimator = estimator;
    return *model;
}

// Every track after a lap and three empty scans, in which the existences fall.
std::vector<double> tracks_under(const Change& change) {
    const Scene scene(3);
    Settings settings = scene.settings();
    change(settings);
    hlmb::Tracker tracker(settings);
    std::vector<double> rows;
    for (int time = 0; time < Scene::kLap + 3; ++time) {
        tracker.step(time < Scene::kLap ? scene.scan(time) : hlmb::Scan{.time = static_cast<double>(time)});
        std::ranges::copy(report(tracker), std::back_inserter(rows));
    }
    return rows;
}

}  // namespace

void defaults_are_those_of_python() {
    const auto same = [](const Change& a, const Change& b) {
        return same_bits(tracks_under(a), tracks_under(b));
    };
    const auto dropping = [](std::optional<double> drop) {
        return [drop](Settings& s) {
            sensor(s).detection_probability = 0.97;
            s.extraction.confirm = 0.9;
            if (drop) s.extraction.drop = *drop;
        };
    };
    require(same(dropping({}), dropping(0.18)), "a track is dropped at a fifth of confirm");
    require(!same(dropping({}), dropping(0.1)), "a drop of 0.1 is still taken as given");

    require(same([](Settings& s) { amplitude(s, Estimator::particles); },
                 [](Settings& s) {
                     amplitude(s) = {.threshold = 2,
                                     .low_db = 6,
                                     .high_db = 40,
                                     .estimator = Estimator::particles,
                                     .samples = 31,
                                     .resample_below = 0.1};
                 }),
            "particles have their defaults");
    require(
        same([](Settings& s) { s.motion = {{Kind::constant_acceleration, 1}, {Kind::coordinated_turn, 2}}; },
             [](Settings& s) {
                 s.motion = {
                     {.kind = Kind::constant_acceleration, .noise_std = 1, .prior_std = 10, .sojourn = 20},
                     {.kind = Kind::coordinated_turn,
                      .noise_std = 2,
                      .prior_std = 0.05,
                      .turn_noise_std = 0.005,
                      .sojourn = 20}};
             }),
        "motion modes have their defaults");
}

void settings_out_of_range_are_refused() {
    const hlmb::Matrix unit = hlmb::Matrix::identity(4);
    const std::pair<const char*, Change> faults[] = {
        {"survival is 1.5", [](Settings& s) { s.survival = 1.5; }},
        {"gate is nan", [](Settings& s) { s.gate = kNan; }},
        {"threads is -1", [](Settings& s) { s.threads = -1; }},
        {"pruning.existence is 0", [](Settings& s) { s.pruning.existence = 0; }},
        {"pruning.weight is 1", [](Settings& s) { s.pruning.weight = 1; }},
        {"merge_distance is -1", [](Settings& s) { s.pruning.merge_distance = -1; }},
        {"components is 0", [](Settings& s) { s.pruning.components = 0; }},
        {"hypotheses is 0", [](Settings& s) { s.association.hypotheses = 0; }},
        {"iterations is 0", [](Settings& s) { s.association.iterations = 0; }},
        {"tolerance is 2", [](Settings& s) { s.association.tolerance = 2; }},
        {"confirm is 0", [](Settings& s) { s.extraction.confirm = 0; }},
        {"drop is 0.6", [](Settings& s) { s.extraction.drop = 0.6; }},
        {"separation is -1", [](Settings& s) { s.extraction.separation = -1; }},
        {"birth.rate is -1", [](Settings& s) { s.birth.rate = -1; }},
        {"birth.initial is -1", [](Settings& s) { s.birth.initial = -1; }},
        {"birth.speed_std is 0", [](Settings& s) { s.birth.speed_std = 0; }},
        {"birth.velocities must hold finite",
         [](Settings& s) { s.birth.velocities = {kNan * hlmb::Matrix(2, 1)}; }},
        {"birth.covariance is not positive", [&](Settings& s) { s.birth.covariance = -1.0 * unit; }},
        {"birth.existence is 2", [&](Settings& s) { s.birth.sites = {{2, hlmb::Matrix(4, 1), unit}}; }},
        {"noise_std is -1", [](Settings& s) { s.motion[0].noise_std = -1; }},
        {"sojourn is 0", [](Settings& s) { s.motion[0].sojourn = 0; }},
        {"prior_std is -1",
         [](Settings& s) { s.motion = {{.kind = Kind::coordinated_turn, .prior_std = -1}}; }},
        {"period is 0",
         [&](Settings& s) {
             s.motion = {{.kind = Kind::matrices, .matrix = unit, .noise = unit, .period = 0}};
         }},
        {"noise is 0 × 0", [&](Settings& s) { s.motion = {{.kind = Kind::matrices, .matrix = unit}}; }},
        {"noise is not positive", [](Settings& s) { sensor(s).geometry.noise = hlmb::Matrix(2, 2); }},
        {"√noise(1, 1) is 10", [](Settings& s) { sensor(s).geometry.kind = hlmb::Geometry::Kind::polar; }},
        {"pose must hold", [](Settings& s) { sensor(s).geometry.pose.heading = kNan; }},
        {"region[1] is (5, 5)", [](Settings& s) { sensor(s).region[1] = {5, 5}; }},
        {"field_of_view[0] is (1, 0)", [](Settings& s) { sensor(s).field_of_view = {{1, 0}}; }},
        {"false_alarms is -1", [](Settings& s) { sensor(s).false_alarms = -1; }},
        {"detection_probability is 95", [](Settings& s) { sensor(s).detection_probability = 95; }},
        {"fading.faded is 0", [](Settings& s) { sensor(s).fading = {10, 0}; }},
        {"swerling is 2", [](Settings& s) { amplitude(s).swerling = 2; }},
        {"threshold is -3", [](Settings& s) { amplitude(s).threshold = -3; }},
        {"(low_db, high_db) is (50, 40)", [](Settings& s) { amplitude(s).low_db = 50; }},
        {"clutter_shape is 0", [](Settings& s) { amplitude(s).clutter = hlmb::Clutter::Kind::k; }},
        {"drift_db is -1", [](Settings& s) { amplitude(s).drift_db = -1; }},
        {"samples is 1", [](Settings& s) { amplitude(s, Estimator::particles).samples = 1; }},
        {"rho is 2", [](Settings& s) { amplitude(s, Estimator::gamma).ncg.rho = 2; }},
        {"targets is empty", [](Settings& s) { amplitude(s, Estimator::known); }},
    };
    for (const auto& [start, change] : faults) {
        Settings settings = Scene(1).settings();
        change(settings);
        std::string message = "no refusal";
        try {
            const hlmb::Tracker tracker(settings);
        } catch (const std::invalid_argument& error) {
            message = error.what();
        }
        require(message.starts_with(start),
                "the refusal starts \"" + std::string(start) + "\", not: " + message);
    }
}

}  // namespace checks
