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
    const MeasurementSpace& space = measurement->space();
    space.cut_to_period(settings.region);
    space.cut_to_period(settings.field_of_view);
    if (settings.clutter_map) space.cut_to_period(settings.clutter_map->region);
    space.check("region", settings.region);
    space.check("field_of_view", settings.field_of_view);
    measurement->set_rate_span(settings.region.back().high - settings.region.back().low);
    check_pose(given.geometry.pose, measurement->axes());
    checked("Sensor.detection_probability", given.detection_probability);
    if (given.fading) {
        checked("Fading.visible", given.fading->visible, "fading.visible");
        checked("Fading.faded", given.fading->faded, "fading.faded");
    }
    const auto check_distances = [&](const char* key, const std::string& name,
                                     const std::vector<double>& distances) {
        if (distances.size() != size) {
            refuse(name + " needs one number for each of the " + std::to_string(size) +
                   " measured coordinates.");
        }
        for (std::size_t axis = 0; axis < size; ++axis) {
            if (checked(key, distances[axis], name) <= space.period[axis] ||
                space.is_range_rate(static_cast<int>(axis)))
                continue;
            refuse(name + "[" + std::to_string(axis) + "] is " + to_text(distances[axis]) +
                   ", more than a full turn. Give bearings in radians.");
        }
    };
    if (!given.merge_distance.empty()) {
        check_distances("Sensor.merge_distance", "merge_distance", given.merge_distance);
    }
    if (given.side_lobes) {
        check_distances("SideLobes.distance", "side_lobes.distance", given.side_lobes->distance);
        checked("SideLobes.below_db", given.side_lobes->below_db);
    }
    if (given.amplitude) {
        learns_level = given.amplitude->clutter == Clutter::Kind::learnt;
        range_exponent = given.amplitude->range_exponent;
    }
    if (range_exponent > 0 && !measurement->locates()) {
        refuse("range_exponent needs ranges, which only a PositionSensor or a RangeBearingSensor gives.");
    }
    log_volume = hlmb::log_volume(settings.region);
    clutter = make_clutter_model(given.false_alarms, settings.clutter_map, given.amplitude, settings.region,
                                 *measurement);
}

}  // namespace hlmb
