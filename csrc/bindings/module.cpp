#include "bindings/bindings.hpp"

PYBIND11_MODULE(_core, module) {
    using namespace hlmb::bindings;
    module.doc() = "The compiled core of hlmb. Private: use the names in hlmb.";
    register_simd(module);
    register_assignment(module);
    register_amplitude(module);
    register_kalman(module);
    register_parameters(module);
    register_filter(module);
    register_capi(module);
}
