// With s = 1 + d, threshold power t and Δ = κ (power − t), the posterior is proportional to
//
//     exp(level) / q,   level = (α − 1) log d − β d − Δ / s,   q = s (Swerling 1) or s (s + κ t) (Swerling
//     3),
//
// so a move from d to d' is taken when its lead, level' − level − log(u q' / q) for a uniform u, is positive.
//
// The lead is seldom near 0, so rough logarithms give its sign. Only when it is smaller than their error is
// it worked out again at full precision.
#include "hlmb/amplitude/metropolis.hpp"

#include "hlmb/random/walk_noise.hpp"

namespace hlmb {

using namespace HLMB_ISA;

namespace {

constexpr int kBlock = WalkNoise::kSize;

// False if any lane is NaN. GCC would take any() of this through a vector register and back.
HLMB_INLINE bool all_above(Real a, Real b) {
#if defined(__AVX512F__)
    return _mm512_cmp_pd_mask(a, b, _CMP_NGT_UQ) == 0;
#else
    return !any(~(a > b));
#endif
}

struct Point {
    Real d;
    Real level;  // rough
    Real inverse_q;
};

// One posterior in each lane.
struct Posterior {
    Real shape_less_one, rate, excess;  // α − 1, β, Δ
    Real growth;  // q is s (1 + growth d), scaled so that no threshold makes it overflow

    HLMB_INLINE Real q_over_s(Real d) const { return 1.0 + growth * d; }
    HLMB_INLINE Real q(Real d) const { return q_over_s(d) + q_over_s(d) * d; }

    HLMB_INLINE Point at(Real d) const {
        const Real inverse_q = 1.0 / q(d);
        const Real log_prior = shape_less_one * log_to_6_places(d) - rate * d;
        return {d, log_prior - excess * q_over_s(d) * inverse_q, inverse_q};
    }

    // Bounds the error of a rough lead, for a block of moves that starts at d. The last term covers rounding.
    HLMB_INLINE Real doubt(Real d) const {
        return kLog4Error + 2 * kLog6Error * abs(shape_less_one) + 1e-12 * (excess + rate * d);
    }

    // Out of line, so that its constants take no registers from the loop.
    [[gnu::noinline, gnu::cold]] Real exact_lead(Real d, Real next, Real u) const {
        const Real gain = shape_less_one * log_of_normal(next / d) +
                          (next - d) * (excess / ((1.0 + d) * (1.0 + next)) - rate);
        return gain - log_of_normal(u * q(next) / q(d));
    }
};

// One chain in each lane.
struct Walk {
    Streams streams;
    Posterior posterior;
    Real proposal_std;
    WalkNoise noise;
    Real trail[kBlock + 1];  // the start of the block, and the place after each of its moves

    HLMB_INLINE void start(const ChainSettings& settings, const Chain* chains, int lanes) {
        const auto [order, scale] = settings.swerling;
        Bits keys;
        Real shape;
        for (int lane = 0; lane < kLanes; ++lane) {
            const Chain& chain = chains[lane < lanes ? lane : lanes - 1];
            keys[lane] = chain.key;
            shape[lane] = chain.shape;
            posterior.rate[lane] = chain.rate;
            posterior.excess[lane] = scale * (chain.power - settings.threshold_power);
            proposal_std[lane] = chain.proposal_std;
        }
        posterior.shape_less_one = shape - 1.0;
        posterior.growth = splat(order == 2 ? 1 / (1 + scale * settings.threshold_power) : 0);
        streams = Streams::from_key(keys);
        trail[0] =
            min(max(Gamma(shape)(streams) / posterior.rate, splat(kLeastChainSnr)), splat(kGreatestChainSnr));
    }

    HLMB_INLINE void move(int i, Point& here, Real doubt) {
        const Point next = posterior.at(here.d + proposal_std * noise.steps[i]);
        const Real hurdle = log_to_4_places(noise.uniforms[i] * here.inverse_q * posterior.q(next.d));
        Real lead = next.level - (here.level + hurdle);
        if (!all_above(abs(lead), doubt)) [[unlikely]] {
            lead = posterior.exact_lead(here.d, next.d, noise.uniforms[i]);
        }
        const Mask taken = (next.d >= kLeastChainSnr) & (next.d <= kGreatestChainSnr) & (lead > 0.0);
        here = {taken ? next.d : here.d, taken ? next.level : here.level,
                taken ? next.inverse_q : here.inverse_q};
        trail[i + 1] = here.d;
    }
};

// The running summary of one chain in each lane.
struct Tally {
    Real origin;  // the first sample; the sums are about it, so that no variance cancels
    Real last, sum, sum_of_squares, moves;

    HLMB_INLINE static Tally from(Real first) { return {first, first, Real{}, Real{}, Real{}}; }

    HLMB_INLINE void add(const Real* samples, int count) {
        Tally tally = *this;
        for (int i = 0; i < count; ++i) {
            const Real offset = samples[i] - origin;
            tally.sum += offset;
            tally.sum_of_squares += offset * offset;
            tally.moves = samples[i] != tally.last ? tally.moves + 1.0 : tally.moves;
            tally.last = samples[i];
        }
        *this = tally;
    }

    HLMB_INLINE ChainSummary summary(int lane, double samples) const {
        const double spread = sum_of_squares[lane] - sum[lane] * sum[lane] / samples;
        return {origin[lane] + sum[lane] / samples, spread / (samples - 1), moves[lane] / (samples - 1)};
    }
};

// Makes `count` moves of each walk. A move waits on the one before it, so the walks take turns.
template <int kWalks>
void advance(Walk (&walks)[kWalks], int count) {
    Point here[kWalks];
    Real doubt[kWalks];
    for (int k = 0; k < kWalks; ++k) {
        walks[k].noise.draw(walks[k].streams);
        here[k] = walks[k].posterior.at(walks[k].trail[0]);
        doubt[k] = walks[k].posterior.doubt(walks[k].trail[0]);
    }
    for (int i = 0; i < count; ++i) {
        walks[0].move(i, here[0], doubt[0]);
        if constexpr (kWalks == 2) walks[1].move(i, here[1], doubt[1]);
    }
}

// Runs `count` chains, which reach into the last of kWalks registers.
template <int kWalks>
void run_walks(const ChainSettings& settings, const Chain* chains, int count, ChainSummary* summaries,
               double* samples) {
    Walk walks[kWalks];
    Tally tallies[kWalks]{};
    for (int k = 0; k < kWalks; ++k) {
        walks[k].start(settings, chains + k * kLanes, lanes_left(k * kLanes, count));
    }
    const std::size_t burn_in = settings.burn_in, total = burn_in + settings.samples;
    for (std::size_t first = 0; first < total; first += kBlock) {
        const int size = total - first < kBlock ? static_cast<int>(total - first) : kBlock;
        advance(walks, size);
        if (first + size > burn_in) {
            const int skip = first < burn_in ? static_cast<int>(burn_in - first) : 0;
            for (int k = 0; k < kWalks; ++k) {
                if (first <= burn_in) tallies[k] = Tally::from(walks[k].trail[skip]);
                tallies[k].add(walks[k].trail + skip, size - skip);
            }
            for (int chain = 0; samples && chain < count; ++chain) {
                double* out = samples + chain * settings.samples + (first + skip - burn_in);
                for (int i = skip; i < size; ++i) *out++ = walks[chain / kLanes].trail[i][chain % kLanes];
            }
        }
        for (Walk& walk : walks) walk.trail[0] = walk.trail[size];
    }
    for (int chain = 0; chain < count; ++chain) {
        summaries[chain] =
            tallies[chain / kLanes].summary(chain % kLanes, static_cast<double>(settings.samples));
    }
}

}  // namespace

template <Isa isa>
void ChainKernel<isa>::run(const ChainSettings& settings, const Chain* chains, std::size_t count,
                           ChainSummary* summaries, double* samples) {
    for (std::size_t first = 0; first < count; first += 2 * kLanes) {
        const int size = count - first < 2 * kLanes ? static_cast<int>(count - first) : 2 * kLanes;
        const auto run = size > kLanes ? run_walks<2> : run_walks<1>;
        run(settings, chains + first, size, summaries + first,
            samples ? samples + first * settings.samples : nullptr);
    }
}

template struct ChainKernel<kIsa>;

}  // namespace hlmb
