#include "hlmb/amplitude/either_swerling.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "hlmb/amplitude/scoring.hpp"

namespace hlmb {
namespace {

// A type is never ruled out: its estimator must stay alive, and a verdict must be able to change.
double doubting(double chance) { return std::clamp(chance, 1e-9, 1 - 1e-9); }

}  // namespace

EitherSwerling::EitherSwerling(std::unique_ptr<SnrEstimator> type1, std::unique_ptr<SnrEstimator> type3)
    : types_{std::move(type1), std::move(type3)} {}

SnrBatch EitherSwerling::part(const SnrBatch& tracks, int type) const {
    return {tracks.states + offset(type), tracks.stride, tracks.count, tracks.labels,
            stream_key(tracks.key, type)};
}

void EitherSwerling::score_newborn(std::span<const double> power, double* log_density,
                                   SnrScratch& scratch) const {
    scratch.by_type.resize(power.size());
    double* type3 = scratch.by_type.data();
    types_[0]->score_newborn(power, log_density, scratch);
    types_[1]->score_newborn(power, type3, scratch);
    mix_logs({log_density, -std::numbers::ln2}, {type3, -std::numbers::ln2}, log_density, type3,
             power.size());
}

double EitherSwerling::newborn_exceedance() const {
    return (types_[0]->newborn_exceedance() + types_[1]->newborn_exceedance()) / 2;
}

void EitherSwerling::start(const Newborn& newborn, double* state, SnrScratch& scratch) const {
    state[0] = 0.5;
    if (double log_density = 0; !std::isnan(newborn.power)) {
        score_newborn({&newborn.power, 1}, &log_density, scratch);
        state[0] = doubting(scratch.by_type[0]);
    }
    for (const int type : {0, 1}) types_[type]->start(newborn, state + offset(type), scratch);
}

void EitherSwerling::predict(const SnrBatch& tracks, double dt) const {
    for (const int type : {0, 1}) types_[type]->predict(part(tracks, type), dt);
}

void EitherSwerling::exceedance(const SnrBatch& tracks, double* chance, SnrScratch& scratch) const {
    scratch.by_type.resize(tracks.count);
    types_[0]->exceedance(part(tracks, 0), chance, scratch);
    types_[1]->exceedance(part(tracks, 1), scratch.by_type.data(), scratch);
    for (std::size_t track = 0; track < tracks.count; ++track) {
        chance[track] = std::lerp(chance[track], scratch.by_type[track], tracks[track][0]);
    }
}

// The log density of each echo over both types, and the chance of type 3 given that echo.
void EitherSwerling::weigh_types(const SnrBatch& tracks, const Echoes& echoes, double* log_density,
                                 double* type3, SnrScratch& scratch) const {
    types_[0]->score(part(tracks, 0), echoes, log_density, scratch);
    types_[1]->score(part(tracks, 1), echoes, type3, scratch);
    for (std::size_t echo = 0; echo < echoes.count; ++echo) {
        const double chance = tracks[echoes.track[echo]][0];
        log_density[echo] += std::log1p(-chance);
        type3[echo] += std::log(chance);
    }
    mix_logs({log_density, 0}, {type3, 0}, log_density, type3, echoes.count);
}

void EitherSwerling::score(const SnrBatch& tracks, const Echoes& echoes, double* log_density,
                           SnrScratch& scratch) const {
    scratch.by_type.resize(echoes.count);
    weigh_types(tracks, echoes, log_density, scratch.by_type.data(), scratch);
}

// Splits the chance of each outcome between the types. Each estimator then learns from its own part.
void EitherSwerling::update(const SnrBatch& tracks, const Echoes& echoes, const Outcomes& outcomes,
                            SnrScratch& scratch) const {
    scratch.by_type.resize(2 * (echoes.count + tracks.count));
    double* const detected[] = {scratch.by_type.data(), scratch.by_type.data() + echoes.count};
    double* const missed[] = {detected[1] + echoes.count, detected[1] + echoes.count + tracks.count};
    weigh_types(tracks, echoes, detected[0], detected[1], scratch);
    for (const int type : {0, 1}) types_[type]->exceedance(part(tracks, type), missed[type], scratch);

    for (std::size_t track = 0; track < tracks.count; ++track) {
        double& type3 = tracks[track][0];
        const auto miss_chance = [&](int type) {
            return std::max(1 - outcomes.ceiling[track] * missed[type][track], 1e-300);
        };
        const double if_missed = type3 * miss_chance(1) / std::lerp(miss_chance(0), miss_chance(1), type3);
        double total[2] = {};
        const auto split = [&](double chance, double share_of_3, double* const parts[], std::size_t i) {
            total[1] += parts[1][i] = chance * doubting(share_of_3);
            total[0] += parts[0][i] = chance * (1 - doubting(share_of_3));
        };
        split(outcomes.missed[track], if_missed, missed, track);
        const std::int32_t first = echoes.starts[track], last = echoes.starts[track + 1];
        for (std::int32_t echo = first; echo < last; ++echo) {
            split(outcomes.detected[echo], detected[1][echo], detected, echo);
        }
        for (const int type : {0, 1}) {
            missed[type][track] /= total[type];
            for (std::int32_t echo = first; echo < last; ++echo) detected[type][echo] /= total[type];
        }
        type3 = doubting(total[1]);
    }
    for (const int type : {0, 1}) {
        types_[type]->update(part(tracks, type), echoes, {detected[type], missed[type], outcomes.ceiling},
                             scratch);
    }
}

SnrEstimate EitherSwerling::estimate(const double* state) const {
    const SnrEstimate one = types_[0]->estimate(state + offset(0)),
                      three = types_[1]->estimate(state + offset(1));
    const double chance = state[0], gap = three.db - one.db;
    const double variance =
        (1 - chance) * (one.std_db * one.std_db + chance * gap * gap) + chance * three.std_db * three.std_db;
    return {one.db + chance * gap, std::sqrt(variance), chance};
}

bool EitherSwerling::valid(const double* state) const {
    return state[0] > 0 && state[0] < 1 && types_[0]->valid(state + offset(0)) &&
           types_[1]->valid(state + offset(1));
}

}  // namespace hlmb
