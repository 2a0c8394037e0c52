#include "bindings/bindings.hpp"

namespace hlmb::bindings {

void register_assignment(py::module_&) {}

}  // namespace hlmb::bindings
