// The tracker's recursion for one target that is offered one echo at a time. In each scan its odds grow by
//
//     survival^dt · (1 − P_D + pd_in_view · Σ_c w_c N(z; ẑ_c, S_c) · g(y | target) / (κ + ε b)) · (κ + ε b) /
//     κ,
//
// or by survival^dt · (1 − P_D) if it is offered none. The echo may thus still prove to be a false alarm, or
// of a target that is seen only once. The amplitude of an ambiguous echo counts as a new target's, and
// teaches nothing.
#pragma once

#include <functional>

#include "hlmb/filter/record.hpp"
#include "hlmb/filter/stages/birth.hpp"
#include "hlmb/filter/stages/predict.hpp"
#include "hlmb/filter/stages/score.hpp"
#include "hlmb/filter/stages/update_snr.hpp"

namespace hlmb {

class Replay {
  public:
    // It sets the poses of the model's sensors, and changes nothing else there. `poll` may throw to stop.
    Replay(Model& model, const Record& record, std::function<void()> poll = {});

    const Model& model() const { return model_; }
    const Record& record() const { return record_; }
    const Sensor& sensor_of(std::int64_t scan) const { return model_.sensors[record_.scan(scan).sensor]; }
    double interval_before(std::int64_t scan) const {
        return scan > record_.first_scan ? record_.scan(scan).time - record_.scan(scan - 1).time : 0;
    }

    // Long work outside this class must call one of these too.
    const std::function<void()>& poll() const { return poll_; }
    void count_step() {
        if (poll_ && ++steps_ % 256 == 0) poll_();
    }

    // A new target at this echo. A bearing alone cannot start one.
    bool can_start(const RecordedEcho& echo) const {
        return sensor_of(echo.scan).measurement->starts_tracks();
    }
    void start(const RecordedEcho& echo, TargetDensity& target);

    // Takes the target through the scans up to that of the echo. `observe` sees it before and after the
    // update of each, with that scan's echo if it has one.
    struct Observer {
        std::function<void(const TargetDensity&)> predicted = {};
        std::function<void(const TargetDensity&, const RecordedEcho*)> updated = {};
    };
    void follow(TargetDensity& target, const RecordedEcho& echo, const Observer& observe);
    void follow(TargetDensity& target, const RecordedEcho& echo) { follow(target, echo, {}); }

    // The two halves of a scan that offers no echo.
    void predict(TargetDensity& target) { predict(target, false); }
    void miss(TargetDensity& target);

    // Some echoes of one scan, as the stages take them. It is valid until the next call of any method.
    UpdateContext context(std::int64_t scan, std::span<const RecordedEcho* const> echoes, double lag = 0);

  private:
    void predict(TargetDensity& target, bool lagging);
    void update(TargetDensity& target, const RecordedEcho& echo, double lag);
    double weigh_miss(const UpdateContext& context, TrackBlock& block);
    double score_echo(const UpdateContext& context, const RecordedEcho& echo, TrackBlock& block);
    void update_mixture(double total, TrackBlock& block);
    void update_sensor_state(const UpdateContext& context, double p_detected, TrackBlock& block);

    Model& model_;
    const Record& record_;
    std::function<void()> poll_;
    std::size_t steps_ = 0;
    std::vector<double> switching_;  // a matrix for each scan

    // The current scan.
    Scan scan_;
    Background background_;
    std::vector<double> measurements_, noise_, times_, heights_;

    // The outcomes of each Gaussian.
    Components detected_, moved_;
    std::vector<double> detected_weights_, missed_weights_;
    std::vector<std::int32_t> zeros_;

    Gates gates_;
    Sweep sweep_;
    BlockPairs scored_;
    Posterior posterior_;
    TimingWorkspace timing_;
    PredictWorkspace predict_;
    ScoreWorkspace score_;
    UpdateSnrWorkspace update_snr_;
    BirthWorkspace::Own birth_;
};

}  // namespace hlmb
