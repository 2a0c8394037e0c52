// Tracks one target among false alarms, with no Python. Fails unless it finds the target.
#include <cmath>
#include <cstdio>
#include <exception>
#include <random>
#include <vector>

#include "hlmb/filter/tracker.hpp"

int main() try {
    constexpr double kNoiseStd = 20, kThreshold = 2;
    hlmb::Tracker tracker({
        .motion = {{.kind = hlmb::MotionMode::Kind::constant_velocity, .noise_std = 2}},
        .sensors = {{.geometry = {.noise = kNoiseStd * kNoiseStd * hlmb::Matrix::identity(2)},
                     .region = {{0, 12e3}, {0, 12e3}},
                     .false_alarms = 20,
                     .amplitude = hlmb::AmplitudeModel{.swerling = 1, .threshold = kThreshold}}},
    });

    std::mt19937_64 engine(std::mt19937_64::default_seed);
    std::normal_distribution<double> noise(0, kNoiseStd);
    std::uniform_real_distribution<double> anywhere(0, 12e3);
    std::exponential_distribution<double> power;
    double x = 1000, y = 2000;
    for (int second = 0; second < 30; ++second) {
        x += 100;
        y += 50;
        std::vector<double> positions = {x + noise(engine), y + noise(engine)}, amplitudes = {15};
        for (int alarm = 0; alarm < 20; ++alarm) {
            positions.insert(positions.end(), {anywhere(engine), anywhere(engine)});
            amplitudes.push_back(std::sqrt(kThreshold * kThreshold + 2 * power(engine)));
        }
        tracker.step({.time = static_cast<double>(second),
                      .count = amplitudes.size(),
                      .measurements = {.values = positions.data(), .stride = 2},
                      .amplitudes = amplitudes.data()});
    }

    const hlmb::ReportLayout layout = tracker.layout(false);
    std::vector<double> rows(tracker.count() * layout.length());
    tracker.extract(rows.data());
    bool found = false;
    for (std::size_t i = 0; i < tracker.count(); ++i) {
        const hlmb::Report track{&rows[i * layout.length()], layout};
        const double* state = track.state();
        std::printf("track %lld at (%.0f, %.0f) m, moving at (%.0f, %.0f) m/s, SNR %.1f dB\n",
                    static_cast<long long>(track.label()), state[0], state[2], state[1], state[3],
                    *track.snr());
        found = found || std::hypot(state[0] - x, state[2] - y) < 3 * kNoiseStd;
    }
    return found ? 0 : 1;
} catch (const std::exception& error) {
    std::puts(error.what());
    return 1;
}
