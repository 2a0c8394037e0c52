#include "hlmb/amplitude/amplitude_model.hpp"

#include "hlmb/amplitude/conjugate.hpp"
#include "hlmb/amplitude/either_swerling.hpp"

namespace hlmb {
namespace {

std::unique_ptr<SnrEstimator> make_for_type(const AmplitudeModel& settings, int type) {
    const EchoModel model{Swerling::of_type(type), power_of(settings.threshold), settings.low_db,
                          settings.high_db};
    Ncg ncg = settings.ncg;
    if (ncg.delta == 0) ncg.delta = model.swerling.shape;
    switch (settings.estimator) {
        case AmplitudeModel::Estimator::gamma:
            return std::make_unique<GammaEstimator>(model, ncg, settings.samples, settings.proposal_std);
        case AmplitudeModel::Estimator::particles:
            return std::make_unique<ParticleEstimator>(model, ncg, settings.samples, settings.resample_below);
        case AmplitudeModel::Estimator::marginalised:
            return std::make_unique<MarginalisedEstimator>(model);
        case AmplitudeModel::Estimator::known:
            return std::make_unique<KnownSnrEstimator>(model, settings.targets);
        case AmplitudeModel::Estimator::conjugate:
            break;
    }
    return std::make_unique<ConjugateEstimator>(model, settings.drift_db, settings.jump_rate);
}

}  // namespace

std::unique_ptr<SnrEstimator> make_estimator(const AmplitudeModel& settings) {
    if (settings.swerling != AmplitudeModel::kUnknownType) return make_for_type(settings, settings.swerling);
    return std::make_unique<EitherSwerling>(make_for_type(settings, 1), make_for_type(settings, 3));
}

}  // namespace hlmb
