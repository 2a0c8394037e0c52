#include "hlmb/filter/model.hpp"

#include <utility>

namespace hlmb {
namespace {

// Each plug-in checks its own settings. These are the recursion's.
void check_ranges(const Settings& settings) {
    checked("Tracker.survival", settings.survival);
    checked("Tracker.gate", settings.gate);
    checked("Tracker.max_delay", settings.max_delay);
    if (checked("Tracker.reassociation_lag", settings.reassociation_lag) > 0 && settings.max_delay > 0) {
        refuse(
            "reassociation_lag and max_delay are both above 0, but a late scan cannot be put among labels "
            "that have been mended. Set one of them to 0.");
    }
    checked("Tracker.threads", settings.threads);
    checked("MeasurementBirth.rate", settings.birth.rate, "birth.rate");
    checked("MeasurementBirth.initial", settings.birth.initial.value_or(0), "birth.initial");
    checked("MeasurementBirth.speed_std", settings.birth.speed_std, "birth.speed_std");
    checked("Pruning.existence", settings.pruning.existence, "pruning.existence");
    checked("Pruning.weight", settings.pruning.weight, "pruning.weight");
    checked("Pruning.merge_distance", settings.pruning.merge_distance);
    checked("Pruning.components", settings.pruning.components);
    checked("Association.hypotheses", static_cast<double>(settings.association.hypotheses));
    checked("Association.iterations", settings.association.iterations);
    checked("Association.tolerance", settings.association.tolerance);
    settings.extraction.check();
}

Matrix of_state(const std::string& name, const Matrix& matrix, int size) {
    if (matrix.rows() == size) return matrix;
    refuse(name + " is for a state of " + to_text(matrix.rows()) + " numbers, but the motion's state has " +
           to_text(size) + ".");
}

std::vector<Sensor> make_sensors(const Settings& settings, MeasurementFactory make_measurement) {
    if (settings.sensors.empty() || settings.sensors.size() > kMaxSensors) {
        refuse("a tracker needs 1 to " + to_text(kMaxSensors) + " sensors.");
    }
    std::vector<Sensor> sensors;
    sensors.reserve(settings.sensors.size());
    std::size_t offset = 0;
    for (const SensorSettings& each : settings.sensors) {
        offset += sensors.emplace_back(each, offset, make_measurement).width();
    }
    return sensors;
}

// As many as any sensor sees. If a model does not say, only one number of axes gives its state the right
// size.
int count_axes(const Settings& settings, const std::vector<Sensor>& sensors) {
    int axes = 1;
    for (const Sensor& sensor : sensors) {
        int seen = sensor.measurement->axes();
        if (const int size = sensor.measurement->state_size(); seen == 0) {
            for (seen = 3;
                 seen > 1 && (2 * seen > size || Motion::state_size(seen, settings.motion) != size);)
                --seen;
        }
        axes = std::max(axes, seen);
    }
    return axes;
}

// Where motion and sensor are both given as matrices, the state may be in any order.
bool knows_layout(const Settings& settings, const Sensor& sensor) {
    return sensor.measurement->reads_layout() || settings.motion[0].kind != MotionMode::Kind::matrices;
}

// Built-in models fix the order, and any matrix must agree with them. Otherwise the matrix shows it, if
// anything does.
StateOrder find_order(const Settings& settings, const std::vector<Sensor>& sensors,
                      const StateLayout& layout) {
    const auto given = [](const MotionMode& mode) { return mode.kind == MotionMode::Kind::matrices; };
    int fixed_axes = std::ranges::all_of(settings.motion, given) ? 0 : layout.axes;
    for (const Sensor& sensor : sensors) {
        if (sensor.measurement->reads_layout()) fixed_axes = std::max(fixed_axes, sensor.measurement->axes());
    }
    const auto reads_rate = [](const Sensor& sensor) { return sensor.measurement->space().range_rate; };
    const bool only_positions =
        std::ranges::all_of(settings.motion, given) && std::ranges::none_of(sensors, reads_rate);
    bool fixed = fixed_axes > 0;
    for (const MotionMode& mode : settings.motion) {
        if (!given(mode) || StateGraph(mode).may_be_interleaved(fixed_axes)) continue;
        fixed = false;
        if (only_positions && StateGraph(mode).order().has_even_positions(fixed_axes)) continue;
        refuse(
            "motion has a matrix whose state does not begin [x, vx, y, vy, …], as the built-in sensors and "
            "motions need. Reorder it, or use a LinearSensor or a FunctionSensor and no built-in motion.");
    }
    if (fixed) return StateOrder::interleaved(layout.axes, layout.size);

    // A mode in which the target stands still shows nothing, so the one that shows most decides.
    StateOrder shown;
    bool may_be_usual = true;
    for (const MotionMode& mode : settings.motion) {
        const StateGraph graph(mode);
        if (StateOrder own = graph.order(); own.positions.size() > shown.positions.size()) {
            shown = std::move(own);
        }
        may_be_usual = may_be_usual && graph.may_be_interleaved(layout.axes);
    }
    return shown.positions.empty() && may_be_usual ? StateOrder::interleaved(layout.axes, layout.size)
                                                   : shown;
}

// In the usual order, zeros for axes that the state does not have are harmless. In another, an axis that the
// matrix does not show may come before those that it does.
Matrix birth_mean(const Matrix& velocity, const StateOrder& order, int size) {
    const int axes = static_cast<int>(order.velocities.size());
    if (axes == 0) {
        refuse(
            "birth.velocities is given, but the motion's matrix does not show which states are velocities.");
    }
    const std::span extra(velocity.data() + std::min(axes, velocity.size()),
                          velocity.data() + velocity.size());
    if (velocity.size() < axes ||
        (!extra.empty() && (size < 2 * velocity.size() || !order.has_even_positions(axes))) ||
        std::ranges::count(extra, 0.0) < std::ssize(extra)) {
        refuse("birth.velocities needs a column for each of the " + to_text(axes) + " axes.");
    }
    check_matrix("birth.velocities", velocity, velocity.size(), 1);
    Matrix mean(size, 1);
    for (int axis = 0; axis < axes; ++axis) mean(order.velocities[axis]) = velocity(axis);
    return mean;
}

// A new target may be anywhere, so the position that is measured says nothing of the rest of its state.
Matrix without_links_to_position(Matrix covariance, const StateOrder& order, const Sensor& sensor) {
    for (const int i : order.positions) {
        for (int j = 0; sensor.measurement->measures_position(i) && j < covariance.rows(); ++j) {
            if (j != i) covariance(i, j) = covariance(j, i) = 0;
        }
    }
    return covariance;
}

Matrix usual_birth_covariance(const Settings& settings, const StateLayout& layout, const Sensor& sensor) {
    Matrix covariance(layout.size, layout.size);
    for (int i = 0; i < layout.size; ++i) {
        const bool position = knows_layout(settings, sensor) && i % 2 == 0 && i < 2 * layout.axes;
        const double spread = position ? sensor.measurement->prior_position_std(i) : settings.birth.speed_std;
        covariance(i, i) = layout.added_variance(i) > 0 ? layout.added_variance(i) : spread * spread;
    }
    return covariance;
}

}  // namespace

Model::Model(Settings given, MeasurementFactory make_measurement)
    : settings(std::move(given)),
      sensors(make_sensors(settings, make_measurement)),
      motion(count_axes(settings, sensors), settings.motion),
      sensor_stride(sensors.back().offset + sensors.back().width()),
      order(find_order(settings, sensors, motion.layout())) {
    check_ranges(settings);
    const auto places = [&](const Sensor& sensor) { return knows_layout(settings, sensor); };
    if (settings.extraction.separation > 0 && std::ranges::none_of(sensors, places)) {
        refuse(
            "extraction.separation needs to know which states are positions, and matrices do not say. "
            "Use a built-in model for the motion or the sensor.");
    }
    const BirthSettings& birth = settings.birth;
    const int size = motion.state_size();
    for (const Matrix& velocity : birth.velocities) birth_means.push_back(birth_mean(velocity, order, size));
    if (birth_means.empty()) birth_means.emplace_back(size, 1);
    if (birth.covariance) {
        check_covariance("birth.covariance", of_state("birth.covariance", *birth.covariance, size));
    }
    for (const BirthSite& site : birth.sites) {
        checked("FixedBirth.existence", site.existence, "birth.existence");
        check_matrix("birth.states", of_state("birth.states", site.mean, size), size, 1);
        check_covariance("birth.covariances", of_state("birth.covariances", site.covariance, size));
    }
    for (const Polygon& zone : birth.exclusion_zones) {
        if (zone.size() < 3) refuse("birth.exclusion_zones needs at least three corners for each zone.");
        for (const auto& corner : zone) check_matrix("birth.exclusion_zones", {2, 1, corner.data()}, 2, 1);
    }
    for (Sensor& sensor : sensors) {
        if (!birth.exclusion_zones.empty() && sensor.measurement->starts_tracks() &&
            !sensor.measurement->locates()) {
            refuse(
                "birth.exclusion_zones lie on the ground, and a LinearSensor or a FunctionSensor cannot "
                "place its detections there.");
        }
        const auto placed = [](const KnownTarget& target) { return !target.waypoints.empty(); };
        if (order.positions.empty() && sensor.settings.amplitude &&
            std::ranges::any_of(sensor.settings.amplitude->targets, placed)) {
            refuse("waypoints are given, but the motion's matrix does not show which states are positions.");
        }
        const int needed = sensor.measurement->state_size();
        if (sensor.measurement->axes() == 0 ? needed != size : needed > size) {
            refuse("sensor expects a state of " + to_text(needed) + " numbers, but motion has " +
                   to_text(size) + ". Give both the same state.");
        }
        sensor.measurement->set_prior(birth.covariance
                                          ? without_links_to_position(*birth.covariance, order, sensor)
                                          : usual_birth_covariance(settings, motion.layout(), sensor));
    }
}

double Model::least_existence() const {
    double least = settings.pruning.existence;
    for (const Sensor& sensor : sensors) {
        if (sensor.settings.amplitude) continue;
        const double newborns = undetected(sensor) * sensor.newborn_pd();
        const double existence = newborns > 0 ? newborns / (newborns + sensor.clutter->expected_rate()) : 1;
        least = std::min(least, std::max(existence / 2, 1e-9));
    }
    return least;
}

void Model::start_snr(const Sensor& sensor, TrackBlock& block, std::size_t track, double time, Echo echo,
                      SnrWorkspace& workspace) const {
    const double* mean = block.components[block.tracks[track].first].mean();
    double position[3];
    const std::size_t axes = std::min<std::size_t>(order.positions.size(), 3);
    for (std::size_t axis = 0; axis < axes; ++axis) position[axis] = mean[order.positions[axis]];
    sensor.estimator->start({echo.power / echo.level, time, {position, axes}},
                            &sensor.p_visible(block, track) + 1, workspace);
    if (sensor.rescales()) {
        std::ranges::copy(std::array{echo.level, echo.range}, sensor.snr_reference(block, track));
    }
}

}  // namespace hlmb
