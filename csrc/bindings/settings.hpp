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

// From seven numbers: position, velocity, heading.
inline Pose read_pose(const double* numbers) {
    return {{numbers[0], numbers[1], numbers[2]}, {numbers[3], numbers[4], numbers[5]}, numbers[6]};
}

}  // namespace hlmb::bindings
