#include "hlmb/amplitude/paper_estimators.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "hlmb/amplitude/particles.hpp"

namespace hlmb {
namespace {

// Particles spread evenly in dB over the prior's range, weighted by the newborn's echo if it has one.
void start_particles(const EchoModel& model, double power, double* snr, double* weights, int count) {
    const double step = std::exp(model.nepers() / (count - 1));
    double s = model.s_at(0);
    for (int i = 0; i < count; ++i, s *= step) snr[i] = s - 1;
    std::fill_n(weights, count, 1.0 / count);
    if (!std::isnan(power)) weigh_particles(model.swerling, power, snr, weights, weights, count);
}

struct Moments {
    double mean = 0, variance = 0;

    Moments(const double* values, const double* weights, int count) {
        for (int i = 0; i < count; ++i) mean += weights[i] * values[i];
        for (int i = 0; i < count; ++i) variance += weights[i] * (values[i] - mean) * (values[i] - mean);
    }
};

// The paper reports the mean of d; its spread goes to dB by the delta method.
SnrEstimate in_db(const EchoModel& model, double mean, double variance) {
    return {kDbPerNeper * std::log1p(mean), kDbPerNeper * std::sqrt(variance) / (1 + mean),
            model.swerling3()};
}

double squared_distance(const KnownTarget& target, const Newborn& newborn) {
    const auto& path = target.waypoints;
    if (path.empty()) return 0;
    const auto next = std::ranges::find_if(path, [&](const auto& point) { return point[0] > newborn.time; });
    const auto& from = next == path.begin() ? *next : next[-1];
    const auto& to = next == path.end() ? from : *next;
    const double share = to[0] > from[0] ? (newborn.time - from[0]) / (to[0] - from[0]) : 0;
    double sum = 0;
    for (std::size_t axis = 0; axis < newborn.position.size(); ++axis) {
        sum += std::pow(std::lerp(from[axis + 1], to[axis + 1], share) - newborn.position[axis], 2);
    }
    return sum;
}

}  // namespace

// Marginalised

MarginalisedEstimator::MarginalisedEstimator(const EchoModel& model) : model_(model) {
    constexpr int kNodes = 1000;
    for (int i = 0; i < kNodes; ++i) {
        prior_exceedance_ += model.exceedance(model.s_at((i + 0.5) / kNodes)) / kNodes;
    }
}

// Over a prior uniform in ln s, the density of a scale family integrates to a difference of two exceedances.
void MarginalisedEstimator::score_newborn(std::span<const double> power, double* log_density,
                                          SnrScratch&) const {
    const double weakest = model_.s_at(0), strongest = model_.s_at(1);
    for (std::size_t i = 0; i < power.size(); ++i) {
        const double safe = std::max(power[i], 1e-5 * weakest);  // below this the difference is rounding
        const double high = model_.swerling.log_exceedance(safe, strongest);
        const double low = model_.swerling.log_exceedance(safe, weakest);
        log_density[i] = high + std::log(-std::expm1(low - high) / (safe * model_.nepers()));
    }
}

void MarginalisedEstimator::exceedance(const SnrBatch& tracks, double* chance, SnrScratch&) const {
    std::fill_n(chance, tracks.count, prior_exceedance_);
}

void MarginalisedEstimator::score(const SnrBatch&, const Echoes& echoes, double* log_density,
                                  SnrScratch& scratch) const {
    score_newborn({echoes.power, echoes.count}, log_density, scratch);
}

void PlugInEstimator::exceedance(const SnrBatch& tracks, double* chance, SnrScratch&) const {
    for (std::size_t track = 0; track < tracks.count; ++track) {
        chance[track] = model_.exceedance(1 + snr_of(tracks[track]));
    }
}

void PlugInEstimator::score(const SnrBatch& tracks, const Echoes& echoes, double* log_density,
                            SnrScratch&) const {
    for (std::size_t echo = 0; echo < echoes.count; ++echo) {
        log_density[echo] =
            model_.swerling.log_density(echoes.power[echo], 1 + snr_of(tracks[echoes.track[echo]]));
    }
}

// Known SNR

KnownSnrEstimator::KnownSnrEstimator(const EchoModel& model, std::vector<KnownTarget> targets)
    : PlugInEstimator(model), targets_(std::move(targets)), weights_(targets_.size(), 1.0 / targets_.size()) {
    for (const KnownTarget& target : targets_) snr_.push_back(std::expm1(target.snr_db / kDbPerNeper));
}

double KnownSnrEstimator::saturation() const {
    return 20 * (1 + std::ranges::max(snr_)) / model_.swerling.scale;
}

void KnownSnrEstimator::score_newborn(std::span<const double> power, double* log_density, SnrScratch&) const {
    for (std::size_t i = 0; i < power.size(); ++i) {
        log_density[i] =
            weigh_particles(model_.swerling, power[i], snr_.data(), weights_.data(), nullptr, snr_.size());
    }
}

double KnownSnrEstimator::newborn_exceedance() const {
    double sum = 0;
    for (const double snr : snr_) sum += model_.exceedance(1 + snr);
    return sum / snr_.size();
}

void KnownSnrEstimator::start(const Newborn& newborn, double* state, SnrScratch&) const {
    const auto distance = [&](const KnownTarget& target) { return squared_distance(target, newborn); };
    state[0] = snr_[std::ranges::min_element(targets_, {}, distance) - targets_.begin()];
}

SnrEstimate KnownSnrEstimator::estimate(const double* state) const { return in_db(model_, state[0], 0); }

// Gamma

GammaEstimator::GammaEstimator(const EchoModel& model, const Ncg& ncg, std::size_t samples,
                               double proposal_std)
    : PlugInEstimator(model), ncg_(ncg), samples_(samples), proposal_std_(proposal_std) {}

void GammaEstimator::start(const Newborn& newborn, double* state, SnrScratch&) const {
    constexpr int kParticles = 31;
    double snr[kParticles], weights[kParticles];
    start_particles(model_, newborn.power, snr, weights, kParticles);
    const Moments moments(snr, weights, kParticles);
    // Each particle stands for a cell of the grid, which has a spread of its own.
    const double cell = (1 + moments.mean) * model_.nepers() / (kParticles - 1);
    state[0] = std::max(moments.mean, cell / 2);
    state[1] = moments.variance + cell * cell / 12;
}

void GammaEstimator::predict(const SnrBatch& tracks, double dt) const {
    const Ncg step = ncg_.over(dt);
    for (std::size_t track = 0; track < tracks.count; ++track) {
        double* state = tracks[track];
        state[1] = step.next_variance(state[0], state[1]);
        state[0] = step.next_mean(state[0]);
    }
}

void GammaEstimator::update(const SnrBatch& tracks, const Echoes& echoes, const Outcomes& outcomes,
                            SnrScratch& scratch) const {
    // The best random-walk step for a Gaussian target, in its standard deviations (Gelman, Roberts and Gilks,
    // 1996).
    constexpr double kStep = 2.4;
    const auto each_detected = [&](auto visit) {
        for (std::size_t track = 0; track < tracks.count; ++track) {
            const double* last = outcomes.detected + echoes.starts[track + 1];
            const double* best = std::max_element(outcomes.detected + echoes.starts[track], last);
            if (best != last && *best > outcomes.missed[track]) {
                visit(track, echoes.power[best - outcomes.detected]);
            }
        }
    };
    scratch.chains.clear();
    each_detected([&](std::size_t track, double power) {
        const double mean = tracks[track][0], variance = tracks[track][1];
        const double step = proposal_std_ > 0 ? proposal_std_ : kStep * std::sqrt(variance);
        scratch.chains.push_back(
            {mean * mean / variance, mean / variance, power, step, tracks.stream(track)});
    });
    scratch.summaries.resize(scratch.chains.size());
    run_chains({model_.swerling, model_.threshold_power, samples_, 0}, scratch.chains,
               scratch.summaries.data());
    const ChainSummary* summary = scratch.summaries.data();
    each_detected([&](std::size_t track, double) {
        // A chain that never moved has no variance to match.
        const double posterior[] = {summary->mean, summary->variance};
        if (valid(posterior)) std::ranges::copy(posterior, tracks[track]);
        ++summary;
    });
}

SnrEstimate GammaEstimator::estimate(const double* state) const { return in_db(model_, state[0], state[1]); }

// Particles

ParticleEstimator::ParticleEstimator(const EchoModel& model, const Ncg& ncg, int count, double resample_below)
    : MarginalisedEstimator(model), ncg_(ncg), count_(count), resample_below_(resample_below) {}

void ParticleEstimator::start(const Newborn& newborn, double* state, SnrScratch&) const {
    start_particles(model_, newborn.power, state, state + count_, count_);
}

void ParticleEstimator::predict(const SnrBatch& tracks, double dt) const {
    const Ncg step = ncg_.over(dt);
    for (std::size_t track = 0; track < tracks.count; ++track) {
        propagate_particles(step, tracks[track], tracks[track], count_, tracks.stream(track));
    }
}

void ParticleEstimator::exceedance(const SnrBatch& tracks, double* chance, SnrScratch&) const {
    for (std::size_t track = 0; track < tracks.count; ++track) {
        const double* snr = tracks[track];
        chance[track] = 1 - weigh_missed_particles(model_.swerling, model_.threshold_power, 1, snr,
                                                   snr + count_, nullptr, count_);
    }
}

void ParticleEstimator::score(const SnrBatch& tracks, const Echoes& echoes, double* log_density,
                              SnrScratch&) const {
    for (std::size_t echo = 0; echo < echoes.count; ++echo) {
        const double* snr = tracks[echoes.track[echo]];
        log_density[echo] =
            weigh_particles(model_.swerling, echoes.power[echo], snr, snr + count_, nullptr, count_);
    }
}

void ParticleEstimator::update(const SnrBatch& tracks, const Echoes& echoes, const Outcomes& outcomes,
                               SnrScratch& scratch) const {
    scratch.numbers.resize(2 * count_);
    double *mixed = scratch.numbers.data(), *part = mixed + count_;
    const auto add_part = [&](double chance) {
        for (int i = 0; i < count_; ++i) mixed[i] += chance * part[i];
    };
    for (std::size_t track = 0; track < tracks.count; ++track) {
        double *snr = tracks[track], *weights = snr + count_;
        std::fill_n(mixed, count_, 0.0);
        weigh_missed_particles(model_.swerling, model_.threshold_power, outcomes.ceiling[track], snr, weights,
                               part, count_);
        add_part(outcomes.missed[track]);
        for (std::int32_t echo = echoes.starts[track]; echo < echoes.starts[track + 1]; ++echo) {
            if (outcomes.detected[echo] == 0) continue;
            weigh_particles(model_.swerling, echoes.power[echo], snr, weights, part, count_);
            add_part(outcomes.detected[echo]);
        }
        const double effective = 1 / std::inner_product(mixed, mixed + count_, mixed, 0.0);
        if (effective < resample_below_ * count_) {
            resample_particles(snr, mixed, part, count_, tracks.stream(track));
            std::copy_n(part, count_, snr);
            std::fill_n(mixed, count_, 1.0 / count_);
        }
        std::copy_n(mixed, count_, weights);
    }
}

SnrEstimate ParticleEstimator::estimate(const double* state) const {
    const Moments moments(state, state + count_, count_);
    return in_db(model_, moments.mean, moments.variance);
}

bool ParticleEstimator::valid(const double* state) const {
    const double total = std::accumulate(state + count_, state + width(), 0.0);
    return *std::min_element(state, state + width()) >= 0 && std::abs(total - 1) < 1e-6;
}

}  // namespace hlmb
