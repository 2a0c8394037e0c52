#include "hlmb/gaussian/kalman.hpp"
#include "bindings/bindings.hpp"
#include "hlmb/support/buffers.hpp"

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

// `given` holds the means, the covariances, the transition and its noise.
bool predict_batch(const py::tuple& given, const py::array& new_means, const py::array& new_covariances) {
    const LinearModel transition = model(given[2], given[3]);
    const auto prior = gaussians(given[0], given[1]), predicted = gaussians(new_means, new_covariances);
    const std::size_t count = new_means.ndim() == 2 ? new_means.shape(0) : 1;
    const py::gil_scoped_release released;
    return kalman_predict(transition, prior, predicted, count);
}

// `given` holds the means, the covariances, the sensor's matrix and noise, and the measurements. If a
// transition and its noise follow, they go before the update.
bool update_batch(const py::tuple& given, py::handle new_means, py::handle new_covariances,
                  py::array log_likelihoods) {
    const LinearModel sensor = model(given[2], given[3]);
    const LinearModel transition = given.size() > 5 ? model(given[5], given[6]) : LinearModel{};
    const auto prior = gaussians(given[0], given[1]);
    const auto measured = batch(given[4], 1);
    const KalmanResults results{gaussians(new_means, new_covariances),
                                static_cast<double*>(log_likelihoods.mutable_data())};
    const std::size_t count = log_likelihoods.size();
    const py::gil_scoped_release released;
    if (transition.inputs) return kalman_step(transition, sensor, prior, measured, results, count);
    return kalman_update(sensor, prior, measured, results, count);
}

// Empty means and covariances, in which each entry is an array over the batch that starts on a cache line. A
// register stored across two lines costs double.
py::tuple gaussians_side_by_side(py::ssize_t count, py::ssize_t size) {
    constexpr py::ssize_t kLine = 64, kItem = sizeof(double);
    const auto length = static_cast<py::ssize_t>(odd_lines(count));
    Array<double> room(size * (size + 1) * length + kLine / kItem);
    void* first = room.mutable_data();
    std::size_t space = room.nbytes();
    auto* means = static_cast<double*>(std::align(kLine, 0, first, space));
    const py::ssize_t stride = length * kItem;
    return py::make_tuple(py::array(room.dtype(), {count, size}, {kItem, stride}, means, room),
                          py::array(room.dtype(), {count, size, size}, {kItem, size * stride, stride},
                                    means + size * length, room));
}

}  // namespace

void register_kalman(py::module_& module) {
    module.def("gaussians_side_by_side", gaussians_side_by_side);
    module.def("kalman_predict", predict_batch);
    module.def("kalman_update", update_batch);
}

}  // namespace hlmb::bindings
