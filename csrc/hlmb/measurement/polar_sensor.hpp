// What range-bearing and bearing-only sensors share: a pose, from which each look has its viewpoint.
#pragma once

#include "hlmb/measurement/measurement_model.hpp"
#include "hlmb/measurement/polar.hpp"
#include "hlmb/measurement/sigma_points.hpp"

namespace hlmb {

class PolarMeasurement : public MeasurementModel {
  public:
    const Pose* pose() const override { return &pose_; }
    void set_pose(const Pose& pose) override {
        if (pose != pose_) attitude_ = Attitude(pose);
        pose_ = pose;
    }

    void flag_non_gaussian(const Components& states, const Look& look, double step,
                           std::uint8_t* flags) const override {
        in_runs(Looks(look), states.size(), [&](auto isa, const PolarBatch& batch, std::size_t first) {
            Polar<isa>::flag_non_gaussian(batch, states.gaussians(first).mean, states.state_size(), step,
                                          flags + first);
        });
    }

  protected:
    static constexpr std::size_t kRun = 64;

    explicit PolarMeasurement(const Geometry& geometry)
        : MeasurementModel(geometry.noise, 2 + geometry.elevation, 2 * (2 + geometry.elevation)),
          ranged_(geometry.kind == Geometry::Kind::polar),
          height_(ranged_ ? geometry.height.value_or(std::nan("")) : std::nan("")),
          pose_(geometry.pose) {}

    // Calls work(isa, batch, first) for runs of the looks, of at most kRun if their viewpoints differ.
    template <class Work>
    void in_runs(const Looks& looks, std::size_t count, Work work) const {
        const bool alike = !looks.differ_in_height() && !(looks.differ_in_time() && pose_.moves());
        Viewpoint viewpoints[kRun];
        for (std::size_t first = 0, length = alike ? count : kRun; first < count; first += length) {
            length = std::min(length, count - first);
            for (std::size_t i = 0; i < (alike ? 1 : length); ++i) {
                viewpoints[i] = viewpoint(looks, first + i);
            }
            const bool planar = axes() == 2 && pose_.level() && !looks.differ_in_height() &&
                                viewpoints[0].rise == 0 && (alike || std::isnan(height_));
            const Looks run = looks.from(first);
            const PolarBatch batch{
                axes() == 3,
                space_.range_rate,
                planar,
                {viewpoints[0].position, alike ? 0 : std::ptrdiff_t{sizeof(Viewpoint) / sizeof(double)}},
                ranged_ ? run.noise : Batch<const double>{},
                ranged_ ? run.measured : Batch<const double>{},
                length};
            dispatch([&](auto isa) { work(isa, batch, first); });
        }
    }

    // `skipped` is 1 if the sensor leaves out the range.
    Linearised over_sigma_points(ConstComponent state, const Looks& looks, std::size_t i, int skipped) const {
        const SigmaPoints points(state);
        double means[SigmaPoints::count(kMaxState)][kMaxState], values[SigmaPoints::count(kMaxState)][4];
        const int count = SigmaPoints::count(state.size);
        for (int k = 0; k < count; ++k) std::copy_n(points[k].data(), state.size, means[k]);
        const Matrix noise = looks.noise_of(i, size());
        in_runs(Looks({noise, looks.delay(i), looks.height(i)}), count,
                [&](auto isa, const PolarBatch& batch, std::size_t) {
                    Polar<isa>::measure(batch, {means[0], kMaxState}, {values[0], 4});
                });
        MeasurementSpace unfolded(size());
        unfolded.period[kBearing - skipped] = kFullTurn;
        return points.regress(unfolded, [&](int k) { return Matrix(size(), 1, values[k] + skipped); });
    }

  private:
    Viewpoint viewpoint(const Looks& looks, std::size_t i) const {
        const Pose then = pose_.before(looks.delay(i));
        const Attitude attitude = then.heading == pose_.heading ? attitude_ : Attitude(then);
        const double height = std::isnan(looks.height(i)) ? height_ : looks.height(i);
        Viewpoint view;
        std::ranges::copy(then.position, view.position);
        std::ranges::copy(then.velocity, view.velocity);
        for (int axis = 0; axis < 3; ++axis) std::ranges::copy(attitude.axis(axis), view.axes[axis]);
        view.rise = std::isnan(height) ? 0 : height - then.position[2];
        return view;
    }

    bool ranged_;
    double height_;  // of a target, where a detection gives none; NaN for that of the sensor
    Pose pose_;
    Attitude attitude_{pose_};
};

}  // namespace hlmb
