#include "hlmb/measurement/measurement_model.hpp"

#include "hlmb/measurement/bearing.hpp"
#include "hlmb/measurement/doppler.hpp"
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

void MeasurementModel::predict(const Components& states, const Look& look, Components& measurements,
                               LocalModels& models) const {
    measurements.reset(size(), states.size());
    if (states.size() == 0) return;
    models.reset(size(), states.state_size(), states.size());
    linearise(states, Looks(look), models);
    kalman_predict(models.batch(), states.gaussians(), measurements.gaussians(), states.size());
}

void MeasurementModel::update(const Components& states, const Scan& scan, DetectionIndices detections,
                              const KalmanResults& results, LocalModels& models) const {
    models.reset(size(), states.state_size(), states.size());
    linearise(states, looks_of(scan, detections), models);
    const ModelColumns& columns = models.columns();
    const int rate = size() - 1;
    for (std::size_t i = 0; space_.range_rate && i < states.size(); ++i) {
        if (!space_.periodic(rate) && !std::isnan(columns.measured(rate)[i])) continue;
        double measured[kMaxMeasurement];
        for (int k = 0; k < size(); ++k) measured[k] = columns.measured(k)[i];
        Linearised model = models.get(i);
        resolve_range_rate(states[i], space_.period[rate], rate_span_, model, measured);
        models.set(i, model);
        columns.measured(rate)[i] = measured[rate];
    }
    kalman_update(models.batch(), states.gaussians(), models.measured(), results, states.size());
}

void MeasurementModel::set_model(const Components& states, const Looks& looks, std::size_t i,
                                 Linearised model, LocalModels& models) const {
    model.noise = model.noise + looks.noise_of(i, size());
    models.set(i, model);
    for (int axis = 0; looks.measured.data && axis < size(); ++axis) {
        double& measured = models.columns().measured(axis)[i] = looks.measurement(i)[axis];
        if (!space_.periodic(axis) || space_.is_range_rate(axis)) continue;
        double predicted = model.offset(axis);
        for (int j = 0; j < states.state_size(); ++j) {
            predicted += model.matrix(axis, j) * states[i].mean()[j];
        }
        measured = space_.nearest(axis, measured, predicted);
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
