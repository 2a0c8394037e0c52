#include "hlmb/filter/birth.hpp"

#include <cmath>

namespace hlmb {
namespace {

// One Gaussian for each mean of the birth density and each motion mode.
void start_mixture(const Look& look, std::int32_t detection, const Track& track, TrackBlock& block,
                   Scratch& scratch) {
    const Model& model = look.model;
    const std::vector<Matrix>& means = model.birth_means;
    Components& mixture = scratch.components;
    mixture.reset(block.components.state_size());
    mixture.resize(track.count);
    const auto of_mean = [&](std::size_t k) { return mixture[k * model.motion.modes()]; };

    double best = -std::numeric_limits<double>::max(), total = 0;
    for (std::size_t k = 0; k < means.size(); ++k) {
        of_mean(k).weight() =
            look.sensor.observer().start(look.scan.measurements, detection, means[k], of_mean(k));
        best = std::max(best, of_mean(k).weight());
    }
    for (std::size_t k = 0; k < means.size(); ++k) {
        double& weight = of_mean(k).weight();
        total += weight = weight < best ? std::exp(std::max(weight - best, -100.0)) : 1;
    }
    for (std::size_t k = 0; k < means.size(); ++k) {
        of_mean(k).weight() /= total;
        model.spread_over_modes(mixture, k * model.motion.modes());
    }
    model.motion.propagate(mixture, look.delay_of(detection));
    std::copy_n(mixture[0].record, track.count * record_length(mixture.state_size()),
                block.components[track.first].record);
}

}  // namespace

double give_birth(const Look& look, const Association& association, Table& table,
                  std::vector<std::int32_t>& parents, Workers& workers) {
    const Model& model = look.model;
    const Settings& settings = model.settings;
    const Background& background = look.background;
    const auto existence_of = [&](std::size_t j) {
        return association.unexplained[j] * background.newborn_share[j];
    };
    double false_alarms = 0;
    parents.clear();
    for (std::size_t j = 0; j < look.scan.count; ++j) {
        if (background.ignored(j)) continue;
        false_alarms += association.unexplained[j] - existence_of(j);
        if (existence_of(j) >= look.least_existence) parents.push_back(static_cast<std::int32_t>(j));
    }
    const bool allowed =
        settings.birth.sites.empty() && (settings.birth.rate > 0 || settings.birth.initial != 0.0);
    if (parents.empty() || !allowed) return false_alarms;

    const std::int64_t first_label = table.next_label;
    const Place first =
        table.extend(parents.size(), static_cast<int>(model.birth_means.size()) * model.motion.modes());
    workers.for_each(table.blocks().subspan(first.block), [&](TrackBlock& block, Scratch& scratch) {
        for (std::size_t i = block.labels[0] < first_label ? first.track : 0; i < block.size(); ++i) {
            const std::int32_t parent = parents[block.labels[i] - first_label];
            Track& track = block.tracks[i];
            track.existence = existence_of(parent);
            track.confirmed = settings.extraction.confirms_alone(track.existence);
            const bool taken = association.reported[parent] && track.existence >= settings.extraction.confirm;
            track.detection = taken ? -1 : look.scan.row(parent);
            start_mixture(look, parent, track, block, scratch);
            model.start_signature(&block.signatures[i * model.signature_width], block.components[track.first],
                                  look.scan.time, &look.sensor, background.power[parent], scratch.snr);
        }
    });
    // Only a newborn that has been moved on from its detection's time can be unsound.
    if (look.scan.times) table.drop_unsound(first_label);
    return false_alarms;
}

std::int64_t plant_track(const Model& model, const BirthSite& site, double time, Table& table,
                         Scratch& scratch) {
    const Place place = table.extend(1, model.motion.modes());
    TrackBlock& block = table.blocks()[place.block];
    Track& track = block.tracks[place.track];
    track.existence = site.existence;
    const Component component = block.components[track.first];
    component.weight() = 1;
    component.set(site.mean, site.covariance);
    model.spread_over_modes(block.components, track.first);
    model.start_signature(&block.signatures[place.track * model.signature_width], component, time, nullptr, 0,
                          scratch.snr);
    return block.labels[place.track];
}

}  // namespace hlmb
