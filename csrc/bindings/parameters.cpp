// The core's defaults, limits and checks, for the Python models to use as their own.
#include <pybind11/stl.h>

#include <cmath>

#include "bindings/settings.hpp"

void hlmb::bindings::register_parameters(py::module_& module) {
    module.attr("MAX_STATE") = kMaxState;
    module.attr("MAX_MEASUREMENT") = kMaxMeasurement;
    module.attr("MAX_MODES") = kMaxModes;
    module.attr("MAX_SHAPES") = kMaxShapes;
    module.attr("MAX_SENSORS") = kMaxSensors;
    module.attr("LARGEST_NUMBER") = kLargestNumber;
    module.attr("LARGEST_TIME") = kLargestTime;
    module.def("default", default_of<double>);
    // The least and the greatest double that `checked` passes.
    module.def("limits", [](std::string_view key) {
        const parameters::Parameter& range = parameters::find(key);
        const auto last = [](parameters::Bound end, parameters::Bound other) {
            return end.inclusive ? end.value : std::nextafter(end.value, other.value);
        };
        return std::pair(last(range.low, range.high), last(range.high, range.low));
    });
    module.def("checked", py::overload_cast<std::string_view, double, std::string_view>(checked));
    module.def("check_snr_range", check_snr_range);
    module.def("check_waypoints",
               [](const std::string& name, py::handle rows) { check_waypoints(name, read_waypoints(rows)); });
    module.def("check_intervals",
               [](const std::string& name, const std::vector<std::array<double, 2>>& ends) {
                   std::vector<Interval> intervals(ends.size());
                   std::ranges::transform(ends, intervals.begin(),
                                          [](const auto& each) { return Interval{each[0], each[1]}; });
                   MeasurementSpace(static_cast<int>(ends.size())).check(name, intervals);
               });
    module.def("check_extraction", [](py::handle model) { read_extraction(model).check(); });
    module.def("check_covariance", [](const std::string& name, py::handle matrix, bool may_be_singular) {
        check_covariance(name, read_matrix(matrix), may_be_singular);
    });
    module.def("check_sensor",
               [](py::handle model) { Sensor(read_sensor(model), 0, make_measurement_model); });
}
