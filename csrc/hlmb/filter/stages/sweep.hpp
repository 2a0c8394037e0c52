// Where a block's measurements may lie, when the detections of a scan differ in time or in height.
//
// They are predicted at a few times that span the scan, more the further the sensor turns, and at the heights
// that give the least and the greatest range. A gate then covers all those predictions.
#pragma once

#include "hlmb/filter/stages/context.hpp"
#include "hlmb/filter/stages/search.hpp"

namespace hlmb {

class Sweep {
  public:
    void predict(const UpdateContext& context, const Components& states, TimingWorkspace& workspace) {
        count_ = 0;
        times_ = count_times(context);
        non_gaussian_.assign(states.size(), 0);
        const double step = (context.delay.high - context.delay.low) / std::max(times_ - 1, 1);
        for (const double height : context.heights) {
            for (int k = 0; k < times_; ++k) {
                const double share = k > 0 ? k / (times_ - 1.0) : 0;
                const Look look{context.noise, std::lerp(context.delay.low, context.delay.high, share),
                                height};
                if (++count_ > predictions_.size()) predictions_.emplace_back();
                Prediction& prediction = predictions_[count_ - 1];
                context.predict(states, look, prediction, workspace);
                context.measurement.flag_non_gaussian(context.scan.times ? prediction.states : states, look,
                                                      step, non_gaussian_.data());
                room_in(records_, count_)[count_ - 1] = prediction.measurements[0].record;
            }
        }
        any_non_gaussian_ = std::ranges::find(non_gaussian_, 1) != non_gaussian_.end();
    }

    // The first is that at the time of the last detection, and each height's go back in time from there.
    std::span<const Prediction> predictions() const { return {predictions_.data(), count_}; }
    ConstComponent measurement(std::size_t prediction, std::size_t component) const {
        return predictions_[prediction].measurements[component];
    }
    SweptMeasurements measurements() const {
        const Components& last = predictions_[0].measurements;
        return {records_.data(), static_cast<int>(count_) / times_, times_, last.state_size(), last.size()};
    }
    bool any_non_gaussian() const { return any_non_gaussian_; }
    int times() const { return times_; }
    bool non_gaussian(std::size_t component) const { return non_gaussian_[component]; }

    // The second difference of a predicted coordinate, about a time that is neither the first nor the last.
    double bend(const MeasurementSpace& space, int time, std::size_t component, int axis) const {
        const auto at = [&](int k) { return measurement(k, component).mean()[axis]; };
        return space.difference(axis, at(time + 1), at(time)) +
               space.difference(axis, at(time - 1), at(time));
    }

  private:
    static int count_times(const UpdateContext& context) {
        constexpr double kWidestTurn = 0.25, kMostTimes = 64;  // rad between two
        const double span = context.delay.high - context.delay.low;
        if (span == 0) return 1;
        const Pose* pose = context.measurement.pose();
        if (!pose || !pose->moves()) return 2;
        return static_cast<int>(std::min(3 + std::abs(pose->turn_rate) * span / kWidestTurn, kMostTimes));
    }

    std::vector<Prediction> predictions_;
    std::vector<const double*> records_;  // of each prediction's measurements
    std::size_t count_ = 0;
    int times_ = 1;
    std::vector<std::uint8_t> non_gaussian_;
    bool any_non_gaussian_ = false;
};

}  // namespace hlmb
