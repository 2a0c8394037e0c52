#include "hlmb/clutter/clutter_model.hpp"

#include "hlmb/clutter/k_distribution.hpp"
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

std::unique_ptr<ClutterModel> make_clutter_model(std::optional<double> false_alarms, double log_volume,
                                                 const std::optional<AmplitudeModel>& amplitude) {
    return std::make_unique<UniformClutter>(false_alarms, log_volume,
                                            amplitude ? make_amplitude(*amplitude) : nullptr);
}

}  // namespace hlmb
