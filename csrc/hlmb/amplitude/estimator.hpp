// The plug-in that tells the LMB recursion what amplitudes mean. The paper's five filters and our default
// differ in nothing else.
//
// For a track whose SNR has the density q(d), and echoes of the power y = a² / 2 with the density g(y | d):
//
//     score               g(y) = ∫ g(y | d) q(d) dd, which is not conditioned on detection
//     p_above_threshold   ∫ G(d) q(d) dd, where G(d) is the chance that y passes the threshold
//     update              q′(d) = Σ_j detected_j · g(y_j | d) q(d) / g(y_j) + missed · c (1 − pd_max G(d))
//     q(d)
//
// with c to make the last term a density. An estimator keeps no state of its own: each track carries width()
// doubles for it.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "hlmb/amplitude/gamma_densities.hpp"
#include "hlmb/amplitude/metropolis.hpp"
#include "hlmb/amplitude/scoring.hpp"
#include "hlmb/random/stream_key.hpp"

namespace hlmb {

struct SnrBatch {
    double* states;
    std::size_t stride, count;
    const std::int64_t* labels;
    std::uint64_t key;  // of this scan and sensor
    // Null, or with the same stride: the noise level of each track, in the units of the threshold.
    const double* levels = nullptr;

    double level(std::size_t track) const { return levels ? levels[track * stride] : 1; }
    double* operator[](std::size_t track) const { return states + track * stride; }
    std::uint64_t stream(std::size_t track) const { return stream_key(key, labels[track]); }
};

// The echoes that the tracks of a batch may have caused, track after track. `starts` has one more entry.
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
    const double* pd_max;    // for each track: the chance that an echo above the threshold would be reported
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
    double shape = kUnknown;      // of the Gamma law of its echoes
};

// The density of each echo under two hypotheses, with their prior weights included.
struct TwoHypotheses {
    std::vector<double> log_first, log_second, log_total, p_second;

    void resize(std::size_t count) {
        for (auto* column : {&log_first, &log_second, &log_total, &p_second}) column->resize(count);
    }
    void mix(double log_weight = 0) {
        mix_logs({log_first.data(), log_weight}, {log_second.data(), log_weight}, log_total.data(),
                 p_second.data(), log_total.size());
    }
};

struct ShapeWorkspace {
    std::vector<double> log_density, log_ratio, ratio, share;  // for each shape, then each echo
    std::vector<double> log_peak, sum, log_total, detected;    // for each echo
    std::vector<double> p_above_threshold, missed;             // for each track
    std::vector<double> joint_miss, posterior;                 // for each track, then each shape
};

// Each buffer serves one estimator.
struct SnrWorkspace {
    TwoHypotheses steady_or_jumped;
    std::vector<Gamma> steady, jumped;  // after each echo
    std::vector<double> p_jumped;
    std::vector<Chain> chains;
    std::vector<ChainSummary> summaries;
    std::vector<double> mixed_weights, outcome_weights, resampled_snr;
    ShapeWorkspace shapes;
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
    // threshold where the noise has this level. A null level is 1. Only here are powers not relative to it.
    virtual void score_newborn(std::span<const double> power, const double* /*level*/, double* log_density,
                               SnrWorkspace&) const {
        std::fill_n(log_density, power.size(), 0.0);
    }
    virtual double newborn_p_above_threshold(double /*level*/) const { return 1; }
    virtual void start(const Newborn&, double* /*state*/, SnrWorkspace&) const {}

    virtual void predict(const SnrBatch&, double /*dt*/) const {}

    // Multiplies the SNR s by a known factor. Only an estimator that can do so is given levels.
    virtual void rescale(double* /*state*/, double /*factor*/) const {}

    // The chance that each track's echo passes the threshold, and the log density of each echo from its
    // track.
    virtual void p_above_threshold(const SnrBatch& tracks, double* probability, SnrWorkspace&) const {
        std::fill_n(probability, tracks.count, 1.0);
    }
    virtual void score(const SnrBatch&, const Echoes& echoes, double* log_density, SnrWorkspace&) const {
        std::fill_n(log_density, echoes.count, 0.0);
    }

    virtual void update(const SnrBatch&, const Echoes&, const Outcomes&, SnrWorkspace&) const {}

    // Of at most kMostEstimates states. An estimator replaces either this or estimate().
    static constexpr std::size_t kMostEstimates = 128;
    virtual void estimate_each(std::span<const double* const> states, SnrEstimate* estimates) const {
        for (const double* state : states) *estimates++ = estimate(state);
    }

    // Whether these finite numbers could be a state of this estimator.
    virtual bool valid(const double* /*state*/) const { return true; }

  private:
    virtual SnrEstimate estimate(const double* /*state*/) const { return {}; }
};

}  // namespace hlmb
