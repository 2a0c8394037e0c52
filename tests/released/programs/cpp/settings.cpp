// The types and defaults of the settings, and the matrices in which they are given.
#include "hlmb/filter/settings.hpp"

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "check.hpp"
#include "models.hpp"

namespace {

void types() {
    const hlmb::Settings settings = radar_by_designation();
    const hlmb::MotionMode& mode = settings.motion[0];
    const hlmb::SensorSettings& sensor = settings.sensors[0];
    const hlmb::Geometry& geometry = sensor.geometry;
    const hlmb::AmplitudeModel& amplitude = *sensor.amplitude;
    const hlmb::BirthSettings& birth = settings.birth;
    const hlmb::BirthSite site = linear_by_designation().birth.sites[0];

    have_type<double>(settings.survival, settings.gate, birth.rate, birth.speed_std, site.existence);
    have_type<double>(mode.noise_std, mode.prior_std, mode.turn_noise_std, mode.period, mode.sojourn);
    have_type<double>(sensor.detection_probability, sensor.region[0].low, sensor.region[0].high,
                      sensor.fading->visible, sensor.fading->faded, geometry.pose.heading);
    have_type<double>(amplitude.threshold, amplitude.low_db, amplitude.high_db, amplitude.clutter_shape,
                      amplitude.drift_db, amplitude.jump_rate, amplitude.proposal_std,
                      amplitude.resample_below, amplitude.ncg.delta, amplitude.ncg.rho, amplitude.ncg.scale,
                      amplitude.targets[0].snr_db);
    have_type<double>(settings.pruning.existence, settings.pruning.weight, settings.pruning.merge_distance,
                      settings.extraction.confirm, settings.extraction.drop, settings.extraction.separation);
    have_type<int>(settings.threads, settings.pruning.components, amplitude.swerling, amplitude.samples);
    have_type<bool>(mode.continuous, geometry.elevation, geometry.range_rate, geometry.unscented);
    have_type<std::uint64_t>(settings.seed);
    have_type<std::optional<double>>(mode.turn_rate, sensor.false_alarms, birth.initial);
    have_type<hlmb::Matrix>(mode.matrix, mode.noise, geometry.matrix, geometry.noise, site.mean,
                            site.covariance);
    have_type<std::optional<hlmb::Matrix>>(birth.covariance);
    have_type<std::vector<hlmb::Matrix>>(birth.velocities);
    have_type<std::vector<hlmb::Interval>>(sensor.region, sensor.field_of_view);
    have_type<std::array<double, 3>>(geometry.pose.position, geometry.pose.velocity);
    have_type<std::vector<std::array<double, 4>>>(amplitude.targets[0].waypoints);
    have_type<hlmb::AssociationSettings>(settings.association);

    CHECK(geometry.pose == radar_by_assignment().sensors[0].geometry.pose);
    CHECK(geometry.pose == hlmb::Pose{{10, 20, 5}, {1, 0, 0}, 0.1} && geometry.pose != hlmb::Pose{});
}

// The defaults that differed from Python's are not promised, and so are not here.
void defaults() {
    const hlmb::Settings settings;
    CHECK(settings.motion.empty() && settings.sensors.empty());
    CHECK(settings.survival == 0.99 && settings.gate == 6 && settings.seed == 0 && settings.threads == 1);
    CHECK(settings.pruning.existence == 1e-2 && settings.pruning.weight == 1e-3);
    CHECK(settings.pruning.merge_distance == 2 && settings.pruning.components == 8);
    CHECK(settings.extraction.confirm == 0.5 && settings.extraction.separation == 0);
    const hlmb::BirthSettings& birth = settings.birth;
    CHECK(birth.rate == 0.1 && !birth.initial && birth.speed_std == 100);
    CHECK(birth.velocities.empty() && !birth.covariance && birth.sites.empty());

    const hlmb::MotionMode mode;
    CHECK(mode.kind == Motions::constant_velocity && mode.noise_std == 0 && !mode.continuous);
    CHECK(!mode.turn_rate && mode.period == 1);

    const hlmb::SensorSettings sensor;
    CHECK(sensor.field_of_view.empty() && !sensor.false_alarms && sensor.detection_probability == 0.95);
    CHECK(!sensor.fading && !sensor.amplitude);
    const hlmb::Geometry& geometry = sensor.geometry;
    CHECK(geometry.kind == hlmb::Geometry::Kind::position &&
          geometry.pose == hlmb::Pose{{0, 0, 0}, {0, 0, 0}, 0});
    CHECK(!geometry.elevation && !geometry.range_rate && !geometry.unscented);

    const hlmb::AmplitudeModel amplitude;
    CHECK(amplitude.swerling == 1 && amplitude.threshold == 0 && amplitude.high_db == 40);
    CHECK(amplitude.clutter == hlmb::Clutter::Kind::rayleigh && amplitude.estimator == Estimators::conjugate);
    CHECK(amplitude.drift_db == 0.5 && amplitude.jump_rate == 0 && amplitude.proposal_std == 0);
    CHECK(amplitude.ncg.delta == 0 && amplitude.ncg.rho == 0.999 && amplitude.ncg.scale == 0.01);
    CHECK(hlmb::AmplitudeModel::kUnknownType == 0);
}

void matrices() {
    static_assert(hlmb::kMaxState >= 16 && hlmb::kMaxMeasurement >= 8);
    const double entries[] = {1, 2, 3, 4, 5, 6};
    const hlmb::Matrix a(2, 3, entries);
    CHECK(a.rows() == 2 && a.columns() == 3 && a.size() == 6 && a(1, 0) == 4 && a.data()[2] == 3);
    CHECK(hlmb::Matrix().size() == 0 && hlmb::Matrix(2, 2)(1, 1) == 0);

    hlmb::Matrix b = a * a.transposed() + 2 * hlmb::Matrix::identity(2) - diagonal({1, 0});
    CHECK(b(0, 0) == 15 && b(0, 1) == 32 && b(1, 1) == 79);
    b = hlmb::Matrix(3, 1);
    b(1) = 7;
    b.data()[2] = 8;
    CHECK((a * b)(0) == 38);
    const hlmb::Batch<const double> shared = a.shared();
    CHECK(shared.data == a.data() && shared.item == 0 && shared.row == 3 && shared.column == 1);
}

}  // namespace

int main() {
    types();
    defaults();
    matrices();
}
