#include "hlmb/measurement/polar.hpp"

namespace hlmb {
namespace {

// A target along the sensor's own axes.
struct LineOfSight {
    double x, y, z, ground, range, rate;
    Vector3 velocity;  // in the world's axes

    LineOfSight(const Polar& polar, const double* state)
        : velocity{state[1] - polar.pose.velocity[0], state[3] - polar.pose.velocity[1],
                   polar.elevation   ? state[5] - polar.pose.velocity[2]
                   : polar.rise == 0 ? 0
                                     : -polar.pose.velocity[2]} {
        const double east = state[0] - polar.pose.position[0], north = state[2] - polar.pose.position[1];
        const double up = polar.elevation ? state[4] - polar.pose.position[2] : polar.rise;
        const auto along = [&](int i) { return dot(polar.attitude.axis(i), {east, north, up}); };
        x = along(0);
        y = along(1);
        z = along(2);
        double closing = dot(velocity, {east, north, up});
        ground = std::sqrt(x * x + y * y);
        if (ground < 0.5 * polar.least_range()) [[unlikely]] {
            closing += (polar.least_range() - x) * dot(velocity, polar.attitude.axis(0));
            ground = x = polar.least_range();
        }
        range = z == 0 ? ground : std::sqrt(ground * ground + z * z);
        rate = closing / range;
    }

    Matrix measurement(const Polar& polar) const {
        Matrix measured(polar.size(), 1);
        measured(0) = range;
        measured(Polar::kBearing) = std::atan2(y, x);
        if (polar.elevation) measured(2) = std::atan2(z, ground);
        if (polar.range_rate) measured(polar.axes()) = rate;
        return measured;
    }
};

// In the world's axes, the unit vectors in which range, bearing and elevation grow.
struct Directions {
    Vector3 outwards, sideways, upwards;

    Directions(const Attitude& attitude, double cos_bearing, double sin_bearing, double level, double up)
        : outwards(attitude.to_world({level * cos_bearing, level * sin_bearing, up})),
          sideways(attitude.to_world({-sin_bearing, cos_bearing, 0})),
          upwards(attitude.to_world({-up * cos_bearing, -up * sin_bearing, level})) {}

    Directions(const Attitude& attitude, const LineOfSight& sight)
        : Directions(attitude, sight.x / sight.ground, sight.y / sight.ground, sight.ground / sight.range,
                     sight.z / sight.range) {}
};

// A measurement with its range kept off zero. Noise can make a range negative, which points the other way.
struct Ray {
    double range, cos_bearing, sin_bearing, cos_elevation = 1, sin_elevation = 0;

    Ray(const Polar& polar, const double* measured)
        : range(std::abs(measured[0]) < polar.least_range() ? polar.least_range() : measured[0]),
          cos_bearing(std::cos(measured[1])),
          sin_bearing(std::sin(measured[1])) {
        if (!polar.elevation && polar.rise == 0 && polar.pose.level()) return;
        const double elevation = polar.elevation ? measured[2] : elevation_of_rise(polar);
        cos_elevation = std::cos(elevation);
        sin_elevation = std::sin(elevation);
    }

    Vector3 outwards(const Polar& polar) const {
        return polar.attitude.to_world(
            {cos_elevation * cos_bearing, cos_elevation * sin_bearing, sin_elevation});
    }
    Directions directions(const Polar& polar) const {
        return {polar.attitude, cos_bearing, sin_bearing, cos_elevation, sin_elevation};
    }

    // Overhead, a range good to σ gives the distance over the ground only to about √(σ · rise), so no target
    // is put nearer than that.
    double elevation_of_rise(const Polar& polar) const {
        const Vector3 up = polar.attitude.to_own({0, 0, 1});
        const double tilt = std::atan((up[0] * cos_bearing + up[1] * sin_bearing) / up[2]);
        const double steepest =
            std::sqrt(std::max(1 - polar.range_std * std::abs(polar.rise) / (range * range), 0.0));
        return std::asin(std::clamp(polar.rise / range * std::cos(tilt) / up[2], -steepest, steepest)) - tilt;
    }
};

}  // namespace

void Polar::move_to(const Pose& next) {
    if (next.heading != pose.heading || next.pitch != pose.pitch || next.roll != pose.roll) {
        attitude = Attitude(next);
    }
    pose = next;
}

Polar Polar::at(double delay, double height) const {
    Polar then = *this;
    then.move_to(pose.before(delay));
    then.rise = std::isnan(height) ? 0 : height - then.pose.position[2];
    return then;
}

Matrix Polar::measure(const Matrix& state) const {
    return LineOfSight(*this, state.data()).measurement(*this);
}

Linearised Polar::extended(const Matrix& state) const {
    const LineOfSight sight(*this, state.data());
    const Directions unit(attitude, sight);
    Matrix h(size(), state.rows());
    for (int axis = 0; axis < axes(); ++axis) {
        h(0, 2 * axis) = unit.outwards[axis];
        h(kBearing, 2 * axis) = unit.sideways[axis] / sight.ground;
        if (elevation) h(2, 2 * axis) = unit.upwards[axis] / sight.range;
        if (range_rate) {
            h(axes(), 2 * axis) = (sight.velocity[axis] - sight.rate * unit.outwards[axis]) / sight.range;
            h(axes(), 2 * axis + 1) = unit.outwards[axis];
        }
    }
    return {h, sight.measurement(*this) - h * state, Matrix(size(), size())};
}

Matrix Polar::locate(const double* measured) const {
    const Ray ray(*this, measured);
    const Vector3 outwards = ray.outwards(*this);
    Matrix position(axes(), 1);
    for (int axis = 0; axis < axes(); ++axis) {
        position(axis) = pose.position[axis] + ray.range * outwards[axis];
    }
    return position;
}

Matrix Polar::locate_jacobian(const double* measured) const {
    const Ray ray(*this, measured);
    const Directions unit = ray.directions(*this);
    const double ground = std::max(std::abs(ray.range * ray.cos_elevation), least_range());
    // An elevation that is not measured changes so as to keep the height.
    const auto along = [&](const Vector3& step, int axis) {
        return elevation || step[2] == 0 ? step[axis]
                                         : step[axis] - unit.upwards[axis] * step[2] / unit.upwards[2];
    };
    Matrix slope(axes(), axes());
    for (int axis = 0; axis < axes(); ++axis) {
        slope(axis, 0) = along(unit.outwards, axis);
        slope(axis, kBearing) = std::copysign(ground, ray.range) * along(unit.sideways, axis);
        if (elevation) slope(axis, 2) = ray.range * unit.upwards[axis];
    }
    return slope;
}

// The bar is an eighth of a radian or, under coarse bearings, twice the spread that one detection leaves.
bool Polar::too_close(ConstComponent component, const Matrix& noise) const {
    const double widest = std::clamp(4 * noise(kBearing, kBearing), 1.0 / 64, 0.5);
    Vector3 offset = {0, 0, rise};
    for (int axis = 0; axis < axes(); ++axis) offset[axis] = component.mean()[2 * axis] - pose.position[axis];
    double spread = component.variance(0) + component.variance(2);
    if (!pose.level()) {
        offset = attitude.to_own(offset);
        spread += elevation ? component.variance(4) * (1 - std::pow(attitude.axis(2)[2], 2)) : 0;
    }
    return widest * (offset[0] * offset[0] + offset[1] * offset[1]) < spread;
}

// Over a path of length s at the distance d, the bearing swings by up to s / d and the range dips by s² / 8d.
bool Polar::passes_close(ConstComponent component, double seconds, double tolerance) const {
    if (seconds == 0) return false;
    const LineOfSight sight(*this, component.mean());
    const double path = seconds * std::sqrt(dot(sight.velocity, sight.velocity));
    return 4 * path > sight.ground && path * path > 8 * sight.ground * tolerance;
}

double Polar::rough_log_density(ConstComponent component, double delay, const double* measured,
                                const double* variances) const {
    const Ray ray(*this, measured);
    const Vector3 direction = ray.outwards(*this);
    const double range2 = ray.range * ray.range, ground2 = range2 * ray.cos_elevation * ray.cos_elevation;
    double distance = 0,
           determinant = 1 / (elevation ? (ground2 + variances[0]) * range2 : range2 + variances[0]);
    const auto add = [&](double error, double variance) {
        distance += error * error / variance;
        determinant *= kFullTurn * variance;
    };
    const double along = elevation ? variances[0] : variances[0] * range2 / ground2;
    double rate = elevation ? 0 : -direction[2] * pose.velocity[2], rate_variance = 0;
    for (int axis = 0; axis < axes(); ++axis) {
        const double velocity = component.mean()[2 * axis + 1];
        const double offset = component.mean()[2 * axis] - delay * velocity - pose.position[axis];
        const double across = axis < 2 ? ground2 * variances[kBearing] : range2 * variances[2];
        add(ray.range * direction[axis] - offset, component.variance(2 * axis) + along + across);
        rate += direction[axis] * (velocity - pose.velocity[axis]);
        rate_variance += direction[axis] * direction[axis] * component.variance(2 * axis + 1);
    }
    if (range_rate) add(measured[axes()] - rate, rate_variance + variances[axes()]);
    return -(distance + std::log(determinant)) / 2;
}

double Polar::overhead_rate_variance(const Matrix& state) const {
    const LineOfSight sight(*this, state.data());
    return dot(sight.velocity, sight.velocity) * std::exp(-0.25 * std::pow(sight.range / range_std, 2));
}

Curvature Polar::curvature(ConstComponent component, const Matrix& noise) const {
    const LineOfSight sight(*this, component.mean());
    const Directions unit(attitude, sight);
    const std::array across = {unit.sideways, unit.upwards};
    constexpr int kPosition = 0, kVelocity = 1;
    const auto covariance = [&](int i, int of_i, int j, int of_j) {
        double sum = 0;
        for (int a = 0; a < axes(); ++a) {
            for (int b = 0; b < axes(); ++b) {
                const int row = 2 * a + of_i, column = 2 * b + of_j;
                sum += across[i][a] * across[j][b] *
                       component.covariance()[triangle(std::max(row, column), std::min(row, column))];
            }
        }
        return sum;
    };

    const int directions = elevation || rise != 0 || !pose.level() ? 2 : 1;
    double spread = 0, drift = 0, of_range = 0, of_rate = 0;
    for (int i = 0; i < directions; ++i) {
        for (int j = 0; j < directions; ++j) {
            const double positions = covariance(i, kPosition, j, kPosition);
            spread += i == j ? positions : 0;
            of_range += positions * positions / 2;
            if (!range_rate) continue;
            const double mixed = covariance(i, kPosition, j, kVelocity);
            drift += i == j ? mixed : 0;
            of_rate += positions * covariance(i, kVelocity, j, kVelocity) +
                       mixed * covariance(j, kPosition, i, kVelocity);
        }
    }
    spread = std::max(spread, kSmallestNumber);
    // The means are divided by the RMS range, which keeps them finite beside the sensor.
    const double range2 = sight.range * sight.range, rms_range = std::sqrt(range2 + spread);
    const double coarseness =
        sight.ground * sight.ground * noise(kBearing, kBearing) + (elevation ? range2 * noise(2, 2) : 0);
    Curvature terms{
        {spread / (rms_range + sight.range)}, {of_range / range2}, spread / (spread + coarseness)};
    if (elevation) {
        const double level = covariance(0, kPosition, 0, kPosition);
        terms.mean[2] =
            -sight.z * level / (range2 * (sight.ground + std::sqrt(sight.ground * sight.ground + level)));
        terms.variance[2] = 2 * terms.mean[2] * terms.mean[2];
    }
    if (range_rate) {
        terms.mean[axes()] = drift / rms_range;
        terms.variance[axes()] = std::max(of_rate, 0.0) / range2;
    }
    return terms;
}

// For a Gaussian angle of variance s, the cosine has the mean exp(−s / 2) and the variance (1 − exp(−s))² /
// 2.
Curvature Polar::curvature_of_arc(const double* measured, const Matrix& noise) const {
    const Ray ray(*this, measured);
    Curvature arc;
    const auto add = [&](int row, double radius, int angle) {
        const double shortfall = -std::expm1(-noise(angle, angle) / 2);
        arc.mean[row] += radius * shortfall;
        arc.variance[row] += std::pow(radius * shortfall * (2 - shortfall), 2) / 2;
    };
    add(0, ray.range * ray.cos_elevation * ray.cos_elevation, kBearing);
    if (elevation) {
        add(0, ray.range, 2);
        add(2, -ray.cos_elevation * ray.sin_elevation, kBearing);
    }
    return arc;
}

}  // namespace hlmb
