#include "hlmb/measurement/measurement_model.hpp"

#include "hlmb/measurement/bearing.hpp"
#include "hlmb/measurement/function.hpp"
#include "hlmb/measurement/position.hpp"
#include "hlmb/measurement/range_bearing.hpp"

namespace hlmb {

std::unique_ptr<MeasurementModel> make_measurement_model(const Geometry& geometry) {
    if (geometry.kind == Geometry::Kind::polar) return std::make_unique<RangeBearingMeasurement>(geometry);
    if (geometry.kind == Geometry::Kind::matrix) return std::make_unique<LinearMeasurement>(geometry);
    if (geometry.kind == Geometry::Kind::bearing) return std::make_unique<BearingMeasurement>(geometry);
    if (geometry.kind == Geometry::Kind::function) return std::make_unique<FunctionMeasurement>(geometry);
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

void MeasurementModel::predict(const Components& states, const Look& look, Components& measurements) const {
    predict_with(states, look, measurements,
                 [&](std::size_t i) { return linearise(states[i], look, nullptr); });
}

void MeasurementModel::update(Components& states, const Scan& scan, DetectionIndices detections,
                              double* log_likelihood, double* distance) const {
    update_with(states, scan, detections, log_likelihood, distance,
                [&](std::size_t i, const Look& look, double* measured) {
                    return linearise(states[i], look, measured);
                });
}

void MeasurementModel::take_nearest_turn(ConstComponent state, const Linearised& model,
                                         double* measured) const {
    for (int axis = 0; axis < size(); ++axis) {
        if (!space_.periodic(axis) || space_.is_range_rate(axis)) continue;
        double predicted = model.offset(axis);
        for (int j = 0; j < state.size; ++j) predicted += model.matrix(axis, j) * state.mean()[j];
        measured[axis] = space_.nearest(axis, measured[axis], predicted);
    }
}

Matrix position_matrix(int axes, int state_size) {
    Matrix matrix(axes, state_size);
    for (int axis = 0; axis < axes; ++axis) matrix(axis, 2 * axis) = 1;
    return matrix;
}

void check_pose(const Pose& pose, int axes) {
    const auto within = [](double number) { return std::abs(number) <= kLargestNumber; };
    if (!std::ranges::all_of(pose.position, within) || !std::ranges::all_of(pose.velocity, within) ||
        !std::ranges::all_of(std::array{pose.heading, pose.turn_rate, pose.pitch, pose.roll}, within)) {
        refuse("pose must hold finite numbers within ±1e30.");
    }
    if (axes == 1 && (!pose.level() || pose.turn_rate != 0)) {
        refuse("pose has a turn rate, a pitch or a roll, but a sensor of one axis cannot turn.");
    }
    if (axes == 2 && !pose.level() && std::abs(std::cos(pose.pitch) * std::cos(pose.roll)) < 0.1) {
        refuse("pose has the pitch " + to_text(pose.pitch) + " and the roll " + to_text(pose.roll) +
               ", so that a sensor of two axes sees the ground edge-on. Give both in radians.");
    }
}

}  // namespace hlmb
