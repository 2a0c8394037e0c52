#include "hlmb/filter/stages.hpp"

namespace hlmb {

Look make_look(const Model& model, const Scan& scan, const Background& background, double lag,
               std::uint64_t key) {
    const Sensor& sensor = model.sensors[scan.sensor];
    Look look{model,      sensor, scan,
              background, key,    model.least_existence(),
              lag,        {},     sensor.settings().geometry.noise};
    if (scan.times && scan.count > 0) {
        const auto [earliest, latest] = std::minmax_element(scan.times, scan.times + scan.count);
        look.delay = {scan.time - *latest, scan.time - *earliest};
    }
    const Measurements& given = scan.measurements;
    if (given.noise && scan.count > 0) {
        const int size = look.noise.rows();
        look.noise = Matrix(size, size);
        for (std::size_t detection = 0; detection < scan.count; ++detection) {
            for (int i = 0; i < size; ++i) {
                look.noise(i, i) =
                    std::max(look.noise(i, i), given.noise_of(detection)[i * (given.stride + 1)]);
            }
        }
    }
    return look;
}

void Look::correct(Components& components, std::span<const std::int32_t> detections, Scratch& scratch,
                   double* log_likelihood, double* distance) const {
    if (scan.times) {
        scratch.steps.clear();
        for (const std::int32_t detection : detections) scratch.steps.push_back(lag - delay_of(detection));
        model.motion.propagate(components, 0, scratch.steps.data());
    }
    sensor.observer().correct(components, scan.measurements, detections, log_likelihood, distance);
}

void Look::catch_up(Components& components, std::span<const std::int32_t> detections,
                    Scratch& scratch) const {
    if (!scan.times) return;
    scratch.steps.clear();
    for (const std::int32_t detection : detections) scratch.steps.push_back(delay_of(detection));
    model.motion.propagate(components, 0, scratch.steps.data());
}

}  // namespace hlmb
