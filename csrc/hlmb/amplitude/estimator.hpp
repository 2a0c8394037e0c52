// The plug-in that tells the LMB recursion what amplitudes mean. The paper's five filters and our default
// differ in nothing else.
//
// An estimator keeps no state of its own. Each track carries width() doubles for it, and every call takes a
// whole batch of tracks. Densities are of the power a² / 2 and are not conditioned on detection: they are the
// paper's P_D · p_τ.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "hlmb/amplitude/metropolis.hpp"
#include "hlmb/random/stream_key.hpp"

namespace hlmb {

struct SnrBatch {
    double* states;
    std::size_t stride, count;
    const std::int64_t* labels;
    std::uint64_t key;  // of this scan and sensor

    double* operator[](std::size_t track) const { return states + track * stride; }
    std::uint64_t stream(std::size_t track) const { return stream_key(key, labels[track]); }
};

// The echoes that the tracks of a batch may have caused. Those of track i run from starts[i] to starts[i +
// 1].
struct Echoes {
    const std::int32_t* starts;
    const std::int32_t* track;
    const double* power;
    std::size_t count;
};

// How the scan went for each track, given that it exists. Its chances sum to 1.
struct Outcomes {
    const double* detected;  // for each echo
    const double* missed;    // for each track
    const double* ceiling;   // for each track: the chance that an echo above the threshold would be reported
};

// What is known of a target when its track starts.
struct Newborn {
    double power;  // NaN if no echo started it
    double time;
    std::span<const double> position;
};

struct SnrEstimate {
    static constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();
    double db = kUnknown, std_db = kUnknown;
    double swerling3 = kUnknown;  // the probability of that type
};

// One thread's working memory.
struct SnrScratch {
    std::vector<double> numbers;
    std::vector<Chain> chains;
    std::vector<ChainSummary> summaries;
    std::vector<double> by_type;  // EitherSwerling's own, since its two estimators use the rest
};

// As it stands, this is the estimator of a sensor without amplitudes: every echo is as likely as any other.
class SnrEstimator {
  public:
    SnrEstimator() = default;
    SnrEstimator(const SnrEstimator&) = delete;
    SnrEstimator& operator=(const SnrEstimator&) = delete;
    virtual ~SnrEstimator() = default;

    virtual int width() const { return 0; }

    // Stronger echoes count as this strong. Beyond the SNRs that an estimator can represent, two likelihoods
    // would differ by the arbitrary gap between two far tails.
    virtual double saturation() const { return 1e299; }

    // The log density of each echo from a target not yet seen, and the chance that its echo passes the
    // threshold.
    virtual void score_newborn(std::span<const double> power, double* log_density, SnrScratch& scratch) const;
    virtual double newborn_exceedance() const { return 1; }
    virtual void start(const Newborn&, double* /*state*/, SnrScratch&) const {}

    virtual void predict(const SnrBatch&, double /*dt*/) const {}

    // The chance that each track's echo passes the threshold, and the log density of each echo from its
    // track.
    virtual void exceedance(const SnrBatch& tracks, double* chance, SnrScratch& scratch) const;
    virtual void score(const SnrBatch& tracks, const Echoes& echoes, double* log_density,
                       SnrScratch& scratch) const;

    virtual void update(const SnrBatch&, const Echoes&, const Outcomes&, SnrScratch&) const {}

    virtual SnrEstimate estimate(const double* /*state*/) const { return {}; }

    // Whether these finite numbers could be a state of this estimator.
    virtual bool valid(const double* /*state*/) const { return true; }
};

inline void SnrEstimator::score_newborn(std::span<const double> power, double* log_density,
                                        SnrScratch&) const {
    for (std::size_t i = 0; i < power.size(); ++i) log_density[i] = 0;
}

inline void SnrEstimator::exceedance(const SnrBatch& tracks, double* chance, SnrScratch&) const {
    for (std::size_t i = 0; i < tracks.count; ++i) chance[i] = 1;
}

inline void SnrEstimator::score(const SnrBatch&, const Echoes& echoes, double* log_density,
                                SnrScratch&) const {
    for (std::size_t i = 0; i < echoes.count; ++i) log_density[i] = 0;
}

}  // namespace hlmb
