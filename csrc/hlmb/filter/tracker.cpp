#include "hlmb/filter/tracker.hpp"

#include <utility>

#include "hlmb/filter/stages/birth.hpp"
#include "hlmb/filter/stages/confirm.hpp"
#include "hlmb/filter/stages/extract.hpp"
#include "hlmb/filter/stages/index.hpp"
#include "hlmb/filter/stages/learn.hpp"
#include "hlmb/filter/stages/predict.hpp"
#include "hlmb/filter/stages/reduce.hpp"
#include "hlmb/filter/stages/score.hpp"
#include "hlmb/filter/stages/tiling.hpp"
#include "hlmb/filter/stages/update_snr.hpp"
#include "hlmb/hindsight/smoother.hpp"

namespace hlmb {

// The workspace of each stage, and what one stage hands to a later one.
struct Tracker::Stages {
    Workers workers;
    PerThread<PredictWorkspace> predict{workers};
    MergeWorkspace merge = {};
    TilingWorkspace tiling = {};
    PerThread<BackgroundWorkspace> weigh{workers};
    IndexWorkspace index = {};
    PerThread<GateWorkspace> gate{workers};
    PerThread<ScoreWorkspace> score{workers};
    ClusterWorkspace cluster = {};
    AssociateWorkspace associate{workers};
    LearnWorkspace learn = {};
    PerThread<UpdateWorkspace> update{workers};
    PerThread<ReduceWorkspace> reduce{workers};
    PerThread<UpdateSnrWorkspace> update_snr{workers};
    BirthWorkspace birth{workers};
    ConfirmWorkspace confirm = {};
    ExtractWorkspace extract{workers};

    Background background = {};
    Grid grid = {};
    std::vector<BlockPairs> scored = {};  // for each block
};

Tracker::Tracker(Settings settings, MeasurementFactory make_measurement)
    : model_(std::move(settings), make_measurement),
      table_(model_.motion.state_size(), model_.sensor_stride),
      stages_(new Stages{{static_cast<std::size_t>(model_.settings.threads)}}) {}
Tracker::Tracker(Tracker&&) noexcept = default;
Tracker& Tracker::operator=(Tracker&&) noexcept = default;
Tracker::~Tracker() = default;

// One scan

void Tracker::scan(const Scan& scan) {
    // A birth at a known place is stated for the time of the scan, so it cannot lag behind with the others.
    const bool lagging = scan.times && model_.settings.birth.sites.empty();
    const double lag = lagging ? scan.time - clock_.time.value_or(scan.time) : 0;
    advance(scan.time, !lagging);
    correct(scan, lag);
}

void Tracker::advance(double time, bool move_gaussians) {
    const Settings& settings = model_.settings;
    const bool first = !clock_.time;
    const double dt = time - clock_.time.value_or(time), hazard = -std::log(settings.survival);
    const Matrix switching = model_.motion.modes() > 1 ? model_.motion.switching(dt) : Matrix();
    const PredictContext context{model_, dt, std::exp(-hazard * dt), switching, move_gaussians, next_key()};
    clock_.time = time;
    if (dt > 0) {
        stopwatch.start();
        stages_->workers.for_each(table_.blocks().size(), [&](std::size_t b, std::size_t thread) {
            hlmb::predict(context, table_.blocks()[b], stages_->predict[thread]);
        });
        stopwatch.lap(Stage::predict);
    }
    // Of the targets that arrived since the last scan, some have already left.
    const double arrivals = settings.birth.rate * (hazard > 0 ? -std::expm1(-hazard * dt) / hazard : dt);
    for (Sensor& sensor : model_.sensors) sensor.predict_undetected(context.survival, arrivals);
    for (BirthSite site : settings.birth.sites) {
        if (!first) site.existence = dt > 0 ? -std::expm1(dt * std::log1p(-site.existence)) : 0;
        if (site.existence > 0) hlmb::add_track(model_, site, time, table_, stages_->birth);
    }
}

void Tracker::correct(Scan scan, double lag) {
    Sensor& sensor = model_.sensors[scan.sensor];
    Stages& stages = *stages_;
    const Workers workers = stages.workers;
    stopwatch.start();
    scan = merge(sensor, scan, merged_, workers, stages.merge);
    scan = tile(scan, sensor.measurement->size(), workers, stages.tiling);
    stopwatch.lap(Stage::index);
    sensor.measurement->set_pose(scan.pose ? *scan.pose : sensor.settings.geometry.pose);
    weigh_background(model_, sensor, scan, stages.background, workers, stages.weigh);
    const UpdateContext context{model_, scan, stages.background, lag, next_key()};
    stopwatch.lap(Stage::background);
    index_detections(context, table_, stages.grid, workers, stages.index);
    stopwatch.lap(Stage::index);

    const std::span<TrackBlock> blocks = table_.blocks();
    std::vector<BlockPairs>& scored = stages.scored;
    scored.resize(std::max(scored.size(), blocks.size()));
    workers.for_each(blocks.size(), [&](std::size_t b, std::size_t thread) {
        const Gates& gates = gate(context, stages.grid, blocks[b], stages.gate[thread]);
        score(context, gates, blocks[b], scored[b], stages.score[thread]);
    });
    stopwatch.lap(Stage::gate_and_score);

    cluster(context, table_, {scored.data(), blocks.size()}, association_.problem, workers, stages.cluster);
    stopwatch.lap(Stage::cluster);
    associate(context, association_, workers, stages.associate);
    stopwatch.lap(Stage::associate);
    learn(context, table_, {scored.data(), blocks.size()}, association_, *sensor.clutter, stages.learn);
    stopwatch.lap(Stage::background);

    workers.for_each(blocks.size(), [&](std::size_t b, std::size_t thread) {
        const Posterior& posterior =
            hlmb::update(context, association_, scored[b], blocks[b], stages.update[thread]);
        reduce(model_.settings.pruning, posterior, blocks[b], stages.reduce[thread]);
        update_snr(context, scored[b], posterior, blocks[b], stages.update_snr[thread]);
        table_.sweep(blocks[b]);
    });
    table_.coalesce();
    stopwatch.lap(Stage::update_and_reduce);

    give_birth(context, stages.grid, association_, table_, workers, stages.birth);
    sensor.update_undetected();
    if (model_.settings.extraction.separation > 0) confirm(model_, table_, stages.confirm);
    stopwatch.lap(Stage::birth);

    clock_.sensor = scan.sensor;
    first_row_ = scan.first_row;
    rows_.assign(scan.rows, scan.rows + (scan.rows ? scan.count : 0));
}

// The ways in

void Tracker::admit(std::span<const Scan> scans) {
    std::optional<double> last = clock_.time;
    std::size_t ignored = 0;
    for (const Scan& each : scans) {
        check_time(each.time, std::exchange(last, each.time), model_.motion);
        ignored += check_scan(each, model_);
    }
    if (ignored > 0 && on_ignored) on_ignored(ignored);
    merged_.clear();
}

void Tracker::step(const Scan& next) {
    admit({&next, 1});
    scan(next);
}

void Tracker::predict(double time) {
    check_time(time, clock_.time, model_.motion);
    advance(time, true);
    table_.drop_unsound();
}

void Tracker::update(Scan next) {
    if (!clock_.time) {
        refuse("update needs a time for its scan. Call predict(time) first.");
    }
    next.time = *clock_.time;
    admit({&next, 1});
    correct(next, 0);
}

History Tracker::run(std::span<const Scan> scans, bool smoothed, const std::function<void()>& poll) {
    admit(scans);
    const Which which = smoothed ? Which::all : Which::confirmed;
    History history(layout(true));
    std::vector<bool> confirmed;
    for (const Scan& next : scans) {
        if (poll) poll();
        scan(next);
        extract(history.extend(count(which)), true, which, next.sensor);
        if (!smoothed) continue;
        for (const TrackBlock& block : table_.blocks()) {
            for (const Track& track : block.tracks) confirmed.push_back(track.confirmed);
        }
    }
    if (smoothed) smooth(model_.motion, model_.settings.extraction.confirm, history, confirmed, poll);
    return history;
}

// The ways out

ReportLayout Tracker::layout(bool timed) const {
    const auto shaped = [](const SensorSettings& sensor) {
        return sensor.amplitude && !sensor.amplitude->shapes.empty();
    };
    return {model_.motion.state_size(), model_.motion.modes() > 1 ? model_.motion.modes() : 0, timed,
            std::ranges::any_of(model_.settings.sensors, shaped)};
}

std::size_t Tracker::count(Which which) const {
    std::size_t tracks = 0;
    for (const TrackBlock& block : table_.blocks()) tracks += count_tracks(block, which);
    return tracks;
}

void Tracker::extract(double* rows, bool timed, Which which, int sensor) {
    stopwatch.start();
    hlmb::extract(table_, model_.sensors.at(sensor), which, clock_.time.value_or(0), {rows, layout(timed)},
                  stages_->workers, stages_->extract);
    stopwatch.lap(Stage::extract);
}

// The table in the caller's hands

std::int64_t Tracker::add_track(const BirthSite& track) {
    const int size = model_.motion.state_size();
    if (track.mean.rows() != size || track.covariance.rows() != size ||
        !positive_definite(track.covariance) || !(track.existence > 0 && track.existence <= 1)) {
        refuse("a track needs a state of " + std::to_string(size) +
               " numbers, a positive definite covariance and an existence in (0, 1].");
    }
    const std::int64_t label =
        hlmb::add_track(model_, track, clock_.time.value_or(0), table_, stages_->birth);
    table_.blocks().back().tracks.back().confirmed = track.existence >= model_.settings.extraction.confirm;
    return label;
}

void Tracker::remove_tracks(std::span<const std::int64_t> labels) {
    for (const std::int64_t label : labels) {
        if (table_.find(label).block < table_.blocks().size()) continue;
        refuse("labels holds " + std::to_string(label) +
               ", but no track has that label now. The table lists those that do.");
    }
    for (const std::int64_t label : labels) {
        const Place place = table_.find(label);
        table_.blocks()[place.block].tracks[place.track].count = 0;
    }
    for (TrackBlock& block : table_.blocks()) table_.sweep(block);
    table_.coalesce();
}

void Tracker::restore(const Snapshot& snapshot) {
    table_ = restore_snapshot(model_, snapshot);
    clock_ = snapshot.clock;
    association_ = {};
    merged_.clear();
}

}  // namespace hlmb
