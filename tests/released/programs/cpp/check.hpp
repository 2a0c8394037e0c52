#pragma once

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <stdexcept>
#include <type_traits>

#define CHECK(...) check((__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)

inline void check(bool holds, const char* text, const char* file, int line) {
    if (holds) return;
    std::printf("%s:%d: %s\n", file, line, text);
    std::exit(1);
}

inline bool near(double value, double expected, double tolerance = 1e-9) {
    return std::abs(value - expected) <= tolerance;
}

// Compiles only if every field has exactly this type.
template <class Type, class... Fields>
void have_type(const Fields&...) {
    static_assert((std::is_same_v<Type, Fields> && ...));
}

template <class Error = std::invalid_argument, class Call>
bool throws(Call call) {
    try {
        call();
    } catch (const Error&) {
        return true;
    }
    return false;
}
