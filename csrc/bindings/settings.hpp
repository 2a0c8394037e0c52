// Reads the models of hlmb._models, by the names of their classes and fields, into the core's settings.
#pragma once

#include "bindings/bindings.hpp"
#include "hlmb/filter/sensor.hpp"

namespace hlmb::bindings {

using Waypoints = decltype(KnownTarget::waypoints);

Settings read_settings(py::handle model);
AssociationSettings read_association(py::handle model);
Extraction read_extraction(py::handle model);
SensorSettings read_sensor(py::handle model, py::handle amplitude = py::none());
Matrix read_matrix(py::handle array);
Waypoints read_waypoints(py::handle rows);  // a missing y or z is 0

// Position, velocity, heading, turn rate, pitch and roll.
using PoseNumbers = std::array<double, 10>;

// The numbers after the first `count` are 0.
inline Pose read_pose(const double* numbers, std::size_t count = PoseNumbers().size()) {
    PoseNumbers n = {};
    std::copy_n(numbers, count, n.begin());
    return {{n[0], n[1], n[2]}, {n[3], n[4], n[5]}, n[6], n[7], n[8], n[9]};
}

}  // namespace hlmb::bindings
