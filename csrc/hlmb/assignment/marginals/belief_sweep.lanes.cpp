#include "hlmb/assignment/marginals/belief_sweep.hpp"

#include "hlmb/simd/elementary.hpp"

namespace hlmb::HLMB_ISA {
namespace {

struct Plain {
    static constexpr double kZero = 0, kOne = 1;
    static double from_plain(double a) { return a; }
    static Real to_plain(Real a) { return a; }
    static double plus(double a, double b) { return a + b; }
    static Real plus(Real a, Real b) { return a + b; }
    static Real minus(Real a, Real b) { return a - b; }
    static Real times(Real a, Real b) { return a * b; }
    static Real over(Real a, Real b) { return a / b; }
};

struct Logarithmic {
    static constexpr double kZero = kLogOfNothing, kOne = 0;
    static double from_plain(double a) { return __builtin_log(a); }
    static Real to_plain(Real a) { return exp(a); }
    static double plus(double a, double b) { return plus(splat(a), splat(b))[0]; }
    static Real plus(Real a, Real b) { return max(a, b) + log_of_normal(1.0 + exp(-abs(a - b))); }
    static Real minus(Real a, Real b) { return a + log(1.0 - exp(b - a)); }
    static Real times(Real a, Real b) { return a + b; }
    static Real over(Real a, Real b) { return a - b; }
};

struct LaneMissSums {
    Real chances{}, squares{};

    HLMB_INLINE void add(Real chance, int lanes) {
        for (int lane = lanes; lane < kLanes; ++lane) chance[lane] = 0;
        chances += chance;
        squares += chance * chance;
    }

    HLMB_INLINE MissSums total() const {
        MissSums sums{};
        for (int lane = 0; lane < kLanes; ++lane)
            sums = {sums.chances + chances[lane], sums.squares + squares[lane]};
        return sums;
    }
};

template <class In>
SweepResult sweep(const BeliefSlices slices, const std::int32_t* chosen, std::size_t count, double divisor) {
    const Real one = splat(In::kOne), scale = splat(In::from_plain(divisor));
    const auto without = [](Real largest, Real rest, Real term) {
        return In::plus(rest, In::minus(largest, term));
    };
    LaneMissSums misses;
    double most_of_all = 0;
    for (std::size_t k = 0; k < count; ++k) {
        const std::size_t slice = chosen[k], first = slices.starts[slice], last = slices.starts[slice + 1];
        Real largest = splat(In::kZero), rest = one;
        for (std::size_t cell = first; cell < last; cell += kLanes) {
            Real column_largest, column_rest;
            for (int lane = 0; lane < kLanes; ++lane) {
                const SplitSum& sum = slices.column_sums[slices.column[cell + lane]];
                column_largest[lane] = sum.largest;
                column_rest[lane] = sum.rest;
            }
            const Real rivals = without(column_largest, column_rest, load(slices.row_message + cell));
            const Real odds = In::over(load(slices.weight + cell), In::times(rivals, scale));
            store(odds, slices.row_message + cell);  // until the next loop has the row's sum
            rest = In::plus(rest, min(largest, odds));
            largest = max(largest, odds);
        }
        const Real missed = In::over(one, In::plus(largest, rest));
        Real change{};
        misses.add(In::to_plain(missed), lanes_left(slice * kLanes, slices.rows));
        for (std::size_t cell = first; cell < last; cell += kLanes) {
            const Real odds = load(slices.row_message + cell), belief = In::to_plain(In::times(odds, missed));
            const Real message = In::over(load(slices.weight + cell), without(largest, rest, odds));
            change = max(change, abs(belief - load(slices.belief + cell)));
            store(belief, slices.belief + cell);
            store(message, slices.row_message + cell);
            for (int lane = 0; lane < kLanes; ++lane) {
                SplitSum& sum = slices.next_column_sums[slices.column[cell + lane]];
                const double known = sum.largest, term = message[lane];
                sum.rest = In::plus(sum.rest, known < term ? known : term);
                sum.largest = known > term ? known : term;
            }
        }
        double most = change[0];
        for (int lane = 1; lane < kLanes; ++lane) most = change[lane] > most ? change[lane] : most;
        slices.change[slice] = most;
        most_of_all = most > most_of_all ? most : most_of_all;
    }
    return {most_of_all, misses.total()};
}

template <class In>
MissSums sum_misses(const SplitSum* sums, std::int32_t count) {
    LaneMissSums misses;
    for (std::int32_t first = 0; first < count; first += kLanes) {
        Real largest, rest;
        for (int lane = 0; lane < kLanes; ++lane) {
            largest[lane] = sums[first + lane].largest;
            rest[lane] = sums[first + lane].rest;
        }
        misses.add(In::to_plain(In::over(splat(In::kOne), In::plus(largest, rest))),
                   lanes_left(first, count));
    }
    return misses.total();
}

}  // namespace
}  // namespace hlmb::HLMB_ISA

namespace hlmb {

using namespace HLMB_ISA;

template <Isa isa>
int BeliefSweep<isa>::lanes() {
    return kLanes;
}

template <Isa isa>
SweepResult BeliefSweep<isa>::run(const BeliefSlices& slices, const std::int32_t* chosen, std::size_t count,
                                  double divisor) {
    return (slices.logarithms ? sweep<Logarithmic> : sweep<Plain>)(slices, chosen, count, divisor);
}

template <Isa isa>
MissSums BeliefSweep<isa>::column_misses(const BeliefSlices& slices) {
    return (slices.logarithms ? sum_misses<Logarithmic> : sum_misses<Plain>)(slices.column_sums,
                                                                             slices.columns);
}

template struct BeliefSweep<kIsa>;

}  // namespace hlmb
