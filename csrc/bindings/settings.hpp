// Reads the plain dictionaries in which the Python models describe themselves.
#pragma once

#include "bindings/bindings.hpp"
#include "hlmb/filter/sensor.hpp"

namespace hlmb::bindings {

Settings read_settings(const py::dict& spec);
AssociationSettings read_association(const py::dict& spec);
Extraction read_extraction(const py::dict& spec);
SensorSettings read_sensor(py::handle spec);
Matrix read_matrix(py::handle array);

// From (existence, mean, covariance).
BirthSite read_site(const py::tuple& site);

// From seven numbers: position, velocity, heading.
inline Pose read_pose(const double* numbers) {
    return {{numbers[0], numbers[1], numbers[2]}, {numbers[3], numbers[4], numbers[5]}, numbers[6]};
}

}  // namespace hlmb::bindings
