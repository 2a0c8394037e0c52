#include "hlmb/clutter/clutter_model.hpp"

#include "hlmb/clutter/k_distribution.hpp"
#include "hlmb/clutter/mapped.hpp"
#include "hlmb/clutter/swerling_clutter.hpp"
#include "hlmb/clutter/uniform.hpp"
#include "hlmb/clutter/weibull.hpp"

namespace hlmb {
namespace {

std::unique_ptr<ClutterAmplitude> make_amplitude(const AmplitudeModel& model) {
    const double threshold = power_of(model.threshold), shape = model.clutter_shape;
    if (model.clutter == Clutter::Kind::k) return std::make_unique<KClutter>(shape, threshold);
    if (model.clutter == Clutter::Kind::weibull) return std::make_unique<WeibullClutter>(shape, threshold);
    if (model.clutter == Clutter::Kind::swerling3) return std::make_unique<SwerlingClutter<3>>(threshold);
    return std::make_unique<SwerlingClutter<1>>(threshold);
}

}  // namespace

std::unique_ptr<ClutterModel> make_clutter_model(std::optional<double> false_alarms,
                                                 const std::optional<ClutterMap>& map,
                                                 const std::optional<AmplitudeModel>& amplitude,
                                                 const std::vector<Interval>& region,
                                                 const MeasurementModel& measurement) {
    const bool learnt = amplitude && amplitude->clutter == Clutter::Kind::learnt;
    auto law = amplitude && !learnt ? make_amplitude(*amplitude) : nullptr;
    if (!map && !learnt) {
        return std::make_unique<UniformClutter>(false_alarms, log_volume(region), std::move(law));
    }
    if (map && false_alarms) {
        refuse("false_alarms is given, but clutter_map says how many there are. Leave one out.");
    }
    if (map && map->ground && map->region.empty() && !map->false_alarms.empty()) {
        refuse("clutter_map needs the region of ground that its false_alarms cover.");
    }
    // Without a map, the amplitudes are learnt in a single cell.
    ClutterMap settings = map.value_or(ClutterMap{.cells = std::vector(region.size(), 1)});
    if (false_alarms) settings.false_alarms = {checked("Sensor.false_alarms", *false_alarms)};
    return std::make_unique<MappedClutter>(settings, Cells(settings, region, measurement),
                                           learnt ? std::optional(amplitude->threshold) : std::nullopt,
                                           std::move(law));
}

}  // namespace hlmb
