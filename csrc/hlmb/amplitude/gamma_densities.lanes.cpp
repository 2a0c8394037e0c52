#include "hlmb/amplitude/gamma_densities.hpp"

#include "hlmb/gaussian/lane_matrix.hpp"
#include "hlmb/simd/elementary.hpp"

namespace hlmb {
namespace HLMB_ISA {
namespace {

// ψ(x) and ψ′(x) to a part in 10⁹, and ψ″(x). The recurrence takes x up to where their series hold.
struct Polygamma {
    Real x, raised = x;
    Real digamma_less_log = {}, trigamma = {}, tetragamma = {};  // ψ(x) = ln(raised) + digamma_less_log

    HLMB_INLINE explicit Polygamma(Real shape) : x(shape) {
        for (Mask low = raised < 8.0; any(low); low = raised < 8.0) {
            // Two steps for one division.
            const Real next = raised + 1.0, both = low ? 1.0 / (raised * next) : Real{};
            const Real r = both * next, s = next < 8.0 ? both * raised : Real{};
            raised = next < 8.0 ? next + 1.0 : low ? next : raised;
            digamma_less_log -= r + s;
            trigamma += r * r + s * s;
            tetragamma -= 2.0 * (r * r * r + s * s * s);
        }
        const Real r = 1.0 / raised, r2 = r * r;
        digamma_less_log -= r / 2 + r2 * polynomial(r2, 1.0 / 12, -1.0 / 120, 1.0 / 252, -1.0 / 240);
        trigamma += r + r2 / 2 + r * r2 * polynomial(r2, 1.0 / 6, -1.0 / 30, 1.0 / 42, -1.0 / 30);
        tetragamma -= r2 * (1.0 + r + r2 * (0.5 - r2 * (1.0 / 6)));
    }

    HLMB_INLINE Real mean_log(Real rate) const { return log(rate / raised) - digamma_less_log; }

    // The rate for which ln s has the mean that it has under `from` and its rate, plus `shift`.
    HLMB_INLINE Real rate_after(const Polygamma& from, Real rate, Real shift) const {
        return rate * (raised / from.raised * exp(shift + digamma_less_log - from.digamma_less_log));
    }
};

// The same functions where ψ′ has this value, by Newton's method on 1 / ψ′, which is nearly straight. Once a
// step is small, Taylor's series takes it. A lane that has come so far stands still, so none depends on
// another.
HLMB_INLINE Polygamma where_trigamma_is(Real value, Real guess) {
    for (int round = 0;; ++round) {
        Polygamma at(guess);
        const Real step = at.trigamma * (value - at.trigamma) / (value * at.tetragamma);
        const Mask far = abs(step) > 5e-5 * guess;
        if (any(far) && round < 50) {
            guess = far ? max(guess + step, guess / 4) : guess;
            continue;
        }
        at.x += step;
        at.digamma_less_log += step * (at.trigamma + value) / 2;
        return at;
    }
}

// Up to a value of 2, a fit is so close that one step is enough. For a small x, ψ′(x) is near 1 / x².
HLMB_INLINE Polygamma where_trigamma_is(Real value) {
    const Real series =
        1.0 / value + polynomial(value, 0.5, -1.0 / 12, 0, 0.0178435, -0.0109631, 0.0030267, -0.0003258);
    return where_trigamma_is(value,
                             any(value > 2.0) ? (value > 2.0 ? 1.0 / sqrt(value - 1.0) : series) : series);
}

template <class Pair>
HLMB_INLINE auto pairs_from(Pair* pairs, std::size_t first, std::size_t count) {
    using Number = std::conditional_t<std::is_const_v<Pair>, const double, double>;
    return records_of(Batch<Number>{reinterpret_cast<Number*>(pairs), 2}, first, count);
}

}  // namespace
}  // namespace HLMB_ISA

using namespace HLMB_ISA;

template <Isa isa>
void GammaDensities<isa>::log_moments(const Gamma* gammas, LogMoments* moments, std::size_t count) {
    for (std::size_t first = 0; first < count; first += kLanes) {
        Real shape, rate;
        pairs_from(gammas, first, count).get_two(0, shape, rate);
        const Polygamma own(shape);
        pairs_from(moments, first, count).set_two(0, own.mean_log(rate), own.trigamma);
    }
}

template <Isa isa>
void GammaDensities<isa>::drift(const Batch<double>& gammas, double growth, double ceiling,
                                std::size_t count) {
    for (std::size_t first = 0; first < count; first += kLanes) {
        const LaneRecords records = records_of(gammas, first, count);
        Real shape, rate;
        records.get_two(0, shape, rate);
        const Polygamma before(shape),
            after = where_trigamma_is(min(before.trigamma + growth, splat(ceiling)));
        records.set_two(0, after.x, max(after.rate_after(before, rate, Real{}), splat(1e-150)));
    }
}

template <Isa isa>
void GammaDensities<isa>::blend(Gamma* gammas, const Gamma* others, const double* share_of_other,
                                std::size_t count) {
    for (std::size_t first = 0; first < count; first += kLanes) {
        const LaneRecords records = pairs_from(gammas, first, count);
        Real shape, rate, other_shape, other_rate;
        records.get_two(0, shape, rate);
        pairs_from(others, first, count).get_two(0, other_shape, other_rate);
        const Polygamma own(shape), other(other_shape);
        const Real share = load(share_of_other + first, lanes_left(first, count));
        const Real mean = own.mean_log(rate), gap = other.mean_log(other_rate) - mean;
        const Polygamma whole =
            where_trigamma_is((1.0 - share) * (own.trigamma + share * gap * gap) + share * other.trigamma);
        records.set_two(0, whole.x,
                        whole.raised * HLMB_ISA::exp(mean + share * gap + whole.digamma_less_log));
    }
}

template <Isa isa>
void GammaDensities<isa>::p_above_threshold(const Batch<const double>& gammas,
                                            const Batch<const double>& levels, double t, int k,
                                            double* probability, std::size_t count) {
    for (std::size_t first = 0; first < count; first += kLanes) {
        Real shape, rate;
        records_of(gammas, first, count).get_two(0, shape, rate);
        const Real own = levels.data ? t / records_of(levels, first, count).get(0) : splat(t);
        Real term = HLMB_ISA::exp(-shape * HLMB_ISA::log1p(own / rate));
        store(sum_negative_binomial(shape, min(own / (rate + own), splat(1)), k, term), probability + first,
              lanes_left(first, count));
    }
}

template struct GammaDensities<kIsa>;

}  // namespace hlmb
