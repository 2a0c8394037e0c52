#include "hlmb/simd/vector_math.hpp"

#include "hlmb/simd/rough_log.hpp"

namespace hlmb {

using namespace HLMB_ISA;

template <Isa isa>
void VectorMath<isa>::exp(const double* in, double* out, std::size_t count) {
    for (std::size_t i = 0; i < count; i += kLanes) {
        const int lanes = lanes_left(i, count);
        store(HLMB_ISA::exp(load(in + i, lanes)), out + i, lanes);
    }
}

template <Isa isa>
void VectorMath<isa>::log(const double* in, double* out, std::size_t count) {
    for (std::size_t i = 0; i < count; i += kLanes) {
        const int lanes = lanes_left(i, count);
        store(HLMB_ISA::log(load(in + i, lanes)), out + i, lanes);
    }
}

template <Isa isa>
std::size_t VectorMath<isa>::count_within(const double* in, std::size_t count, double low, double high) {
    Mask negated = {};
    std::size_t i = 0, sum = 0;
    for (; i + kLanes <= count; i += kLanes) negated += (load(in + i) >= low) & (load(in + i) <= high);
    for (; i < count; ++i) sum += (in[i] >= low) & (in[i] <= high);
    for (int lane = 0; lane < kLanes; ++lane) sum -= negated[lane];
    return sum;
}

template <Isa isa>
double VectorMath<isa>::rough_log(double x, int places) {
    return (places == 4 ? log_to_4_places(splat(x)) : log_to_6_places(splat(x)))[0];
}

template struct VectorMath<kIsa>;

}  // namespace hlmb
