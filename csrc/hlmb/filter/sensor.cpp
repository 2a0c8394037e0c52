#include "hlmb/filter/sensor.hpp"

namespace hlmb {

Sensor::Sensor(const SensorSettings& given, std::size_t state_offset, MeasurementFactory make_measurement)
    : settings(given),
      measurement(make_measurement(given.geometry)),
      estimator(given.amplitude ? make_estimator(*given.amplitude) : std::make_unique<SnrEstimator>()),
      offset(state_offset) {
    const auto size = static_cast<std::size_t>(measurement->size());
    if (given.region.size() != size || given.field_of_view.size() > size) {
        refuse("a sensor's region needs one interval for each measured coordinate.");
    }
    measurement->space().check("region", given.region);
    measurement->space().check("field_of_view", given.field_of_view);
    check_pose(given.geometry.pose);
    checked("Sensor.detection_probability", given.detection_probability);
    if (given.fading) {
        checked("Fading.visible", given.fading->visible, "fading.visible");
        checked("Fading.faded", given.fading->faded, "fading.faded");
    }
    for (const Interval& side : given.region) log_volume += std::log(side.high - side.low);
    clutter = make_clutter_model(given.false_alarms, log_volume, given.amplitude);
}

}  // namespace hlmb
