// Fills the table of hlmb/capi.h.
#include "hlmb/capi.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>
#include <vector>

#include "bindings/settings.hpp"
#include "hlmb/assignment/k_best.hpp"
#include "hlmb/assignment/k_best/cost_graph.hpp"
#include "hlmb/filter/tracker.hpp"

struct hlmb_tracker {
    hlmb::Tracker* core;  // null once it has been given back
    std::vector<double> rows;
};

namespace hlmb::bindings::capi {
namespace {

int fail(PyObject* type, const char* message) {
    const py::gil_scoped_acquire gil;
    PyErr_SetString(type, message);
    return -1;
}

// No C++ exception may unwind into the caller. If even reporting one throws, ending the process is right.
template <auto function, class... Arguments>
// NOLINTNEXTLINE(bugprone-exception-escape)
auto guarded(Arguments... arguments) noexcept -> decltype(function(arguments...)) {
    try {
        return function(arguments...);
    } catch (py::error_already_set& error) {
        const py::gil_scoped_acquire gil;
        error.restore();
        return -1;
    } catch (const std::invalid_argument& error) {
        return fail(PyExc_ValueError, error.what());
    } catch (const std::bad_alloc& error) {
        return fail(PyExc_MemoryError, error.what());
    } catch (const std::exception& error) {
        return fail(PyExc_RuntimeError, error.what());
    }
}

Tracker& core_of(hlmb_tracker* tracker) {
    if (tracker->core) return *tracker->core;
    throw std::invalid_argument("tracker was given back. Use it only inside `with hlmb.capi.borrow(...)`.");
}

int state_size(hlmb_tracker* tracker) { return core_of(tracker).layout(false).state_size; }

int predict(hlmb_tracker* tracker, double time) {
    core_of(tracker).predict(time);
    return 0;
}

template <auto method>
int take_scan(hlmb_tracker* tracker, const hlmb_scan* scan) {
    const Pose pose = scan->pose ? read_pose(scan->pose, 7) : Pose{};
    (core_of(tracker).*method)({.time = scan->time,
                                .sensor = scan->sensor,
                                .count = scan->count,
                                .measurements = {scan->measurements, scan->noise_covariances, scan->width},
                                .amplitudes = scan->amplitudes,
                                .noise_floors = scan->noise_floors,
                                .log_ratios = scan->log_likelihood_ratios,
                                .times = scan->detection_times,
                                .pose = scan->pose ? &pose : nullptr});
    return 0;
}

std::ptrdiff_t extract(hlmb_tracker* tracker, const hlmb_tracks* tracks) {
    Tracker& core = core_of(tracker);
    const ReportLayout layout = core.layout(false);
    const std::size_t count = core.count(), size = layout.state_size;
    tracker->rows.resize(count * layout.length());
    core.extract(tracker->rows.data());
    for (std::size_t i = 0; i < std::min(count, tracks->capacity); ++i) {
        const Report track{tracker->rows.data() + i * layout.length(), layout};
        if (tracks->label) tracks->label[i] = track.label();
        if (tracks->existence) tracks->existence[i] = track.existence();
        if (tracks->state) std::copy_n(track.state(), size, tracks->state + i * size);
        if (tracks->covariance) {
            std::copy_n(track.covariance(), size * size, tracks->covariance + i * size * size);
        }
        if (tracks->snr_db) tracks->snr_db[i] = track.snr()[0];
        if (tracks->snr_std_db) tracks->snr_std_db[i] = track.snr()[1];
        if (tracks->detection) tracks->detection[i] = track.detection();
    }
    return static_cast<std::ptrdiff_t>(count);
}

void check_costs(const char* name, const double* costs, std::size_t count) {
    const double* bad =
        std::find_if_not(costs, costs + count, [](double cost) { return cost > -kForbidden; });
    if (bad == costs + count) return;
    throw std::invalid_argument(std::string(name) + "[" + std::to_string(bad - costs) + "] is " +
                                std::to_string(*bad) + ", but a cost is finite, or +inf to forbid a pair.");
}

std::ptrdiff_t k_best(const double* costs, std::int32_t rows, std::int32_t columns, const double* miss_costs,
                      std::size_t k, double* totals, std::int32_t* assignments) {
    if (rows < 0 || columns < 0) throw std::invalid_argument("rows and columns cannot be negative.");
    check_costs("costs", costs, static_cast<std::size_t>(rows) * columns);
    if (miss_costs) check_costs("miss_costs", miss_costs, rows);
    KBestAssignments ranking;
    const std::size_t found = ranking.rank(costs, rows, columns, miss_costs, {.count = k});
    for (std::size_t place = 0; place < found; ++place) {
        totals[place] = ranking.total(place);
        ranking.assignment(place, assignments + place * rows);
    }
    return static_cast<std::ptrdiff_t>(found);
}

LinearModel read_model(const hlmb_linear_model& model, int least_outputs, int most_outputs) {
    const int m = model.outputs, n = model.inputs;
    if (n < 1 || n > kMaxState || m < least_outputs || m > most_outputs) {
        throw std::invalid_argument("the model's matrix is " + std::to_string(m) + " × " + std::to_string(n) +
                                    ", but a state has 1 to 16 numbers, a measurement has 1 to 8, and a "
                                    "transition is square.");
    }
    return {m, n, {model.matrix, 0, n, 1}, {model.noise, 0, m, 1}};
}

Gaussians<double> read_gaussians(double* means, double* covariances, int size) {
    return {{means, size}, {covariances, size * size, size, 1}};
}

int kalman_predict(const hlmb_linear_model* transition, std::size_t count, double* means,
                   double* covariances) {
    const LinearModel model = read_model(*transition, transition->inputs, transition->inputs);
    const Gaussians<double> gaussians = read_gaussians(means, covariances, model.inputs);
    return hlmb::kalman_predict(model, gaussians, gaussians, count);
}

int kalman_update(const hlmb_linear_model* sensor, std::size_t count, double* means, double* covariances,
                  const double* measurements, double* log_likelihoods) {
    const LinearModel model = read_model(*sensor, 1, kMaxMeasurement);
    const Gaussians<double> gaussians = read_gaussians(means, covariances, model.inputs);
    return hlmb::kalman_update(model, gaussians, {measurements, model.outputs}, {gaussians, log_likelihoods},
                               count);
}

constexpr hlmb_api kApi = {.size = sizeof(hlmb_api),
                           .state_size = guarded<state_size>,
                           .step = guarded<take_scan<&Tracker::step>>,
                           .predict = guarded<predict>,
                           .update = guarded<take_scan<&Tracker::update>>,
                           .extract = guarded<extract>,
                           .k_best = guarded<k_best>,
                           .kalman_predict = guarded<kalman_predict>,
                           .kalman_update = guarded<kalman_update>};

}  // namespace
}  // namespace hlmb::bindings::capi

void hlmb::bindings::register_capi(py::module_& module) {
    module.attr("c_api") = py::capsule(&capi::kApi, HLMB_API_CAPSULE);
    module.def("lend", [](Tracker& core) {
        return py::capsule(new hlmb_tracker{&core, {}}, HLMB_TRACKER_CAPSULE,
                           [](void* tracker) { delete static_cast<hlmb_tracker*>(tracker); });
    });
    module.def("take_back",
               [](const py::capsule& lent) { lent.get_pointer<hlmb_tracker>()->core = nullptr; });
}
