#include "hlmb/amplitude/amplitude_model.hpp"

#include "hlmb/amplitude/conjugate.hpp"
#include "hlmb/amplitude/gamma_estimator.hpp"
#include "hlmb/amplitude/known_snr_estimator.hpp"
#include "hlmb/amplitude/shape_mixture.hpp"

namespace hlmb {
namespace {

std::unique_ptr<SnrEstimator> make_for_type(const AmplitudeModel& settings, int type,
                                            std::optional<double> shape = {}) {
    const EchoModel model{Swerling::of_type(type), power_of(settings.threshold), settings.low_db,
                          settings.high_db};
    const auto ncg = [&] {
        const auto [delta, rho, scale] = settings.ncg;
        return Ncg{delta == 0 ? model.swerling.shape : checked("NCG.delta", delta), checked("NCG.rho", rho),
                   checked("NCG.scale", scale)};
    };
    const auto samples = [&](const char* key) {
        return settings.samples ? settings.samples : default_of<int>(key);
    };
    switch (settings.estimator) {
        case AmplitudeModel::Estimator::gamma:
            return std::make_unique<GammaEstimator>(model, ncg(), samples("GammaMetropolis.samples"),
                                                    settings.proposal_std);
        case AmplitudeModel::Estimator::particles:
            return std::make_unique<ParticleEstimator>(model, ncg(), samples("Particles.count"),
                                                       settings.resample_below);
        case AmplitudeModel::Estimator::marginalised:
            return std::make_unique<MarginalisedEstimator>(model);
        case AmplitudeModel::Estimator::known:
            return std::make_unique<KnownSnrEstimator>(model, settings.targets);
        case AmplitudeModel::Estimator::conjugate:
            break;
    }
    return std::make_unique<ConjugateEstimator>(model, settings.drift_db, settings.jump_rate, shape);
}

}  // namespace

void check_snr_range(const std::string& name, double low_db, double high_db) {
    if (0 <= low_db && low_db <= high_db - 0.1 && high_db - 0.1 <= 300) return;
    refuse(name + " is (" + to_text(low_db) + ", " + to_text(high_db) +
           "), but it must rise, within 0 to 300 dB.");
}

void check_waypoints(const std::string& name, const std::vector<std::array<double, 4>>& waypoints) {
    for (std::size_t i = 0; i < waypoints.size(); ++i) {
        for (const double number : waypoints[i]) checked("KnownSnr.waypoints", number, name);
        if (i == 0 || waypoints[i][0] > waypoints[i - 1][0]) continue;
        refuse(name + " is out of order. Its first column must be rising times.");
    }
}

std::unique_ptr<SnrEstimator> make_estimator(const AmplitudeModel& settings) {
    checked("Amplitude.threshold", settings.threshold);
    check_snr_range("(low_db, high_db)", settings.low_db, settings.high_db);
    checked("Conjugate.range_exponent", settings.range_exponent);
    const bool scales = settings.clutter == Clutter::Kind::learnt || settings.range_exponent > 0;
    if ((scales || !settings.shapes.empty()) && settings.estimator != AmplitudeModel::Estimator::conjugate) {
        refuse("estimator must be the conjugate one under learnt clutter, a shape or a range law.");
    }
    if (settings.swerling != 1 && !settings.shapes.empty()) {
        refuse("shape takes the place of swerling. Leave swerling out.");
    }
    if (settings.shapes.size() > kMaxShapes) {
        refuse("shape may list at most " + to_text(kMaxShapes) + " shapes.");
    }
    std::vector<std::unique_ptr<SnrEstimator>> members;
    members.reserve(kMaxShapes);
    std::vector<double> shapes = settings.shapes;
    for (const double shape : shapes) checked("Conjugate.shape", shape);
    std::ranges::sort(shapes);
    for (const double shape : shapes) members.push_back(make_for_type(settings, 1, shape));
    for (const int type : {1, 3}) {
        const bool possible = settings.swerling == type || settings.swerling == AmplitudeModel::kUnknownType;
        if (possible && settings.shapes.empty()) members.push_back(make_for_type(settings, type));
    }
    if (members.empty()) {
        refuse("swerling is " + to_text(settings.swerling) + ", but it must be 1, 3 or kUnknownType.");
    }
    return members.size() == 1 ? std::move(members[0])
                               : std::make_unique<ShapeMixture>(std::move(members), !settings.shapes.empty());
}

}  // namespace hlmb
