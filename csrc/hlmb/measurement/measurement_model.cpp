#include "hlmb/measurement/measurement_model.hpp"

#include "hlmb/measurement/position.hpp"
#include "hlmb/measurement/range_bearing.hpp"

namespace hlmb {

std::unique_ptr<MeasurementModel> make_measurement_model(const Geometry& geometry) {
    if (geometry.kind == Geometry::Kind::polar) return std::make_unique<RangeBearingMeasurement>(geometry);
    if (geometry.kind == Geometry::Kind::matrix) return std::make_unique<LinearMeasurement>(geometry);
    return std::make_unique<PositionMeasurement>(geometry);
}

MeasurementModel::MeasurementModel(const Matrix& noise, int axes, int state_size)
    : space_(noise.rows()), noise_(noise), axes_(axes), state_size_(state_size) {
    if (size() < 1 || size() > kMaxMeasurement) {
        refuse("a sensor's noise needs a row for each of 1 to " + to_text(kMaxMeasurement) + " coordinates.");
    }
    check_covariance("noise", noise, false, kLargestNumber * kLargestNumber);
}

Matrix MeasurementModel::noise_of(const Scan& scan, std::size_t detection) const {
    const Measurements& given = scan.measurements;
    if (!given.noise) return noise_;
    Matrix own(size(), size());
    for (int i = 0; i < size(); ++i) {
        for (int j = 0; j <= i; ++j) own(i, j) = own(j, i) = given.noise_of(detection)[i * given.stride + j];
    }
    return own;
}

void MeasurementModel::predict(const Components& states, const Matrix& noise,
                               Components& measurements) const {
    measurements.reset(size(), states.size());
    predict_locally(states, measurements, [&](std::size_t i) {
        Linearised model = linearise(states[i], nullptr);
        model.noise = model.noise + noise;
        return model;
    });
}

void MeasurementModel::update(Components& states, const Scan& scan, DetectionIndices detections,
                              double* log_likelihood, double* distance) const {
    double measured[LocalModels::kCapacity][kMaxMeasurement];
    LocalModels models(size(), states.state_size());
    for (std::size_t first = 0; first < detections.size(); first += LocalModels::kCapacity) {
        const std::size_t count = std::min(LocalModels::kCapacity, detections.size() - first);
        for (std::size_t i = 0; i < count; ++i) {
            const std::int32_t detection = detections[first + i];
            for (int k = 0; k < size(); ++k) measured[i][k] = scan.measurements[detection][k];
            Linearised model = linearise(states[first + i], measured[i]);
            model.noise = model.noise + noise_of(scan, detection);
            models.set(i, model);
        }
        const KalmanResults results = states.results(first, log_likelihood, distance);
        kalman_update(models.batch(), results.posterior, {measured[0], kMaxMeasurement}, results, count);
    }
}

Matrix position_matrix(int axes, int state_size) {
    Matrix matrix(axes, state_size);
    for (int axis = 0; axis < axes; ++axis) matrix(axis, 2 * axis) = 1;
    return matrix;
}

void check_pose(const Pose& pose) {
    const auto within = [](double number) { return std::abs(number) <= kLargestNumber; };
    if (std::ranges::all_of(pose.position, within) && std::ranges::all_of(pose.velocity, within) &&
        within(pose.heading))
        return;
    refuse("pose must hold seven finite numbers within ±1e30.");
}

}  // namespace hlmb
