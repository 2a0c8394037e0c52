#include "bindings/bindings.hpp"
#include "hlmb/kinematics/kalman.hpp"

namespace hlmb::bindings {
namespace {

// The arrays are aligned float64 with any strides. One with only `rank` axes serves the whole batch.
Batch<double> batch(py::handle object, int rank) {
    if (object.is_none()) return {};
    const auto array = py::reinterpret_borrow<py::array>(object);
    const auto stride = [&](py::ssize_t axis) { return array.strides(axis) / py::ssize_t{sizeof(double)}; };
    const py::ssize_t first = array.ndim() - rank;
    return {static_cast<double*>(const_cast<void*>(array.data())), first ? stride(0) : 0, stride(first),
            rank == 2 ? stride(first + 1) : 0};
}

Gaussians<double> gaussians(py::handle means, py::handle covariances) {
    return {batch(means, 1), batch(covariances, 2)};
}

LinearModel model(const py::array& matrix, const py::array& noise) {
    return {static_cast<int>(matrix.shape(matrix.ndim() - 2)),
            static_cast<int>(matrix.shape(matrix.ndim() - 1)), batch(matrix, 2), batch(noise, 2)};
}

bool predict_batch(const py::array& means, const py::array& covariances, const py::array& matrix,
                   const py::array& noise, const py::array& new_means, const py::array& new_covariances) {
    const LinearModel transition = model(matrix, noise);
    const auto prior = gaussians(means, covariances), predicted = gaussians(new_means, new_covariances);
    const std::size_t count = new_means.ndim() == 2 ? new_means.shape(0) : 1;
    const py::gil_scoped_release released;
    return kalman_predict(transition, prior, predicted, count);
}

bool update_batch(const py::array& means, const py::array& covariances, const py::array& matrix,
                  const py::array& noise, const py::array& measurements, const py::object& new_means,
                  const py::object& new_covariances, py::array log_likelihoods) {
    const LinearModel sensor = model(matrix, noise);
    const auto prior = gaussians(means, covariances);
    const auto measured = batch(measurements, 1);
    const KalmanResults results{gaussians(new_means, new_covariances),
                                static_cast<double*>(log_likelihoods.mutable_data())};
    const std::size_t count = log_likelihoods.size();
    const py::gil_scoped_release released;
    return kalman_update(sensor, prior, measured, results, count);
}

}  // namespace

void register_kinematics(py::module_& module) {
    module.def("kalman_predict", predict_batch);
    module.def("kalman_update", update_batch);
}

}  // namespace hlmb::bindings
