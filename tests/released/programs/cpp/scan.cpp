// The fields of a scan: their order, types and defaults. tracker.cpp shows what they do.
#include "hlmb/filter/scan.hpp"

#include <cstdint>

#include "check.hpp"

int main() {
    const double values[] = {1, 2}, noise[] = {4, 0, 0, 4}, amplitude = 6, floor = 2, ratio = 1, time = 0.5;
    const std::int64_t row = 9;
    const hlmb::Pose pose{.heading = 1};
    const hlmb::Scan scan{.time = 1,
                          .sensor = 2,
                          .count = 1,
                          .measurements = hlmb::Measurements{.values = values, .noise = noise, .stride = 2},
                          .amplitudes = &amplitude,
                          .noise_floors = &floor,
                          .log_ratios = &ratio,
                          .times = &time,
                          .pose = &pose,
                          .rows = &row,
                          .first_row = 3};
    have_type<double>(scan.time);
    have_type<int>(scan.sensor);
    have_type<std::size_t>(scan.count, scan.measurements.stride);
    have_type<const double*>(scan.measurements.values, scan.measurements.noise, scan.amplitudes,
                             scan.noise_floors, scan.log_ratios, scan.times);
    have_type<const hlmb::Pose*>(scan.pose);
    have_type<const std::int64_t*>(scan.rows);
    have_type<std::int64_t>(scan.first_row);
    static_assert(hlmb::kMaxDetections >= 100'000'000);

    const hlmb::Scan listed{1, 2, 1, {values, noise, 2}, &amplitude, &floor, &ratio, &time, &pose, &row, 3};
    CHECK(listed.measurements.noise == noise && listed.times == &time && listed.first_row == 3);

    const hlmb::Scan blank;
    CHECK(blank.time == 0 && blank.sensor == 0 && blank.count == 0 && blank.first_row == 0);
    CHECK(!blank.measurements.values && !blank.measurements.noise && blank.measurements.stride == 0);
    CHECK(!blank.amplitudes && !blank.noise_floors && !blank.log_ratios);
    CHECK(!blank.times && !blank.pose && !blank.rows);
}
