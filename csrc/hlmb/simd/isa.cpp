#include "hlmb/simd/isa.hpp"

#include <cstdlib>
#include <stdexcept>
#include <string>

#if defined(__x86_64__)
#include <cpuid.h>
#endif

// setup.py and CMake say so sooner. This stops a build that uses neither.
#if (defined(_WIN32) || defined(__CYGWIN__)) && !defined(__clang__)
#error "On Windows, compile hlmb with Clang: MSVC lacks vector extensions, and GCC misaligns the AVX stack."
#endif

namespace hlmb {
namespace {

// Asks the CPU itself: __builtin_cpu_supports answers wrongly under some toolchains.
Isa widest_isa() {
#if defined(__x86_64__)
    const auto has = [](unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; };
    unsigned eax = 0, ebx = 0, ecx = 0, edx = 0;
    if (!__get_cpuid(1, &eax, &ebx, &ecx, &edx) || !has(ecx, bit_OSXSAVE | bit_AVX | bit_FMA)) {
        return Isa::baseline;
    }
    // A register is usable only if the operating system saves it on a context switch.
    constexpr unsigned kYmmSaved = 0x06, kZmmSaved = 0xe6;
    unsigned saved = 0;
    __asm__("xgetbv" : "=a"(saved), "=d"(edx) : "c"(0));
    if (!__get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx)) return Isa::baseline;
    if (has(saved, kZmmSaved) && has(ebx, bit_AVX2 | bit_AVX512F | bit_AVX512DQ | bit_AVX512VL)) {
        return Isa::avx512;
    }
    if (has(saved, kYmmSaved) && has(ebx, bit_AVX2)) return Isa::avx2;
#endif
    return Isa::baseline;
}

}  // namespace

std::string_view isa_name(Isa isa) {
    if (isa == Isa::avx512) return "avx512";
    if (isa == Isa::avx2) return "avx2";
#if defined(__aarch64__)
    return "neon";
#else
    return "baseline";
#endif
}

std::vector<Isa> available_isas() {
    std::vector<Isa> isas;
    for (const Isa isa : {Isa::baseline, Isa::avx2, Isa::avx512}) {
        if (isa <= widest_isa()) isas.push_back(isa);
    }
    return isas;
}

Isa choose_isa() {
    const char* variable = std::getenv("HLMB_SIMD");
    const std::string wanted = variable ? variable : "";
    if (wanted.empty()) return widest_isa();
    if (wanted == "baseline") return Isa::baseline;
    std::string choices;
    for (const Isa isa : available_isas()) {
        if (wanted == isa_name(isa)) return isa;
        choices.append(choices.empty() ? "" : ", ").append(isa_name(isa));
    }
    throw std::invalid_argument("HLMB_SIMD is '" + wanted + "', but this machine runs only " + choices +
                                ". Name one of those, or unset the variable.");
}

}  // namespace hlmb
