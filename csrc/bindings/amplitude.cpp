#include "bindings/bindings.hpp"

namespace hlmb::bindings {

void register_amplitude(py::module_&) {}

}  // namespace hlmb::bindings
