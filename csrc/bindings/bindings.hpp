// What the binding files share. Bindings only convert: Python has checked the shapes, and the core does the
// work.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <chrono>
#include <functional>

namespace hlmb::bindings {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

// For long work without the GIL: a callback that lets Ctrl-C through, and is cheap to call often.
inline std::function<void()> interrupt_poll() {
    using Clock = std::chrono::steady_clock;
    return [last = Clock::now()]() mutable {
        if (Clock::now() - last < std::chrono::milliseconds(50)) return;
        const py::gil_scoped_acquire gil;
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
        last = Clock::now();
    };
}

void register_simd(py::module_& module);
void register_assignment(py::module_& module);
void register_amplitude(py::module_& module);
void register_kalman(py::module_& module);
void register_parameters(py::module_& module);
void register_filter(py::module_& module);
void register_capi(py::module_& module);

}  // namespace hlmb::bindings
