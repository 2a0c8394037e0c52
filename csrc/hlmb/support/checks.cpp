#include "hlmb/support/checks.hpp"

#include <cmath>
#include <cstdio>

namespace hlmb {

std::string to_text(double value) {
    char digits[32];
    std::snprintf(digits, sizeof digits, "%.15g", value);
    return std::isnan(value) ? "nan" : digits;
}

double checked(std::string_view name, double value, parameters::Bound low, parameters::Bound high) {
    const bool high_enough = low.inclusive ? value >= low.value : value > low.value;
    if (high_enough && (high.inclusive ? value <= high.value : value < high.value)) return value;
    std::string rule = low.words + to_text(low.value);
    if (high.value < kLargestNumber) rule += high.words + to_text(high.value);
    if (high.value == kLargestNumber && high_enough) rule = "at most " + to_text(high.value);
    refuse(std::string(name) + " is " + to_text(value) + ", but it must be " + rule + ".");
}

double checked(std::string_view key, double value, std::string_view name) {
    const parameters::Parameter& parameter = parameters::find(key);
    return checked(name.empty() ? key.substr(key.find('.') + 1) : name, value, parameter.low, parameter.high);
}

}  // namespace hlmb
