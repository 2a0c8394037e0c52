#include "hlmb/kinematics/observer.hpp"

#include <stdexcept>
#include <string>

namespace hlmb {

Observer::Observer(const Geometry& geometry, const Matrix& prior)
    : geometry_(geometry),
      prior_(prior),
      polar_{geometry.pose, geometry.elevation, geometry.range_rate, std::sqrt(geometry.noise(0, 0))} {
    for (int i = Polar::kBearing; has_bearing() && i < polar_.axes(); ++i)
        polar_.angle_variance += geometry.noise(i, i);
    const bool given = geometry.kind == Geometry::Kind::matrix;
    const int axes = has_bearing() ? polar_.axes() : size();
    const int needed = given ? geometry.matrix.columns() : 2 * axes;
    if (given ? needed != prior.rows() : needed > prior.rows()) {
        throw std::invalid_argument("sensor expects a state of " + std::to_string(needed) +
                                    " numbers, but motion has " + std::to_string(prior.rows()) +
                                    ". Give both the same state.");
    }
    build(geometry.pose);
}

void Observer::move_to(const Pose& pose) {
    if (pose != polar_.pose) build(pose);
}

void Observer::build(const Pose& pose) {
    polar_.pose = pose;
    const int n = prior_.rows(), axes = has_bearing() ? polar_.axes() : size();
    fixed_ = geometry_.matrix;
    offset_ = Matrix(axes, 1);
    if (geometry_.kind != Geometry::Kind::matrix) {
        fixed_ = Matrix(axes, n);
        for (int axis = 0; axis < axes; ++axis) fixed_(axis, 2 * axis) = 1;
    }
    if (geometry_.kind == Geometry::Kind::position) {
        Matrix turn = Matrix::identity(axes);
        if (axes > 1) {
            turn(0, 0) = turn(1, 1) = std::cos(pose.heading);
            turn(1, 0) = -(turn(0, 1) = std::sin(pose.heading));
        }
        fixed_ = turn * fixed_;
        offset_ = -1.0 * (turn * Matrix(axes, 1, pose.position.data()));
    }
    lift_ = solve(congruence(fixed_, prior_), fixed_ * prior_).transposed();
    unmeasured_ = congruence(Matrix::identity(n) - lift_ * fixed_, prior_);
    if (!has_bearing()) usual_newborn_ = unmeasured_ + congruence(lift_, geometry_.noise);
}

Matrix Observer::noise(const Measurements& measurements, std::size_t detection) const {
    if (!measurements.noise) return geometry_.noise;
    Matrix own(size(), size());
    for (int i = 0; i < size(); ++i) {
        for (int j = 0; j <= i; ++j) {
            own(i, j) = own(j, i) = measurements.noise_of(detection)[i * measurements.stride + j];
        }
    }
    return own;
}

// The state, with its position where a polar measurement points.
Matrix Observer::moved_to(const double* measured, const Matrix& state) const {
    return state + lift_ * (polar_.locate(measured) - fixed_ * state);
}

// `measured`, if given, comes back with its bearing on the same turn as the predicted one.
Linearised Observer::linearise(ConstComponent component, double* measured) const {
    if (!has_bearing()) return {fixed_, offset_, Matrix(size(), size())};
    Matrix state = component.mean_vector();
    if (measured && too_close(component)) {
        // The detection is the better point to linearise about: this is the converted-measurement filter.
        state = moved_to(measured, state);
        std::copy_n(polar_.measure(state).data(), polar_.axes(), measured);
        Linearised model = polar_.extended(state);
        if (polar_.range_rate) {
            model.noise(polar_.axes(), polar_.axes()) = polar_.overhead_rate_variance(state);
        }
        return model;
    }
    Linearised model = geometry_.unscented ? polar_.unscented(component) : polar_.extended(state);
    polar_.add_curvature(component, model.noise);
    if (measured) {
        const double bearing = (model.matrix * state + model.offset)(Polar::kBearing);
        measured[Polar::kBearing] = bearing + wrap(measured[Polar::kBearing] - bearing);
    }
    return model;
}

void Observer::project(const Components& components, const Matrix& noise, Components& projected) const {
    const int m = size(), n = components.state_size();
    projected.reset(m);
    projected.resize(components.size());
    if (components.size() == 0) return;
    if (!has_bearing()) {
        kalman_predict({m, n, fixed_.shared(), noise.shared(), offset_.shared()}, components.gaussians(),
                       projected.gaussians(), components.size());
        return;
    }
    LocalModels models(m, n);
    for (std::size_t first = 0; first < components.size(); first += LocalModels::kCapacity) {
        const std::size_t count = std::min(LocalModels::kCapacity, components.size() - first);
        for (std::size_t i = 0; i < count; ++i) {
            Linearised model = linearise(components[first + i], nullptr);
            model.noise = model.noise + noise;
            models.set(i, model);
        }
        kalman_predict(models.batch(), components.gaussians(first), projected.gaussians(first), count);
    }
    for (std::size_t i = 0; i < components.size(); ++i) {
        if (!too_close(components[i])) continue;
        // So near the sensor, an error in any direction can become one of range.
        double& variance = projected[i].variance(0);
        variance = noise(0, 0);
        for (int axis = 0; axis < polar_.axes(); ++axis) variance += components[i].variance(2 * axis);
    }
}

void Observer::correct(Components& components, const Measurements& measurements,
                       std::span<const std::int32_t> detections, double* log_likelihood,
                       double* distance) const {
    const int m = size(), n = components.state_size();
    const bool shared = !has_bearing() && !measurements.noise;
    constexpr std::size_t kSharedChunk = 64;
    const std::size_t chunk = shared ? kSharedChunk : LocalModels::kCapacity;
    double measured[kSharedChunk][kMaxMeasurement];
    LocalModels models(m, n);
    const LinearModel model =
        shared ? LinearModel{m, n, fixed_.shared(), geometry_.noise.shared(), offset_.shared()}
               : models.batch();

    for (std::size_t first = 0; first < detections.size(); first += chunk) {
        const std::size_t count = std::min(chunk, detections.size() - first);
        for (std::size_t i = 0; i < count; ++i) {
            const std::int32_t detection = detections[first + i];
            for (int k = 0; k < m; ++k) measured[i][k] = measurements[detection][k];
            if (shared) continue;
            Linearised local = linearise(components[first + i], measured[i]);
            local.noise = local.noise + noise(measurements, detection);
            models.set(i, local);
        }
        const KalmanResults results{components.gaussians(first),
                                    log_likelihood ? log_likelihood + first : nullptr,
                                    distance ? distance + first : nullptr};
        kalman_update(model, results.posterior, {measured[0], kMaxMeasurement}, results, count);
    }
}

double Observer::start(const Measurements& measurements, std::size_t detection, const Matrix& mean,
                       Component newborn) const {
    const double* measured = measurements[detection];
    Matrix own_noise = noise(measurements, detection);
    if (!has_bearing()) {
        newborn.set(mean + lift_ * (Matrix(size(), 1, measured) - offset_ - fixed_ * mean),
                    measurements.noise ? unmeasured_ + congruence(lift_, own_noise) : usual_newborn_);
        return 0;
    }
    const int axes = polar_.axes(), n = newborn.size;
    Matrix polar_noise(axes, axes);
    for (int i = 0; i < axes; ++i) {
        for (int j = 0; j < axes; ++j) polar_noise(i, j) = own_noise(i, j);
    }
    newborn.set(moved_to(measured, mean),
                unmeasured_ + congruence(lift_ * polar_.locate_jacobian(measured), polar_noise));
    if (!polar_.range_rate) return 0;

    const Linearised model = polar_.extended(newborn.mean_vector());
    polar_.add_curvature(newborn, own_noise);
    const Matrix rate_noise(1, 1, &own_noise(axes, axes));
    const Gaussians<double> gaussian{{newborn.mean()}, {.data = newborn.covariance(), .packed = true}};
    double log_likelihood = 0;
    kalman_update(
        {1, n, {model.matrix.data() + axes * n, 0, n, 1}, rate_noise.shared(), {model.offset.data() + axes}},
        gaussian, {measured + axes}, {gaussian, &log_likelihood}, 1);
    return log_likelihood;
}

}  // namespace hlmb
