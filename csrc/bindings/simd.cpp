#include "bindings/bindings.hpp"
#include "hlmb/simd/vector_math.hpp"

namespace hlmb::bindings {
namespace {

template <auto function>
Array<double> elementwise(const Array<double>& values) {
    Array<double> results(values.size());
    function(values.data(), results.mutable_data(), values.size());
    return results;
}

}  // namespace

void register_simd(py::module_& module) {
    // Choosing now turns a bad HLMB_SIMD into an import error, before any kernel runs.
    module.attr("active_isa") = isa_name(active_isa());
    py::list available;
    for (const Isa isa : available_isas()) available.append(isa_name(isa));
    module.attr("available_isas") = py::tuple(available);
    module.attr("compiler") = __VERSION__;
    module.def("vector_exp", elementwise<vector_exp>, py::arg("values"));
    module.def("vector_log", elementwise<vector_log>, py::arg("values"));
}

}  // namespace hlmb::bindings
