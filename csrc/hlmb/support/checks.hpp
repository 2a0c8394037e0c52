// Bad input is refused with std::invalid_argument, which names the argument and says what would do.
#pragma once

#include <string>

#include "hlmb/support/parameters.hpp"

namespace hlmb {

[[noreturn]] inline void refuse(const std::string& message) { throw std::invalid_argument(message); }

std::string to_text(double value);

// Each returns `value` if it lies within the bounds. `name` is the C++ field, where the key does not end in
// it.
double checked(std::string_view name, double value, parameters::Bound low, parameters::Bound high);
double checked(std::string_view key, double value, std::string_view name = {});

}  // namespace hlmb
