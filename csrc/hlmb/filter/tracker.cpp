#include "hlmb/filter/tracker.hpp"

#include <utility>

#include "hlmb/filter/stages/birth.hpp"
#include "hlmb/filter/stages/confirm.hpp"
#include "hlmb/filter/stages/diagnose.hpp"
#include "hlmb/filter/stages/extract.hpp"
#include "hlmb/filter/stages/index.hpp"
#include "hlmb/filter/stages/keep_echoes.hpp"
#include "hlmb/filter/stages/learn.hpp"
#include "hlmb/filter/stages/predict.hpp"
#include "hlmb/filter/stages/score.hpp"
#include "hlmb/filter/stages/tiling.hpp"
#include "hlmb/filter/stages/update_snr.hpp"

namespace hlmb {

// The workspace of each stage, and what one stage hands to a later one.
struct Tracker::Stages {
    std::size_t threads;
    ThreadPool pool = {};
    Workers workers{threads, &pool};
    PerThread<PredictWorkspace> predict{workers};
    MergeWorkspace merge = {};
    TilingWorkspace tiling = {};
    PerThread<BackgroundWorkspace> weigh{workers};
    IndexWorkspace index = {};
    PerThread<GateWorkspace> gate{workers};
    PerThread<ScoreWorkspace> score{workers};
    ClusterWorkspace cluster{workers};
    AssociateWorkspace associate{workers};
    DiagnoseWorkspace diagnose = {};
    LearnWorkspace learn = {};
    PerThread<UpdateWorkspace> update{workers};
    PerThread<UpdateSnrWorkspace> update_snr{workers};
    BirthWorkspace birth{workers};
    ConfirmWorkspace confirm = {};
    KeepEchoesWorkspace keep_echoes = {};
    ExtractWorkspace extract{workers};

    Background background = {};
    Grid grid = {};
    std::vector<BlockPairs> scored = {};  // for each block

    void move_on(const PredictContext& context, Table& table) {
        workers.for_each(context.dt > 0 ? table.blocks().size() : 0, [&](std::size_t b, std::size_t thread) {
            hlmb::predict(context, table.blocks()[b], predict[thread]);
        });
    }
};

Tracker::Tracker(Settings settings, MeasurementFactory make_measurement)
    : model_(std::move(settings), make_measurement),
      table_(model_.motion.state_size(), model_.sensor_stride),
      stages_(new Stages{static_cast<std::size_t>(model_.settings.threads)}) {
    restart_record();
}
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
    const double dt = time - clock_.time.value_or(time), hazard = model_.hazard;
    const PredictContext context = predict_context(model_, dt, move_gaussians, next_key());
    clock_.time = time;
    stopwatch.start();
    stages_->move_on(context, table_);
    stopwatch.lap(Stage::predict);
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
    Association& association = last_.association;
    const Wanted wanted = std::exchange(wanted_, {});
    stopwatch.start();
    scan = merge(sensor, scan, merged_, workers, stages.merge);
    scan = tile(scan, sensor.measurement->size(), last_.rows, workers, stages.tiling);
    stopwatch.lap(Stage::index);
    sensor.measurement->set_pose(scan.pose ? *scan.pose : sensor.settings.geometry.pose);
    weigh_background(model_, sensor, scan, stages.background, workers, stages.weigh);
    const UpdateContext context{model_, scan, stages.background, lag, next_key()};
    stopwatch.lap(Stage::background);
    index_detections(context, table_, stages.grid, workers, stages.index);
    stopwatch.lap(Stage::index);

    const std::span<TrackBlock> blocks = table_.blocks();
    std::vector<BlockPairs>& scored = stages.scored;
    const std::size_t size =
        std::clamp(scored.size(), blocks.size(), blocks.size() + spare_blocks(blocks.size()));
    if (size > scored.capacity()) scored.reserve(size + size / 16);
    scored.resize(size);
    workers.for_each(blocks.size(), [&](std::size_t b, std::size_t thread) {
        const Gates& gates = gate(context, stages.grid, blocks[b], scored[b].trials, stages.gate[thread]);
        score(context, gates, blocks[b], scored[b], stages.score[thread]);
    });
    stopwatch.lap(Stage::gate_and_score);

    const std::span pairs(scored.data(), blocks.size());
    cluster(context, table_, pairs, association.problem, workers, stages.cluster);
    stopwatch.lap(Stage::cluster);
    associate(context, wanted.evidence, association, workers, stages.associate);
    if (wanted.evidence) {
        diagnostics_.log_evidence.push_back(log_evidence(context, table_, pairs, association));
        diagnostics_.work += count_work(table_, pairs);
    }
    if (wanted.innovations) {
        sample_innovations(context, table_, pairs, association, diagnostics_.innovations, stages.diagnose);
    }
    stopwatch.lap(Stage::associate);
    learn(context, table_, pairs, association, *sensor.clutter, stages.learn);
    stopwatch.lap(Stage::background);

    workers.for_each(blocks.size(), [&](std::size_t b, std::size_t thread) {
        const Posterior& posterior =
            hlmb::update(context, association, scored[b], blocks[b], stages.update[thread]);
        update_snr(context, scored[b], posterior, blocks[b], stages.update_snr[thread]);
        table_.sweep(blocks[b]);
    });
    stopwatch.lap(Stage::update_and_reduce);

    const DetectionIndices parents = find_parents(context, stages.grid, association, workers, stages.birth);
    table_.coalesce(parents.size(), workers);
    const std::int64_t first_born = table_.next_label;
    give_birth(context, parents, association, table_, workers, stages.birth);
    if (model_.settings.extraction.separation > 0) confirm(model_, table_, stages.confirm);
    if (record_) keep_echoes(context, table_, first_born, *record_, stages.keep_echoes);
    sensor.update_undetected();
    stopwatch.lap(Stage::birth);

    clock_.sensor = scan.sensor;
    last_.first_row = scan.first_row;
    if (scan.rows != last_.rows.data()) {
        last_.rows.assign(scan.rows, scan.rows + (scan.rows ? scan.count : 0));
    }
}

void Tracker::insert(const BirthSite& track) {
    hlmb::add_track(model_, track, clock_.time.value_or(0), table_, stages_->birth);
    table_.blocks().back().tracks.back().confirmed = track.existence >= model_.settings.extraction.confirm;
}

// The ways out

ReportLayout Tracker::layout(bool timed) const {
    const auto shaped = [](const SensorSettings& sensor) {
        return sensor.amplitude && !sensor.amplitude->shapes.empty();
    };
    return {model_.motion.state_size(), model_.motion.modes() > 1 ? model_.motion.modes() : 0, timed,
            std::ranges::any_of(model_.settings.sensors, shaped), timed && names_sensors};
}

std::size_t Tracker::count(Which which) const {
    return count_tracks(table_, {which, model_.settings.extraction.drop_level()}, stages_->workers);
}

void Tracker::extract(double* rows, bool timed, Which which, int sensor) {
    stopwatch.start();
    hlmb::extract(table_, model_.sensors.at(sensor), sensor, {which, model_.settings.extraction.drop_level()},
                  clock_.time.value_or(0), {rows, layout(timed)}, stages_->workers, stages_->extract);
    stopwatch.lap(Stage::extract);
}

History Tracker::forecast(double time) {
    check_time(time, clock_.time, model_.motion);
    const Snapshot* before = before_prediction();
    const Clock& from = before ? before->clock : clock_;
    Table table = before ? read_table(model_, *before) : table_;
    const PredictContext context = predict_context(model_, time - from.time.value_or(time), true,
                                                   stream_key(model_.settings.seed, from.steps));
    stages_->move_on(context, table);
    table.drop_unsound();

    const Selection reported{Which::confirmed, model_.settings.extraction.drop_level()};
    History tracks(layout(false));
    hlmb::extract(table, model_.sensors[clock_.sensor], clock_.sensor, reported, time,
                  {tracks.extend(count_tracks(table, reported, stages_->workers)), layout(false)},
                  stages_->workers, stages_->extract);
    return tracks;
}

}  // namespace hlmb
