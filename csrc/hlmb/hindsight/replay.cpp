#include "hlmb/hindsight/replay.hpp"

#include "hlmb/hindsight/overflight.hpp"

namespace hlmb {
namespace {

// A Gaussian lighter than this share of the heaviest of its mode is dropped. The filter prunes harder, but
// later echoes may yet prove a faint one right.
constexpr double kLightestShare = 1e-6;

// The ε of replay.hpp. A new target that gives further echoes has a track of its own.
constexpr double kSeenOnce = 0.01;

// κ and κ + ε b, as shares of κ + b. The first keeps the odds finite where there is no clutter.
double clutter_share(const RecordedEcho& echo) { return std::max(1 - echo.newborn_share, 1e-15); }
double stray_share(const RecordedEcho& echo) { return 1 - (1 - kSeenOnce) * echo.newborn_share; }

}  // namespace

Replay::Replay(Model& model, const Record& record, std::function<void()> poll)
    : model_(model), record_(record), poll_(std::move(poll)) {
    for (std::int64_t k = record.first_scan; model.motion.modes() > 1 && k <= record.last_scan(); ++k) {
        const Matrix chances = model.motion.switching(interval_before(k));
        switching_.insert(switching_.end(), chances.data(), chances.data() + chances.size());
    }
    score_.make_room(1, 1);
    scored_.pairs.resize(1);
    scored_.tracks[0] = {1, 1};
    scored_.track_count = 1;
    posterior_ = {{0}, {1}};
}

UpdateContext Replay::context(std::int64_t scan, std::span<const RecordedEcho* const> echoes, double lag) {
    const RecordedScan& recorded = record_.scan(scan);
    Sensor& sensor = model_.sensors[recorded.sensor];
    sensor.measurement->set_pose(recorded.pose);
    const std::size_t size = sensor.measurement->size(), count = echoes.size();
    const auto column = [&](std::vector<double>& values, double RecordedEcho::* field) {
        double* to = room_in(values, count);
        for (const RecordedEcho* echo : echoes) *to++ = echo->*field;
        return count > 0 ? values.data() : nullptr;
    };
    column(background_.power, &RecordedEcho::power);
    column(background_.level, &RecordedEcho::level);
    column(background_.log_intensity, &RecordedEcho::log_intensity);
    column(background_.log_newborn_echo, &RecordedEcho::log_newborn_echo);
    const bool own_noise = count > 0 && !echoes[0]->noise.empty();
    double *measurements = room_in(measurements_, count * size),
           *noise = own_noise ? room_in(noise_, count * size * size) : nullptr;
    Location* locations = room_in(background_.locations, count);
    for (std::size_t j = 0; j < count; ++j) {
        std::copy_n(echoes[j]->measurement.data(), size, measurements + j * size);
        if (own_noise) std::ranges::copy(echoes[j]->noise, noise + j * size * size);
        locations[j].range = echoes[j]->range;
    }
    scan_ = {.time = recorded.time,
             .sensor = recorded.sensor,
             .count = count,
             .measurements = {measurements, noise, size},
             .times = recorded.timed ? column(times_, &RecordedEcho::time) : nullptr,
             .pose = &recorded.pose,
             .heights = recorded.has_heights ? column(heights_, &RecordedEcho::height) : nullptr};
    // Nothing is pruned for its existence or for its weight against the background.
    return {.model = model_,
            .scan = scan_,
            .background = background_,
            .lag = lag,
            .key = stream_key(~model_.settings.seed, 2 * scan + 1),
            .least_existence = 0,
            .least_intensity = 0};
}

void Replay::start(const RecordedEcho& echo, TargetDensity& target) {
    const UpdateContext seen = context(echo.scan, std::array{&echo});
    const auto count = static_cast<std::int32_t>(model_.birth_means.size()) * model_.motion.modes();
    TrackBlock& block = target.block;
    block.labels.assign(1, 0);
    block.tracks.assign(1, {1, -1, 0, count, true});
    block.components.reset(model_.motion.state_size(), count);
    block.sensor_states.resize(block.sensor_stride = model_.sensor_stride);
    const std::int32_t parent = 0;
    start_mixtures(seen, {&parent, 1}, block.tracks.data(), block.components, birth_);
    catch_up_newborns(seen, {&parent, 1}, block.tracks.data(), block.components, birth_);
    start_sensor_states(model_, block, 0, scan_.time, &seen.sensor, background_.echo(0), birth_.snr);
    target.scan = echo.scan;
    target.log_odds = std::log(std::max(echo.newborn_share, 1e-300) / clutter_share(echo));
}

void Replay::follow(TargetDensity& target, const RecordedEcho& echo, const Observer& observe) {
    const std::optional overflight =
        echo.scan > target.scan + 1 ? Overflight::from(model_, record_, target) : std::nullopt;
    while (target.scan + 1 < echo.scan) {
        predict(target);
        if (observe.predicted) observe.predicted(target);
        miss(target);
        if (observe.updated) observe.updated(target, nullptr);
    }
    const bool lagging = record_.scan(echo.scan).timed;
    predict(target, lagging);
    if (observe.predicted) observe.predicted(target);
    if (overflight) overflight->add_heights(record_, echo.scan, lagging, target.block);
    update(target, echo, lagging ? interval_before(echo.scan) : 0);
    if (observe.updated) observe.updated(target, &echo);
}

void Replay::predict(TargetDensity& target, bool lagging) {
    count_step();
    const std::int64_t scan = ++target.scan;
    const double dt = interval_before(scan);
    if (dt == 0) return;
    const int modes = switching_.empty() ? 0 : model_.motion.modes();
    const double* chances = switching_.data() + (scan - record_.first_scan) * modes * modes;
    hlmb::predict(
        {model_, dt, 1, Matrix(modes, modes, chances), !lagging, stream_key(~model_.settings.seed, 2 * scan)},
        target.block, predict_);
    target.log_odds -= model_.hazard * dt;
}

// Returns the sum of the weights.
double Replay::weigh_miss(const UpdateContext& context, TrackBlock& block) {
    const std::size_t count = block.components.size();
    if (!context.sensor.settings.field_of_view.empty()) sweep_.predict(context, block.components, timing_);
    find_p_in_view(context, sweep_, count, gates_.p_in_view);
    // A Gaussian that has overflowed is in nobody's view.
    std::ranges::replace_if(gates_.p_in_view, [](double chance) { return std::isnan(chance); }, 0.0);
    find_detectability(context, gates_, block, scored_, score_);
    double* weights = room_in(missed_weights_, count);
    Detectability own = scored_.tracks[0];
    for (std::size_t c = 0; c < count; ++c) {
        if (!gates_.p_in_view.empty()) own.pd_max = scored_.component_pd_max[c];
        weights[c] = block.components[c].weight() * own.p_miss();
    }
    return std::accumulate(weights, weights + count, 0.0);
}

void Replay::miss(TargetDensity& target) {
    TrackBlock& block = target.block;
    const UpdateContext unseen = context(target.scan, {});
    settle_levels(unseen.sensor, block);
    const double total = weigh_miss(unseen, block);
    const std::size_t count = block.components.size();
    for (std::size_t c = 0; c < count; ++c) block.components[c].weight() = missed_weights_[c] / total;
    update_sensor_state(unseen, 0, block);
    target.log_odds += std::log(total);
}

// Returns the log of g(y | target) / (κ + b).
double Replay::score_echo(const UpdateContext& context, const RecordedEcho& echo, TrackBlock& block) {
    if (echo.ambiguous) return echo.log_newborn_echo - echo.log_intensity;
    score_.starts[1] = 1;
    score_echoes(context, block, score_);
    const double floor = kLogOutlierShare + echo.log_newborn_echo;
    scored_.pairs[0].amplitude_outlier = floor > score_.log_echo[0];
    return std::max(floor, score_.log_echo[0]) - echo.log_intensity;
}

void Replay::update(TargetDensity& target, const RecordedEcho& echo, double lag) {
    TrackBlock& block = target.block;
    const UpdateContext seen = context(echo.scan, std::array{&echo}, lag);
    settle_levels(seen.sensor, block);
    const double log_ratio = score_echo(seen, echo, block),
                 factor = seen.pd_in_view(block, 0) / stray_share(echo);
    const std::size_t count = block.components.size();
    const DetectionIndices detections(room_in(zeros_, count), count);
    double* weights = room_in(detected_weights_, count);
    seen.correct(block.components, nullptr, detections, detected_, timing_, weights);
    if (seen.scan.times) {
        seen.catch_up(detected_, nullptr, detections, moved_, timing_);
        std::swap(detected_, moved_);
    }
    double detected = 0;
    for (std::size_t c = 0; c < count; ++c) {
        const double ratio = std::exp(log_weight_of(-weights[c] - log_ratio));
        detected += weights[c] = std::isnan(weights[c]) ? 0 : block.components[c].weight() * factor * ratio;
    }

    double total = detected;
    if (count == 1 && detected * kLightestShare > 1) {
        // Even a certain miss would be pruned.
        std::swap(block.components, detected_);
    } else {
        total += weigh_miss(seen, block);
        model_.motion.predict(block.components, lag, timing_.motion);
        update_mixture(total, block);
    }
    if (echo.ambiguous) {
        update_visibility(seen.sensor, scored_.tracks[0], 1 - detected / total, block, 0);
    } else {
        update_sensor_state(seen, detected / total, block);
    }
    target.log_odds += std::log(total * stray_share(echo) / clutter_share(echo));
}

void Replay::update_mixture(double total, TrackBlock& block) {
    const std::size_t count = block.components.size();
    double heaviest[kMaxModes] = {};
    for (std::size_t c = 0; c < count; ++c) {
        double& own = heaviest[block.components[c].mode()];
        own = std::max({own, detected_weights_[c], missed_weights_[c]});
    }
    reduce(model_.settings.pruning, false, block, predict_.reduce, [&](std::size_t, MixtureList& children) {
        children.make_room(2 * count);
        const auto add = [&](ConstComponent child, double weight) {
            if (weight < std::max(kLightestShare * heaviest[child.mode()], kLightest * total)) return;
            children.add(child.record, weight / total, child.mode());
        };
        for (std::size_t c = 0; c < count; ++c) {
            add(detected_[c], detected_weights_[c]);
            add(block.components[c], missed_weights_[c]);
        }
        children.end_mixture();
    });
}

void Replay::update_sensor_state(const UpdateContext& context, double p_detected, TrackBlock& block) {
    update_visibility(context.sensor, scored_.tracks[0], 1 - p_detected, block, 0);
    if (std::min(p_detected, 1 - p_detected) < model_.settings.pruning.weight)
        p_detected = std::round(p_detected);
    scored_.starts[1] = static_cast<std::int32_t>(context.scan.count);
    posterior_.p_detected[0] = p_detected;
    posterior_.p_missed[0] = 1 - p_detected;
    update_snr(context, scored_, posterior_, block, update_snr_);
}

}  // namespace hlmb
