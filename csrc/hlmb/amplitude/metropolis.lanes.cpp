// With s = 1 + d, threshold power t and Δ = κ (power − t), the posterior is proportional to
//
//     d^(α−1) exp(−β d − Δ / s) / q,   q = s (Swerling 1) or s (s + κ t) (Swerling 3),
//
// so a move from d to d' is taken when
//
//     log(u q' / q) < (α − 1) log(d' / d) + (d' − d) (Δ / (s s') − β).
//
// Every term is a ratio or a difference, which keeps its precision however sharp the prior.
#include "hlmb/amplitude/metropolis.hpp"

#include "hlmb/random/variates.hpp"

namespace hlmb {

using namespace HLMB_ISA;

namespace {

// log(a / b) = n ln 2 + 2 atanh(difference / sum). The caller divides, so that several can share one
// division.
struct LogRatio {
    Real n, difference, sum;

    HLMB_INLINE LogRatio(Real a, Real b) {
        // The bits of a double are its log₂ to within 0.09, so a 2^−n is within a factor of 1.5 of b.
        const Bits whole = (to_bits(a) - to_bits(b) + (1ULL << 51)) & (0xfffULL << 52);
        const Real near = from_bits(to_bits(a) - whole);
        n = from_bits(whole >> 52 ^ to_bits(splat(0x1p52 + 2048))) - (0x1p52 + 2048);
        difference = near - b;
        sum = near + b;
    }

    HLMB_INLINE Real value(Real inverse_sum) const {
        const Real s = difference * inverse_sum;
        return (n * 0.6931471805599453 + 2.0 * s) + s * atanh_remainder(s * s);
    }
};

// Two steps from one draw, by Box and Muller's method on short series: normal to five digits. The chain is
// exact all the same, because each sign is a fair coin, independent of the other and of both sizes.
HLMB_INLINE void draw_steps(Streams& streams, Real& first, Real& second) {
    const Bits bits = streams.next();
    const Real u = one_to_two(bits << 21) - (1.0 - 0x1p-32);
    const Real x = 2.0 * one_to_two(bits >> 31 << 20) - (3.0 - 0x1p-32), x2 = x * x;
    const Real radius = sqrt(-2.0 * log_of_normal(u));
    first =
        radius * x *
        polynomial(x2, 1.5707951283739523, -0.6459257207952532, 0.07950000675584955, -0.004370585944011611);
    const Real size = radius * polynomial(x2, 0.9999932021003466, -1.2334828276814858, 0.25257577106975637,
                                          -0.019092757256094373);
    second = from_bits(to_bits(size) ^ (bits & 1ULL << 63));
}

// One register of chains.
struct Walk {
    Streams streams;
    Real shape_less_one, rate, excess, proposal_std;
    Real q_linear, q_square;  // q up to a constant factor, chosen so that it cannot overflow
    Real d, q;
    Real spare_step{};
    Real origin{}, sum{}, sum_of_squares{},
        moves{};  // the sums are of d − origin, so that no variance cancels

    HLMB_INLINE void start(const ChainSettings& settings, const Chain* chains, int lanes) {
        Bits keys;
        Real shape;
        for (int lane = 0; lane < kLanes; ++lane) {
            const Chain& chain = chains[lane < lanes ? lane : lanes - 1];
            keys[lane] = chain.key;
            shape[lane] = chain.shape;
            rate[lane] = chain.rate;
            excess[lane] = settings.swerling.scale * (chain.power - settings.threshold_power);
            proposal_std[lane] = chain.proposal_std;
        }
        streams = Streams::from_key(keys);
        shape_less_one = shape - 1.0;
        q_square = splat(
            settings.swerling.shape == 2 ? 1 / (1 + settings.swerling.scale * settings.threshold_power) : 0);
        q_linear = 1.0 - q_square;
        d = min(max(Gamma(shape)(streams) / rate, splat(kLeastChainSnr)), splat(kGreatestChainSnr));
        q = q_at(1.0 + d);
    }

    HLMB_INLINE Real q_at(Real s) const { return s * (q_linear + q_square * s); }

    HLMB_INLINE void step(bool fresh) {
        Real z = spare_step;
        if (fresh) draw_steps(streams, z, spare_step);
        const Real proposal = d + proposal_std * z;
        const Real next = min(max(proposal, splat(kLeastChainSnr)), splat(kGreatestChainSnr));
        const Real s_next = 1.0 + next, q_next = q_at(s_next), both_s = s_next * (1.0 + d);
        const LogRatio prior(next, d), hurdle(uniform(streams) * q_next, q);
        const Real both_sums = prior.sum * hurdle.sum, inverse = 1.0 / both_sums;
        const Real gain =
            shape_less_one * prior.value(inverse * hurdle.sum) + (next - d) * (excess / both_s - rate);
        const Mask taken = (hurdle.value(inverse * prior.sum) < gain) & (next == proposal);
        d = taken ? next : d;
        q = taken ? q_next : q;
        moves = taken ? moves + 1.0 : moves;
        sum += d - origin;
        sum_of_squares += (d - origin) * (d - origin);
    }

    HLMB_INLINE void begin_sampling() {
        origin = d;
        sum = sum_of_squares = moves = Real{};
    }

    HLMB_INLINE void summarise(double samples, ChainSummary* summaries, int lanes) const {
        const Real mean = origin + sum / samples;
        const Real variance = max(sum_of_squares - sum * sum / samples, Real{}) / (samples - 1);
        for (int lane = 0; lane < lanes; ++lane)
            summaries[lane] = {mean[lane], variance[lane], moves[lane] / (samples - 1)};
    }
};

}  // namespace

template <Isa isa>
void ChainKernel<isa>::run(const ChainSettings& settings, const Chain* chains, std::size_t count,
                           ChainSummary* summaries, double* samples) {
    const std::size_t kept = settings.samples;
    for (std::size_t first = 0; first < count; first += kLanes) {
        const int lanes = lanes_left(first, count);
        Walk walk;
        walk.start(settings, chains + first, lanes);
        for (std::size_t i = 0; i < settings.burn_in + kept; ++i) {
            if (i > 0) walk.step(i % 2 == 1);
            if (i == settings.burn_in) walk.begin_sampling();
            if (samples && i >= settings.burn_in)
                store(walk.d, samples + first * kept + (i - settings.burn_in), lanes, kept);
        }
        walk.summarise(kept, summaries + first, lanes);
    }
}

template struct ChainKernel<kIsa>;

}  // namespace hlmb
