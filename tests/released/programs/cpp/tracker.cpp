// Every way into and out of a tracker, under every kind of model.
#include "hlmb/filter/tracker.hpp"

#include <array>
#include <cstdint>
#include <cstring>
#include <utility>
#include <vector>

#include "check.hpp"
#include "models.hpp"

namespace {

constexpr int kScans = 8;

double true_x(double time) { return 1000 + 30 * time; }
double true_y(double time) { return 2000 + 10 * time; }

// Exact measurements of one target, of about 20 dB, by the first sensor.
struct Log {
    explicit Log(const hlmb::Settings& settings) {
        const hlmb::Geometry& geometry = settings.sensors[0].geometry;
        for (int k = 0; k < kScans; ++k) {
            const auto [x0, y0, z0] = geometry.pose.position;
            const double x = true_x(k) - x0, y = true_y(k) - y0, z = 300 - z0, range = std::hypot(x, y, z);
            values[k] = {x, y};
            if (geometry.kind == hlmb::Geometry::Kind::polar) {
                values[k] = {range, std::atan2(y, x) - geometry.pose.heading, std::asin(z / range),
                             (x * (30 - geometry.pose.velocity[0]) + y * 10) / range};
            }
            hlmb::Scan& scan = scans.emplace_back();
            scan.time = k;
            scan.count = 1;
            scan.measurements.values = values[k].data();
            scan.measurements.stride = geometry.noise.rows();
            scan.amplitudes = settings.sensors[0].amplitude ? &amplitude : nullptr;
            scan.first_row = k;
        }
    }

    std::array<std::array<double, 4>, kScans> values;
    double amplitude = 14;
    std::vector<hlmb::Scan> scans;
};

std::vector<double> confirmed_rows(hlmb::Tracker& tracker) {
    std::vector<double> rows(tracker.count() * tracker.layout(false).length());
    tracker.extract(rows.data());
    return rows;
}

// Rows hold integers and NaNs, so their bits are compared.
bool same(const std::vector<double>& a, const std::vector<double>& b) {
    return !a.empty() && a.size() == b.size() && !std::memcmp(a.data(), b.data(), a.size() * sizeof(double));
}

std::vector<double> follow(const hlmb::Settings& settings) {
    hlmb::Tracker tracker(settings);
    const Log log(settings);
    for (const hlmb::Scan& scan : log.scans) tracker.step(scan);
    std::vector<double> rows = confirmed_rows(tracker);
    CHECK(tracker.count() == 1);
    const hlmb::Report track{rows.data(), tracker.layout(false)};
    CHECK(near(track.state()[0], true_x(kScans - 1), 10) && near(track.state()[1], 30, 5));
    CHECK(track.layout.state_size == 2 || near(track.state()[2], true_y(kScans - 1), 10));
    CHECK(track.existence() > 0.9 && track.covariance()[0] > 0 && track.detection() == kScans - 1);
    const auto& amplitude = settings.sensors[0].amplitude;
    if (amplitude && amplitude->estimator != Estimators::marginalised) CHECK(near(track.snr()[0], 20, 6));
    return rows;
}

void every_model() {
    std::vector<double> radar = follow(radar_by_designation());
    CHECK(same(radar, follow(radar_by_assignment())));
    const hlmb::Report track{radar.data(), hlmb::Tracker(radar_by_designation()).layout(false)};
    CHECK(track.layout.state_size == 10 && track.layout.modes == 3 && track.snr()[2] == 1);
    CHECK(near(track.modes()[0] + track.modes()[1] + track.modes()[2], 1));
    CHECK(same(follow(linear_by_designation()), follow(linear_by_assignment())));

    for (const Estimators estimator : {Estimators::conjugate, Estimators::gamma, Estimators::particles,
                                       Estimators::marginalised, Estimators::known}) {
        for (const int swerling : {1, 3, hlmb::AmplitudeModel::kUnknownType}) {
            hlmb::Settings settings = simplest();
            settings.sensors[0].amplitude = {.swerling = swerling, .threshold = 2, .estimator = estimator};
            if (estimator == Estimators::known)
                settings.sensors[0].amplitude->targets = {{20, {{0, 0, 0, 0}}}};
            follow(settings);
        }
    }
    using Clutters = hlmb::Clutter::Kind;
    for (const Clutters clutter : {Clutters::rayleigh, Clutters::swerling3, Clutters::weibull, Clutters::k}) {
        hlmb::Settings settings = simplest();
        settings.sensors[0].amplitude->clutter = clutter;
        settings.sensors[0].amplitude->clutter_shape = 1.5;
        follow(settings);
    }
    hlmb::Settings settings = simplest();
    settings.motion = {{.kind = Motions::coordinated_turn, .noise_std = 2, .turn_rate = 0.001}};
    settings.sensors[0].amplitude.reset();
    settings.sensors[0].false_alarms.reset();
    follow(settings);
}

void halves_and_runs() {
    const Log log(simplest());
    const std::vector<double> expected = follow(simplest());
    hlmb::Tracker halves(simplest());
    for (const hlmb::Scan& scan : log.scans) {
        halves.predict(scan.time);
        halves.update(scan);
    }
    CHECK(same(confirmed_rows(halves), expected));
    CHECK(throws([&] { halves.step(log.scans[0]); }) && same(confirmed_rows(halves), expected));

    hlmb::Tracker whole(simplest());
    hlmb::History history = whole.run(log.scans);
    const std::size_t last = history.size() - 1, length = history.layout().length();
    CHECK(history.layout().timed && history[last].time() == kScans - 1);
    const hlmb::History::Words words = std::move(history).release();
    CHECK(same({words.get() + last * length + 1, words.get() + (last + 1) * length}, expected));

    int polls = 0;
    const hlmb::History smoothed = hlmb::Tracker(simplest()).run(log.scans, true, [&] { ++polls; });
    CHECK(polls > 0 && smoothed.size() == kScans && near(smoothed[0].state()[1], 30, 2));
}

void optional_fields_of_a_scan() {
    hlmb::Settings settings = simplest();
    settings.sensors.push_back(settings.sensors[0]);
    settings.sensors[0].amplitude.reset();
    const double position[] = {100, 0}, noise[] = {4, 0, 0, 9}, amplitude = 28, floor = 2, time = 1;
    const hlmb::Pose pose{.position = {1000, 2000, 0}};
    const std::int64_t row = 77;
    const auto newborn = [&](double log_ratio) {
        hlmb::Tracker tracker(settings);
        tracker.step({.time = 1,
                      .sensor = 1,
                      .count = 1,
                      .measurements = {position, noise, 2},
                      .amplitudes = &amplitude,
                      .noise_floors = &floor,
                      .log_ratios = &log_ratio,
                      .times = &time,
                      .pose = &pose,
                      .rows = &row});
        std::vector<double> rows(tracker.count(hlmb::Which::all) * tracker.layout(true).length());
        tracker.extract(rows.data(), true, hlmb::Which::all, 1);
        return rows;
    };
    std::vector<double> rows = newborn(0);
    const hlmb::Report track{rows.data(), {4, 0, true}};
    CHECK(rows.size() == track.layout.length() && track.time() == 1 && track.detection() == 77);
    CHECK(near(track.state()[0], 1100, 0.1) && near(track.covariance()[10], 9, 0.1));
    CHECK(near(track.snr()[0], 20, 3) && track.snr()[1] > 0);
    CHECK(newborn(-500).empty());

    hlmb::Tracker tracker(simplest());
    std::size_t ignored = 0;
    tracker.on_ignored = [&](std::size_t count) { ignored = count; };
    const double weak = 1;
    tracker.step({.count = 1, .measurements = {.values = position, .stride = 2}, .amplitudes = &weak});
    CHECK(ignored == 1 && tracker.count(hlmb::Which::all) == 0);
}

void adding_and_removing() {
    hlmb::Tracker tracker(simplest());
    const std::int64_t sure = tracker.add_track({1, matrix(4, 1, {1, 2, 3, 4}), hlmb::Matrix::identity(4)});
    const std::int64_t doubtful = tracker.add_track(
        {.existence = 0.2, .mean = hlmb::Matrix(4, 1), .covariance = hlmb::Matrix::identity(4)});
    CHECK(tracker.count(hlmb::Which::confirmed) == 1 && tracker.count(hlmb::Which::all) == 2);
    tracker.remove_tracks(std::vector{sure});
    CHECK(tracker.snapshot().labels == std::vector{doubtful});
    CHECK(throws([&] { tracker.remove_tracks({&sure, 1}); }));
}

void moving_and_resuming() {
    const hlmb::Settings settings = radar_by_designation();
    const Log log(settings);
    hlmb::Tracker resumed(settings), assigned(simplest());
    {
        hlmb::Tracker first(settings);
        for (int k = 0; k < 3; ++k) first.step(log.scans[k]);
        resumed.restore(std::as_const(first).snapshot());
        hlmb::Tracker moved(std::move(first));
        moved.step(log.scans[3]);
        assigned = std::move(moved);
    }
    resumed.step(log.scans[3]);
    for (hlmb::Tracker* tracker : {&resumed, &assigned}) {
        for (int k = 4; k < kScans; ++k) tracker->step(log.scans[k]);
        CHECK(same(confirmed_rows(*tracker), follow(settings)) && tracker->clock().time == kScans - 1);
    }
}

// A program that stored a snapshot's fields in a file of its own can still restore them.
void a_stored_snapshot() {
    const hlmb::Snapshot stored{.clock = hlmb::Clock{.time = 5, .steps = 12, .sensor = 0},
                                .next_label = 9,
                                .sensors = {0.1, 1, 6},
                                .labels = {4},
                                .detections = {2},
                                .confirmed = {1},
                                .counts = {1},
                                .existences = {0.9},
                                .signatures = {1, 5, 500, 0},
                                .components = {1, 0, 10, 20, 30, 40, 9, 1, 8, 0, 0, 7, 0, 0, 2, 6}};
    hlmb::Tracker tracker(simplest());
    tracker.restore(stored);
    std::vector<double> rows = confirmed_rows(tracker);
    CHECK(tracker.count() == 1);
    const hlmb::Report track{rows.data(), tracker.layout(false)};
    CHECK(track.label() == 4 && track.existence() == 0.9 && track.detection() == 2);
    CHECK(track.state()[3] == 40 && near(track.covariance()[11], 2) && near(track.snr()[0], 20, 1));

    hlmb::Snapshot taken = tracker.snapshot();
    have_type<std::vector<std::int64_t>>(taken.labels, taken.detections, taken.confirmed, taken.counts);
    have_type<std::vector<double>>(taken.sensors, taken.existences, taken.signatures, taken.components);
    CHECK(taken.clock.time == 5 && taken.clock.steps == 12 && taken.next_label == 9);
    CHECK(taken.sensors == stored.sensors && taken.signatures == stored.signatures);
    CHECK(taken.components == stored.components && taken.counts == stored.counts);
    taken.existences[0] = 2;
    CHECK(throws([&] { tracker.restore(taken); }));
}

}  // namespace

int main() {
    every_model();
    halves_and_runs();
    optional_fields_of_a_scan();
    adding_and_removing();
    moving_and_resuming();
    a_stored_snapshot();
}
