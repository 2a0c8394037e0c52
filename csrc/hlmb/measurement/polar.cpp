#include "hlmb/measurement/polar.hpp"

namespace hlmb {
namespace {

// A target as seen from the sensor.
struct LineOfSight {
    double offset[3] = {}, velocity[3] = {};
    double ground, range, rate = 0;

    LineOfSight(const Polar& polar, const Matrix& state) {
        for (int axis = 0; axis < polar.axes(); ++axis) {
            offset[axis] = state(2 * axis) - polar.pose.position[axis];
            velocity[axis] = state(2 * axis + 1) - polar.pose.velocity[axis];
        }
        ground = std::sqrt(offset[0] * offset[0] + offset[1] * offset[1]);
        if (ground < 0.5 * polar.least_range()) ground = offset[0] = polar.least_range();
        range = std::sqrt(ground * ground + offset[2] * offset[2]);
        for (int axis = 0; axis < 3; ++axis) rate += offset[axis] * velocity[axis] / range;
    }
};

// A measurement with its range kept off zero. Noise can make a range negative, which points the other way.
struct Ray {
    double range, cos_bearing, sin_bearing, cos_elevation = 1, sin_elevation = 0;

    Ray(const Polar& polar, const double* measured)
        : range(std::abs(measured[0]) < polar.least_range() ? polar.least_range() : measured[0]),
          cos_bearing(std::cos(measured[1] + polar.pose.heading)),
          sin_bearing(std::sin(measured[1] + polar.pose.heading)) {
        if (!polar.elevation) return;
        cos_elevation = std::cos(measured[2]);
        sin_elevation = std::sin(measured[2]);
    }

    std::array<double, 3> direction() const {
        return {cos_elevation * cos_bearing, cos_elevation * sin_bearing, sin_elevation};
    }
};

}  // namespace

Matrix Polar::measure(const Matrix& state) const {
    const LineOfSight sight(*this, state);
    Matrix z(size(), 1);
    z(0) = sight.range;
    z(kBearing) = wrap(std::atan2(sight.offset[1], sight.offset[0]) - pose.heading);
    if (elevation) z(2) = std::atan2(sight.offset[2], sight.ground);
    if (range_rate) z(axes()) = sight.rate;
    return z;
}

Matrix Polar::jacobian(const Matrix& state) const {
    const LineOfSight sight(*this, state);
    const double ground2 = sight.ground * sight.ground, range2 = sight.range * sight.range;
    Matrix h(size(), state.rows());
    h(kBearing, 0) = -sight.offset[1] / ground2;
    h(kBearing, 2) = sight.offset[0] / ground2;
    for (int axis = 0; axis < axes(); ++axis) {
        const double direction = sight.offset[axis] / sight.range;
        h(0, 2 * axis) = direction;
        if (elevation) {
            h(2, 2 * axis) =
                (axis == 2 ? sight.ground : -sight.offset[axis] * sight.offset[2] / sight.ground) / range2;
        }
        if (range_rate) {
            h(axes(), 2 * axis) = (sight.velocity[axis] - sight.rate * direction) / sight.range;
            h(axes(), 2 * axis + 1) = direction;
        }
    }
    return h;
}

Matrix Polar::locate(const double* measured) const {
    const Ray ray(*this, measured);
    Matrix position(axes(), 1);
    for (int axis = 0; axis < axes(); ++axis) {
        position(axis) = pose.position[axis] + ray.range * ray.direction()[axis];
    }
    return position;
}

Matrix Polar::locate_jacobian(const double* measured) const {
    const Ray ray(*this, measured);
    const double ground = std::max(std::abs(ray.range * ray.cos_elevation), least_range());
    const double sideways[] = {-ray.sin_bearing, ray.cos_bearing, 0};
    const double upwards[] = {-ray.sin_elevation * ray.cos_bearing, -ray.sin_elevation * ray.sin_bearing,
                              ray.cos_elevation};
    Matrix slope(axes(), axes());
    for (int axis = 0; axis < axes(); ++axis) {
        slope(axis, 0) = ray.direction()[axis];
        slope(axis, kBearing) = std::copysign(ground, ray.range) * sideways[axis];
        if (elevation) slope(axis, 2) = ray.range * upwards[axis];
    }
    return slope;
}

bool Polar::too_close(ConstComponent component) const {
    constexpr double kSpreads = 8;
    const double dx = component.mean()[0] - pose.position[0], dy = component.mean()[2] - pose.position[1];
    return dx * dx + dy * dy < kSpreads * kSpreads * (component.variance(0) + component.variance(2));
}

double Polar::rough_log_density(ConstComponent component, double delay, const double* measured,
                                const double* variances) const {
    const Ray ray(*this, measured);
    const std::array direction = ray.direction();
    const double range2 = ray.range * ray.range, ground2 = range2 * ray.cos_elevation * ray.cos_elevation;
    double distance = 0, determinant = 1 / ((ground2 + variances[0]) * (elevation ? range2 : 1));
    const auto add = [&](double error, double variance) {
        distance += error * error / variance;
        determinant *= kFullTurn * variance;
    };
    double rate = 0, rate_variance = 0;
    for (int axis = 0; axis < axes(); ++axis) {
        const double velocity = component.mean()[2 * axis + 1];
        const double offset = component.mean()[2 * axis] - delay * velocity - pose.position[axis];
        const double across = axis < 2 ? ground2 * variances[kBearing] : range2 * variances[2];
        add(ray.range * direction[axis] - offset, component.variance(2 * axis) + variances[0] + across);
        rate += direction[axis] * (velocity - pose.velocity[axis]);
        rate_variance += direction[axis] * direction[axis] * component.variance(2 * axis + 1);
    }
    if (range_rate) add(measured[axes()] - rate, rate_variance + variances[axes()]);
    return -(distance + std::log(determinant)) / 2;
}

double Polar::overhead_rate_variance(const Matrix& state) const {
    const LineOfSight sight(*this, state);
    const double speed = std::hypot(sight.velocity[0], sight.velocity[1], sight.velocity[2]);
    return speed * speed * std::exp(-0.25 * std::pow(sight.range / range_std, 2));
}

void Polar::add_curvature(ConstComponent component, Matrix& noise) const {
    // The unit vectors across the line of sight: level, and upwards.
    const LineOfSight sight(*this, component.mean_vector());
    const double east = sight.offset[0] / sight.ground, north = sight.offset[1] / sight.ground;
    const double rise = sight.offset[2] / sight.range;
    const double across[2][3] = {{-north, east, 0},
                                 {-rise * east, -rise * north, sight.ground / sight.range}};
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

    double spread = 0, of_range = 0, of_rate = 0;
    for (int i = 0; i < axes() - 1; ++i) {
        for (int j = 0; j < axes() - 1; ++j) {
            const double positions = covariance(i, kPosition, j, kPosition);
            spread += i == j ? positions : 0;
            of_range += positions * positions / 2;
            if (!range_rate) continue;
            of_rate += positions * covariance(i, kVelocity, j, kVelocity) +
                       covariance(i, kPosition, j, kVelocity) * covariance(j, kPosition, i, kVelocity);
        }
    }
    // The part of that error which the angles are too coarse to remove comes back scan after scan. Counted
    // only once, it would pass for knowledge of the motion across the line of sight.
    constexpr double kRecurrences = 20;
    const double range2 = sight.range * sight.range, coarseness = range2 * angle_variance;
    const double weight = (1 + kRecurrences * coarseness / (coarseness + std::max(spread, 0.0))) / range2;
    noise(0, 0) += weight * of_range;
    if (range_rate) noise(axes(), axes()) += weight * std::max(of_rate, 0.0);
}

Linearised Polar::extended(const Matrix& state) const {
    const Matrix h = jacobian(state);
    return {h, measure(state) - h * state, Matrix(size(), size())};
}

// The regression of the measurement on the 2n sigma points at ±√n standard deviations. Their weights are
// equal and positive, so the residual that joins the noise is a true covariance.
Linearised Polar::unscented(ConstComponent component) const {
    const int n = component.size, m = size();
    const Matrix mean = component.mean_vector(), covariance = component.covariance_matrix();
    const Matrix steps = std::sqrt(n) * cholesky(covariance), centre = measure(mean);
    Matrix odd(m, n), even(m, n), bias(m, 1);
    for (int k = 0; k < n; ++k) {
        Matrix step(n, 1);
        for (int i = 0; i < n; ++i) step(i) = steps(i, k);
        Matrix ahead = measure(mean + step) - centre, behind = measure(mean - step) - centre;
        ahead(kBearing) = wrap(ahead(kBearing));
        behind(kBearing) = wrap(behind(kBearing));
        for (int i = 0; i < m; ++i) {
            odd(i, k) = (ahead(i) - behind(i)) / 2;
            even(i, k) = (ahead(i) + behind(i)) / 2;
            bias(i) += even(i, k) / n;
        }
    }
    // The odd part of each pair is linear in the state; the even part, less its mean, is the residual.
    for (int i = 0; i < m; ++i) {
        for (int k = 0; k < n; ++k) even(i, k) -= bias(i);
    }
    const Matrix h = solve(covariance, 1.0 / n * (steps * odd.transposed())).transposed();
    return {h, centre + bias - h * mean, 1.0 / n * (even * even.transposed())};
}

}  // namespace hlmb
