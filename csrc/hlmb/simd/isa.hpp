// The run-time choice of instruction set.
//
// A kernel is a static member of a class template over Isa. It is defined in a *.lanes.cpp file, which the
// build compiles once per instruction set, and it is called through dispatch():
//
//     dispatch([&](auto isa) { VectorMath<isa>::exp(in, out, count); });
#pragma once

#include <string_view>
#include <type_traits>
#include <vector>

namespace hlmb {

// The baseline is SSE2 on x86-64 and NEON on 64-bit ARM.
enum class Isa { baseline, avx2, avx512 };

inline constexpr std::size_t kWidestRegister = 8;  // doubles

std::string_view isa_name(Isa isa);

// What this CPU and operating system can run, narrowest first.
std::vector<Isa> available_isas();

// The widest available set, or the one that HLMB_SIMD names. Fixed at the first call, which throws
// std::invalid_argument if HLMB_SIMD names a set that is not available.
Isa choose_isa();
inline Isa active_isa() {
    static const Isa chosen = choose_isa();
    return chosen;
}

template <class Call>
decltype(auto) dispatch(Call&& call) {
#if defined(__x86_64__)
    const Isa isa = active_isa();
    if (isa == Isa::avx512) return call(std::integral_constant<Isa, Isa::avx512>{});
    if (isa == Isa::avx2) return call(std::integral_constant<Isa, Isa::avx2>{});
#endif
    return call(std::integral_constant<Isa, Isa::baseline>{});
}

}  // namespace hlmb
