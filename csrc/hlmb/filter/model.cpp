#include "hlmb/filter/model.hpp"

#include <stdexcept>
#include <string>
#include <utility>

namespace hlmb {
namespace {

void require_size(const char* name, const Matrix& matrix, int size) {
    if (matrix.rows() == size) return;
    throw std::invalid_argument(std::string(name) + " is for a state of " + std::to_string(matrix.rows()) +
                                " numbers, but the motion's state has " + std::to_string(size) + ".");
}

// As many as any sensor sees. A matrix does not say, but only one number of axes gives it the right width.
int count_axes(const Settings& settings) {
    int axes = 1;
    for (const SensorSettings& sensor : settings.sensors) {
        const Geometry& geometry = sensor.geometry;
        int seen = geometry.kind == Geometry::Kind::polar ? 2 + geometry.elevation : geometry.noise.rows();
        if (geometry.kind == Geometry::Kind::matrix) {
            const int width = geometry.matrix.columns();
            for (seen = 3;
                 seen > 1 && (2 * seen > width || Motion::state_size(seen, settings.motion) != width);) {
                --seen;
            }
        }
        axes = std::max(axes, seen);
    }
    return axes;
}

// Where motion and sensor are both given as matrices, the state may be in any order.
bool knows_layout(const Settings& settings, const Geometry& geometry) {
    return geometry.kind != Geometry::Kind::matrix || settings.motion[0].kind != MotionMode::Kind::matrices;
}

Matrix birth_covariance(const Settings& settings, const Motion& motion, const Geometry& geometry) {
    if (settings.birth.covariance) return *settings.birth.covariance;
    // A position that the sensor does not measure, such as a height, keeps the first spread. The second is so
    // wide that a measurement which mixes a position with a velocity is put down to the position.
    constexpr double kUnseenStd = 5e3, kSeenStd = 1e7;
    const bool given = geometry.kind == Geometry::Kind::matrix;
    const bool known_layout = knows_layout(settings, geometry);
    const int size = motion.state_size();
    Matrix covariance(size, size);
    for (int i = 0; i < size; ++i) {
        bool seen = false;
        for (int row = 0; given && i < geometry.matrix.columns() && row < geometry.matrix.rows(); ++row) {
            seen = seen || geometry.matrix(row, i) != 0;
        }
        const bool position = known_layout && i % 2 == 0 && i < 2 * motion.axes();
        const double spread = !position ? settings.birth.speed_std : seen ? kSeenStd : kUnseenStd;
        covariance(i, i) = motion.added_variance()(i) > 0 ? motion.added_variance()(i) : spread * spread;
    }
    return covariance;
}

}  // namespace

Model::Model(Settings given) : settings(std::move(given)), motion(count_axes(settings), settings.motion) {
    if (settings.sensors.empty() || settings.threads < 1 || settings.pruning.components < 1) {
        throw std::invalid_argument("a tracker needs a sensor, a thread and room for a component.");
    }
    const auto places = [&](const SensorSettings& sensor) { return knows_layout(settings, sensor.geometry); };
    if (settings.extraction.separation > 0 && std::ranges::none_of(settings.sensors, places)) {
        throw std::invalid_argument(
            "extraction.separation needs to know which states are positions, and matrices do not say. "
            "Use a built-in model for the motion or the sensor.");
    }
    const BirthSettings& birth = settings.birth;
    const int size = motion.state_size();
    for (const Matrix& velocity : birth.velocities) {
        if (velocity.rows() != motion.axes() || 2 * motion.axes() > size) {
            throw std::invalid_argument("birth.velocities needs a column for each of the " +
                                        std::to_string(motion.axes()) + " axes.");
        }
        Matrix& mean = birth_means.emplace_back(size, 1);
        for (int axis = 0; axis < velocity.rows(); ++axis) mean(2 * axis + 1) = velocity(axis);
    }
    if (birth_means.empty()) birth_means.emplace_back(size, 1);
    if (birth.covariance) require_size("birth.covariance", *birth.covariance, size);
    for (const BirthSite& site : birth.sites) {
        require_size("birth.states", site.mean, size);
        require_size("birth.covariances", site.covariance, size);
    }
    for (const SensorSettings& sensor : settings.sensors) {
        const auto measured = static_cast<std::size_t>(sensor.geometry.noise.rows());
        if (measured < 1 || measured > kMaxMeasurement || sensor.region.size() != measured ||
            sensor.field_of_view.size() > measured) {
            throw std::invalid_argument("a sensor's region needs one interval for each measured coordinate.");
        }
        sensors.emplace_back(sensor, birth, birth_covariance(settings, motion, sensor.geometry),
                             signature_width);
        signature_width += sensors.back().width();
    }
}

double Model::least_existence() const {
    double least = settings.pruning.existence;
    for (const Sensor& sensor : sensors) {
        if (!sensor.settings().amplitude) {
            least = std::min(least, std::max(sensor.blind_newborn_existence() / 2, 1e-9));
        }
    }
    return least;
}

void Model::start_snr(const Sensor& sensor, double* state, ConstComponent where, double time, double power,
                      SnrScratch& scratch) const {
    double position[3];
    const std::size_t axes = position_axes();
    for (std::size_t axis = 0; axis < axes; ++axis) position[axis] = where.mean()[2 * axis];
    sensor.estimator().start({power, time, {position, axes}}, state, scratch);
}

void Model::start_signature(double* signature, ConstComponent where, double time, const Sensor* seen_by,
                            double power, SnrScratch& scratch) const {
    for (const Sensor& sensor : sensors) {
        const bool seen = &sensor == seen_by;
        signature[sensor.offset()] = seen ? 1 : sensor.visible_share();
        start_snr(sensor, signature + sensor.offset() + 1, where, time, seen ? power : SnrEstimate::kUnknown,
                  scratch);
    }
}

void Model::spread_over_modes(Components& components, std::size_t first) const {
    const Component source = components[first];
    for (int mode = motion.modes() - 1; mode >= 0; --mode) {
        const Component copy = components[first + mode];
        if (mode > 0) std::copy_n(source.record, record_length(source.size), copy.record);
        copy.weight() *= motion.mode_share(mode);
        copy.set_mode(mode);
    }
}

}  // namespace hlmb
